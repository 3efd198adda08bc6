"""The heat map of a chain's matrix, and the plot of its states' shares."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure

import markovq as mq
from markovq.figures import plot_file, plot_matrix, plot_shares
from tests.figures.chains import walk

P = np.array([[0.9, 0.0999, 0.0001], [0, 0.7, 0.3], [0, 0, 1]])
COHORT = mq.Chain.from_matrix(P, ["well", "ill", "dead"])


@pytest.fixture
def ax():
    return Figure().subplots()


def cells(ax):
    return ax.collections[0].get_array().filled(0)


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_the_heat_map_is_the_matrix(ax):
    assert plot_matrix(COHORT, ax) is ax
    np.testing.assert_allclose(cells(ax), P)
    assert texts(ax.get_yticklabels()) == texts(ax.get_xticklabels()) == ["well", "ill", "dead"]
    assert texts(ax.texts) == ["0.9", "0.1", "0.0001", "0.7", "0.3", "1"]
    assert ax.texts[2].get_position() == (2.5, 0.5) and ax.yaxis_inverted()


def test_an_entry_is_never_rounded_to_one(ax):
    rare = Fraction(1, 10**6)
    plot_matrix(mq.Chain.from_matrix([[1 - rare, rare], [0, 1]]), ax)
    assert texts(ax.texts) == [">0.999", "1e-6", "1"]


def test_small_rates_keep_two_digits(ax):
    plot_matrix(mq.Chain.from_generator([[-3.04e-4, 2.7e-4, 3.4e-5], [0, 0, 0], [0, 0, 0]]), ax)
    assert texts(ax.texts) == ["0.00027", "3.4e-5"]


def test_continuous_time_shows_rates(ax):
    plot_matrix(mq.Chain.from_generator([[-5, 2, 3], [4, -4, 0], [0, 0, 0]]), ax)
    np.testing.assert_allclose(cells(ax), [[0, 2, 3], [4, 0, 0], [0, 0, 0]])


def test_a_large_chain_is_shown_in_blocks(ax):
    plot_matrix(walk(3001), ax)
    assert len(cells(ax)) <= 300 and not ax.texts
    np.testing.assert_allclose(cells(ax).sum(axis=1), 1)


def test_the_refusal_of_a_crowded_diagram_offers_the_heat_map(tmp_path):
    dense = mq.Chain.from_matrix(np.full((30, 30), 1 / 30))
    for chain in (dense, walk(200)):
        with pytest.raises(mq.TooLargeError, match=r"plot_matrix.*--kind matrix"):
            chain.draw(tmp_path / "chain.svg")


def test_the_shares_are_the_powers_of_the_matrix(ax):
    plot_shares(COHORT, ax, upto=12, kind="lines")
    expected = [np.linalg.matrix_power(P, k)[0] for k in range(13)]
    np.testing.assert_allclose(np.array([x.get_ydata() for x in ax.lines]).T / 100, expected)
    assert texts(ax.get_legend().texts) == ["well", "ill", "dead"]


@pytest.mark.parametrize(
    ("chain", "least", "most"),
    [
        (COHORT, 30, 50),
        (mq.Chain.from_matrix([[1 - 1e-7, 1e-7], [0, 1]]), 3e7, 5e7),
        (mq.Chain.from_generator([[-1e3, 1e3], [3e3, -3e3]]), 8e-4, 5e-3),
        (mq.Chain.from_edges([(0, 1, 1), (1, 2, 1), (2, 0, 1)]), 6, 30),
    ],
    ids=["cohort", "slow", "fast", "periodic"],
)
def test_the_plot_ends_where_the_shares_have_settled(chain, least, most, ax):
    assert least <= plot_shares(chain, ax).get_xlim()[1] <= most


def test_the_smaller_shares_are_shown_as_one(ax):
    plot_shares(walk(14, start=7), ax, upto=20, kind="lines")
    assert texts(ax.get_legend().texts)[9:] == ["6 other states"]
    np.testing.assert_allclose(sum(line.get_ydata() for line in ax.lines), 100)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plot", [plot_matrix, plot_shares])
def test_names_stay_text(plot, tmp_path):
    names = [r"$\oops$", "_hidden", "x" * 500, "\U00020000\x1b"]
    chain = mq.Chain.from_edges([(a, b, 1) for a, b in pairwise(names)])
    with plot_file(tmp_path / "names.svg", size=(6, 4)) as ax:
        plot(chain, ax)
    shown = texts(ax.get_legend().texts if plot is plot_shares else ax.get_yticklabels())
    assert [name.strip() for name in shown[:2]] == [r"\$\oops\$", "_hidden"] and len(shown) == 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ax: plot_matrix(mq.Repeater(2, 0.5), ax), "repeater.chain"),
        (lambda ax: plot_matrix(mq.Repeater(2, sympy.Symbol("p")).chain(), ax), "formula"),
        (lambda ax: plot_shares(COHORT, ax, upto=-1), "above 0"),
        (lambda ax: plot_shares(COHORT, ax, states=["il"]), "Did you mean 'ill'"),
        (lambda ax: plot_shares(COHORT, ax, kind="line"), "Did you mean 'lines'"),
    ],
)
def test_mistakes(call, message, ax):
    with pytest.raises(mq.MarkovqError, match=message):
        call(ax)


@pytest.mark.parametrize(
    ("states", "shown"),
    [(lambda s: s != "ill", ["well", "dead"]), (["dead", lambda s: s == "ill"], ["dead", "ill"])],
)
def test_a_function_chooses_the_shares(states, shown, ax):
    plot_shares(COHORT, ax, upto=5, states=states, kind="lines")
    assert texts(ax.get_legend().texts) == shown
