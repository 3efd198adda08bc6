"""Frames of polars as matrices, and frames of both kinds as edges."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from markovq import Chain, MarkovqError

FRAMES = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])


def test_polars_columns_name_the_states():
    frame = pl.DataFrame({"up": [0.75, 0], "down": [0.25, 1]})
    assert Chain.from_matrix(frame).mean_absorption_times() == {"up": 4, "down": 0}
    assert Chain.from_matrix(frame, ["down", "up"]).mean_absorption_times()["up"] == 4
    assert Chain.from_matrix(frame, ["a", "b"]).mean_absorption_times()["a"] == 4
    assert Chain.from_matrix(pl.DataFrame(frame.to_numpy())).states == [0, 1]
    rates = pl.DataFrame({"up": [-2, 0], "down": [2, 0]})
    assert Chain.from_generator(rates).absorption_time("up").mean() == 0.5


@pytest.mark.parametrize(("a", "b"), [("a", "b"), (7, 3)])
def test_a_first_polars_column_names_the_rows(a, b):
    frame = pl.DataFrame({"from": [a, b], "end": [0.0, 0.5], str(b): [1.0, 0.5], str(a): [0, 0]})
    assert Chain.from_matrix(frame).mean_absorption_times() == {a: 3, b: 2, "end": 0}


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pl.DataFrame({"a": [0.5], "b": [0.5]}), "names of the rows"),
        (pl.DataFrame({"from": ["x"], "a": [0.5], "b": [0.5]}), "same names"),
        (pl.DataFrame({"from": ["a"], "a": [1], "b": [1], "Total": [2]}), "totals"),
        (pl.DataFrame({"a": [0.5, None], "b": [0.5, 1]}), "finite"),
        (pl.DataFrame(np.eye(2)).lazy(), "collect"),
    ],
)
def test_bad_polars_matrices(frame, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_matrix(frame)


@FRAMES
def test_edges_are_rows_even_if_there_are_three(frame):
    columns = {"To": [0, 1, 2], "From": [0, 0, 1], "probability": [0.5, 0.5, 1.0]}
    assert Chain.from_edges(frame(columns)).absorption_time().mean() == 3
    chain = Chain.from_edges(frame(columns | {"cost": [1, 1, 5], "duration": [2, 2, 3]}))
    assert (chain.absorption_time().mean(), chain.reward("cost").mean()) == (7, 7)


@FRAMES
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"u": [0], "v": [1], "w": [1]}, "Rename them"),
        ({"from": [0], "to": [1], "p": [1], "count": [5]}, "one each"),
        ({"from": ["a", "a"], "to": ["b", None], "p": [0.5, 0.5]}, "empty cell"),
    ],
)
def test_bad_edge_frames(frame, columns, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_edges(frame(columns))


@FRAMES
def test_the_columns_of_a_frame_are_no_paths(frame):
    with pytest.raises(MarkovqError, match=r"markovq\.read"):
        Chain.from_sequences(frame({"first": ["a", "a"], "then": ["b", "c"]}))
