"""R, Stata and Parquet files with dates, labels and gaps."""

import pandas as pd
import pytest

import markovq as mq
from tests.formats.helpers import probabilities

LOG = pd.DataFrame(
    {
        "id": [1, 1, 1, 2, 2],
        "date": pd.to_datetime([f"2024-01-0{day}" for day in (5, 1, 2, 1, 2)]),
        "state": pd.Categorical(list("zabaz")),
    }
)


def r(values, **attributes):
    """Return a vector or a list as R's ASCII format has it."""
    if isinstance(values[0], tuple):
        kind, body = 19, [line for item in values for line in item]
    elif isinstance(values[0], str):
        kind, body = 16, [line for text in values for line in (32777, len(text), text)]
    else:
        kind = 13 if isinstance(values[0], int) else 14
        body = ["NA" if value is None else value for value in values]
    flags = kind + 512 * bool(attributes) + 256 * ("class_" in attributes)
    return (flags, len(values), *body, *(pairs(attributes) if attributes else ()))


def pairs(members):
    lines = []
    for name, value in members.items():
        name = name.strip("_").replace("_", ".")
        lines += [1026, 1, 262153, len(name), name, *value]
    return (*lines, 254)


def frame(**columns):
    return r(list(columns.values()), names=r(list(columns)), class_=r(["tbl_df", "data.frame"]))


@pytest.fixture
def read_r(saved):
    def read(value, **options):
        top, value = ("RDA2\n", pairs(value)) if isinstance(value, dict) else ("", value)
        text = top + "\n".join(map(str, ("A", 2, 262656, 131840, *value))) + "\n"
        return mq.read(saved(text, "saved"), **options)

    return read


STATES = r([3, 1, 2, 1, 3], levels=r(list("abz")), class_=r(["factor"]))
MATRIX = r([0.75, 0.0, 0.25, 1.0], dim=r([2, 2]), dimnames=r([r(["a", "z"])] * 2))


@pytest.mark.parametrize(
    "times",
    [
        r([19004, 19000, 19001, 19000, 19001], class_=r(["IDate", "Date"])),
        r([86400.0 * day for day in (5, 1, 2, 1, 2)], class_=r(["POSIXct", "POSIXt"])),
        r([96.0, 0.0, 24.0, 0.0, 24.0], class_=r(["difftime"]), units=r(["hours"])),
    ],
)
def test_the_times_of_r_are_in_days(read_r, times):
    log = frame(id=r([1, 1, 1, 2, 2]), time=times, state=STATES)
    assert read_r(log, continuous=True).absorption_time().mean() == 2.5


def test_a_missing_level_is_a_gap(read_r):
    states = r([1, None, 1, 2], levels=r(["a", "z"]), class_=r(["factor"]))
    with pytest.warns(mq.MarkovqWarning, match="gap"):
        assert probabilities(read_r(frame(id=r([1] * 4), state=states))) == {("a", "z"): 1}


@pytest.mark.parametrize(
    "value",
    [
        MATRIX,
        r([0.75, 0.0, 0.25, 1.0], dim=r([2, 2])),
        (25 + 512, *pairs({"states": r(["a", "z"]), "transitionMatrix": MATRIX})),
        r(list("aaaaz")),
        r([r(list("az")), r(list("aaaaaaaz"))]),
        {"note": r(["a", "b"]), "P": MATRIX},
    ],
)
def test_matrices_and_paths_of_r(read_r, value):
    assert read_r(value).absorption_time().mean() == 4


def test_one_table_of_a_workspace_is_chosen(read_r):
    space = {"P": MATRIX, "fit": r([frame(id=r([1, 1]), state=r(["a", "z"]))], names=r(["data"]))}
    with pytest.raises(mq.MarkovqError, match="--sheet P") as refusal:
        read_r(space)
    assert refusal.value.readings == [{"sheet": "P"}, {"sheet": "fit$data"}]
    assert read_r(space, sheet="fit$data").absorption_time().mean() == 1


def test_a_long_sequence_is_refused_before_it_is_made(read_r):
    kind = (2, 1, 262153, 14, "compact_intseq", 2, 1, 262153, 4, "base", 2, *r([13]), 254)
    with pytest.raises(mq.TooLargeError):
        read_r((238, *kind, *r([2e9, 1.0, 1.0]), 254))


@pytest.mark.parametrize("version", [114, 118])
def test_stata_with_labels_and_dates(tmp_path, version):
    LOG.to_stata(tmp_path / "log.dta", convert_dates={"date": "td"}, version=version)
    chain = mq.read(tmp_path / "log.dta", continuous=True)
    assert (chain.states, chain.absorption_time().mean()) == (list("abz"), 2.5)


def test_parquet_with_an_index_and_long_ids(tmp_path):
    log = LOG.assign(id=LOG.id + 2**60, date=LOG.date.dt.tz_localize("Asia/Tokyo"))
    for table in (log, log.set_index(["id", "date"]), log.assign(date=log.date.dt.date)):
        table.to_parquet(tmp_path / "log.parquet")
        assert mq.read(tmp_path / "log.parquet", continuous=True).absorption_time().mean() == 2.5


def test_labelled_waves_of_stata_keep_their_order(tmp_path):
    panel = LOG.drop(columns="date").assign(wave=[3, 1, 2, 1, 2])
    panel.to_stata(tmp_path / "log.dta", value_labels={"wave": {1: "entry", 2: "check", 3: "exit"}})
    assert mq.read(tmp_path / "log.dta").absorption_time().mean() == 1.5
