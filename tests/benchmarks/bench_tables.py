"""Reading large tables: logs of a million rows, beside pandas with a group-by."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import markovq as mq
from tests.benchmarks.harness import cost, header, measure, row

ROWS = 1_000_000


def touches(rows):
    """Return a log in the order of time: 200,000 users, 50 channels, and a time to the second."""
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(0, 365 * 86_400, rows))
    user = rng.integers(0, rows // 5, rows)
    frame = pd.DataFrame(
        {
            "user_id": [f"u{number}" for number in user],
            "timestamp": pd.Timestamp("2025-01-01") + pd.to_timedelta(seconds, "s"),
            "channel": [f"channel {number}" for number in rng.integers(0, 50, rows)],
            "device": rng.choice(["phone", "desk"], rows),
        }
    )
    frame["converted"] = (~frame.duplicated("user_id", keep="last") & (user % 9 == 0)).astype(int)
    return frame


def panel(rows):
    """Return visits at uneven times, with two columns to ignore."""
    rng = np.random.default_rng(0)
    patient = np.arange(rows) // 10
    years = (np.arange(rows) % 10 + rng.uniform(0, 0.5, rows)).round(6)
    state = np.where(np.arange(rows) % 10 == 9, 5, rng.integers(1, 5, rows))
    columns = {"ptnum": patient, "age": (years + patient % 50).round(2), "years": years}
    return pd.DataFrame(columns | {"sex": patient % 2, "state": state})


def cases(rows):
    """Return the events of 125,000 cases, one case after another."""
    rng = np.random.default_rng(0)
    seconds, case = np.cumsum(rng.integers(1, 60, rows)), np.sort(rng.integers(0, rows // 8, rows))
    activity = rng.choice(["open", "check", "wait on customer", "fix"], rows)
    return pd.DataFrame(
        {
            "case_id": [f"c{number}" for number in case],
            "activity": np.where(np.diff(case, append=-1), "closed", activity),
            "timestamp": pd.Timestamp("2025-01-01") + pd.to_timedelta(seconds, "s"),
        }
    )


def write(make, rows, path, options):
    return lambda: make(rows).to_csv(path, index=False, **options)


def from_file(path, options):
    warnings.simplefilter("ignore", mq.MarkovqWarning)
    return lambda: len(mq.read(path, **options))


def from_frame():
    frame = touches(ROWS)
    return lambda: len(mq.read(frame))


def with_pandas(path, owner, state):
    """Count the moves, trusting the order of the rows and leaving the times as text."""

    def work():
        frame = pd.read_csv(path)
        frame["next"] = frame.groupby(owner)[state].shift(-1)
        return len(frame.groupby([state, "next"]).size())

    return work


def write_long_list(path):
    def work():
        with open(path, "w") as stream:
            stream.write("from,to,probability\n")
            for at in range(4_000_000):
                stream.write(f"s{at:07},s{at + 1:07},0.875\ns{at:07},written off,0.125\n")

    return work


def read_or_refuse(path):
    def work():
        try:
            return f"{len(mq.read(path))} states"
        except mq.MarkovqError:
            return "refused"

    return work


def run():
    title = "Logs of a million rows, beside `pandas.read_csv` and a group-by (target: twice)"
    header(title, "Input", "Time", "Peak memory", "pandas", "Its memory", "Ratio")
    day_first, events = {"date_format": "%d/%m/%Y %H:%M:%S"}, ("case_id", "activity")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, make, rows, writing, reading, columns in [
            ("Event log", cases, ROWS, {}, {}, events),
            ("The same, two million rows", cases, 2 * ROWS, {}, {}, events),
            ("The same, day first", cases, ROWS, day_first, {}, events),
            ("Touch log, users interleaved", touches, ROWS, {}, {}, ("user_id", "channel")),
            (
                "Panel, in continuous time",
                panel,
                ROWS,
                {},
                {"continuous": True},
                ("ptnum", "state"),
            ),
        ]:
            measure(write, make, rows, path, writing)
            ours = measure(from_file, path, reading, repeat=2)
            theirs = measure(with_pandas, path, *columns, repeat=2)
            row(name, *cost(ours), *cost(theirs), f"{ours.seconds / theirs.seconds:.1f}")
        row("Touch log, as a data frame", *cost(measure(from_frame)), "", "", "")

        header("Tables past the limits", "Input", "Time", "Peak memory", "Outcome")
        measure(write_long_list, path)
        ours = measure(read_or_refuse, path)
        row(f"4 million states in {path.stat().st_size / 1e6:.0f} MB", *cost(ours), ours.value)
        for lines in (1, 2, 25):
            path.write_text(("0,1," * (ROWS // lines // 2) + "2\n") * lines)
            ours = measure(read_or_refuse, path)
            row(f"A million values on {lines} line{'s' * (lines > 1)}", *cost(ours), ours.value)
