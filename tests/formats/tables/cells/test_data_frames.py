"""Frames of pandas that Arrow backs, or whose columns have several levels."""

from fractions import Fraction as F

import pandas as pd
import pytest

import markovq as mq
from tests.formats.helpers import probabilities

MOVES = pd.DataFrame({"u": list("aaabb"), "v": list("abzaz"), "n": [2, 1, 1, 1, 3]})
CHANCES = {("a", "a"): F(1, 2), ("a", "b"): F(1, 4), ("a", "z"): F(1, 4)}
CHANCES |= {("b", "a"): F(1, 4), ("b", "z"): F(3, 4)}
LOG = pd.DataFrame(
    {
        "id": [1, 1, 1, 2, 2],
        "date": pd.to_datetime([f"2024-01-0{day}" for day in (3, 1, 2, 1, 2)]),
        "state": list("zabaz"),
    }
)


@pytest.mark.parametrize("aggregate", ["sum", ["sum"]])
@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_a_pivot_table_of_counts(aggregate, backend):
    moves = MOVES.convert_dtypes(dtype_backend=backend)
    table = moves.pivot_table(["n"], "u", "v", aggregate, fill_value=0)
    assert table.columns.nlevels > 1
    for frame in (table, table.reset_index(), table.swaplevel(axis=1)):
        assert probabilities(mq.read(frame, normalize=True, exact=True)) == CHANCES
    chain = mq.Chain.from_matrix(table, normalize=True)
    assert probabilities(chain) == pytest.approx(CHANCES)


def test_a_pivot_table_of_visits():
    visits = LOG.assign(wave=LOG.date.dt.day).drop(columns="date")
    visits.loc[5] = [2, "z", 3]
    wide = visits.pivot(index="id", columns="wave")
    for frame in (wide, wide.reset_index()):
        assert mq.read(frame, exact=True).absorption_time().mean() == F(3, 2)


def test_states_that_are_tuples_stay_whole():
    states = pd.MultiIndex.from_tuples([(0, "up"), (0, "down")])
    frame = pd.DataFrame([[0.75, 0.25], [0, 1]], states, states)
    assert mq.Chain.from_matrix(frame).states == list(states)
    assert mq.read(frame).absorption_time().mean() == 4


@pytest.mark.parametrize("dates", ["timestamp[s]", "timestamp[ns, tz=Europe/Paris]", "date32[day]"])
def test_a_log_that_arrow_backs(dates):
    import pyarrow as pa

    frame = LOG.convert_dtypes(dtype_backend="pyarrow")
    frame["date"] = frame.date.astype(f"{dates}[pyarrow]")
    frame["state"] = frame.state.astype(pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string())))
    assert mq.read(frame, continuous=True, exact=True).absorption_time().mean() == F(3, 2)


def test_spans_and_lists_that_arrow_backs():
    import pyarrow as pa

    spans = LOG.assign(date=LOG.date - LOG.date.min()).rename(columns={"date": "time"})
    spans = spans.convert_dtypes(dtype_backend="pyarrow")
    assert mq.read(spans, continuous=True).absorption_time().mean() == 1.5
    paths = pa.table({"path": [["a", "b", "z"], ["a", "z"]], "count": [1, 3]})
    assert mq.read(paths.to_pandas(types_mapper=pd.ArrowDtype)).absorption_time().mean() == 1.25
