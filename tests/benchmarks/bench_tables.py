"""Reading large tables: logs of a million rows, beside the time that pandas takes to load them."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import markovq as mq
from tests.benchmarks.harness import duration, header, measure, row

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
    columns = {"ptnum": patient, "age": (years + patient % 50).round(2), "years": years}
    return pd.DataFrame(columns | {"sex": patient % 2, "state": rng.integers(1, 6, rows)})


def write(make, path, options):
    return lambda: make(ROWS).to_csv(path, index=False, **options)


def from_file(path, options):
    warnings.simplefilter("ignore", mq.MarkovqWarning)
    return lambda: len(mq.read(path, **options))


def from_frame():
    frame = touches(ROWS)
    return lambda: len(mq.read(frame))


def with_pandas(path):
    return lambda: len(pd.read_csv(path))


def write_long_list(path):
    def work():
        with open(path, "w") as stream:
            stream.write("from,to,probability\n")
            for at in range(4_000_000):
                stream.write(f"s{at:07},s{at + 1:07},0.875\ns{at:07},written off,0.125\n")

    return work


def refuse(path):
    def work():
        try:
            mq.read(path)
        except mq.TooLargeError:
            return
        raise AssertionError("The list was read.")

    return work


def run():
    header("Tables of a million rows", "Input", "Time", "Peak memory", "`pandas.read_csv`")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, make, writing, reading in [
            ("Touch log, ISO times", touches, {}, {}),
            ("The same, day first", touches, {"date_format": "%d/%m/%Y %H:%M:%S"}, {}),
            ("Panel, in continuous time", panel, {}, {"continuous": True}),
        ]:
            measure(write, make, path, writing)
            ours, theirs = measure(from_file, path, reading), measure(with_pandas, path)
            row(name, duration(ours.seconds), f"{ours.megabytes:.0f} MB", duration(theirs.seconds))
        ours = measure(from_frame)
        row("Touch log, as a data frame", duration(ours.seconds), f"{ours.megabytes:.0f} MB", "")
        measure(write_long_list, path)
        ours, size = measure(refuse, path), path.stat().st_size / 1e6
        name = f"Refusing 4 million states in {size:.0f} MB"
        row(name, duration(ours.seconds), f"{ours.megabytes:.0f} MB", "")
