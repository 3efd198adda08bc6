import math

import numpy as np
import pytest
import sympy

import markovq as mq
from markovq.repeater.methods import tree as engine
from tests.repeater.methods.tree.trees import join, leaf, tree_of

MODELS = [
    {"segments": 1, "p": 0.3},
    {"segments": 2, "p": 0.1, "a": 0.99},
    {"segments": 5, "p": 0.3, "a": 0.7, "cc": True},
    {"segments": 4, "p": 1e-5, "a": 0.9},
    {"segments": 3, "p": [1e-3, 2e-3, 1e-3], "a": 1},
    {"segments": 4, "p": 0.2, "a": [0.5, 1, 0.5]},
    {"segments": 4, "p": 0.3, "a": 1, "cutoff": 3, "cutoff_rule": "wait"},
    {"segments": 8, "p": 1e-4, "a": 0.01},
    {"segments": 2, "p": [1e-12, 0.03], "a": 0.99},
]


@pytest.fixture(scope="module", params=MODELS, ids=lambda model: str(list(model.values())))
def both(request):
    repeater = mq.Repeater(**request.param)
    return repeater.waiting_time(method="tree"), repeater.waiting_time(method="chain")


def test_moments(both):
    t, expected = both
    for order in 1, 2, 3, 12:
        assert t.moment(order) == pytest.approx(expected.moment(order), rel=1e-10)


def test_tail(both):
    found, expected = (t.tail() for t in both)
    assert (*found, found.gap) == pytest.approx((*expected, expected.gap), rel=1e-8, abs=0)


def test_the_tiniest_probabilities_keep_their_digits(both):
    t, expected = both
    k = np.floor([1, 3, 30 * t.mean(), 100 * t.mean()])
    for name in "pmf", "cdf", "sf":
        assert getattr(t, name)(k) == pytest.approx(getattr(expected, name)(k), rel=1e-7, abs=0)


def test_generating_function(both):
    t, expected = both
    step = 1 / t.mean()
    for z in 0, 0.5, 1, -1, 1j, 1 - step / 2, 1 + step / 4, np.exp(30j * step):
        assert t.pgf(z) == pytest.approx(expected.pgf(z), abs=1e-10)
    assert isinstance(t.pgf(0.5), float)
    with pytest.raises(mq.MarkovqError, match="diverges"):
        t.pgf(3)


def test_the_chance_to_finish_at_once():
    t = engine.waiting_time(tree_of(32, 0.1, 0.5))
    assert t.pmf(1) == pytest.approx(0.1**32 * 0.5**31, rel=1e-12, abs=0)
    assert (t.pmf(0), t.cdf(0), t.sf(0), t.sf(1e300), t.cdf(1e300)) == (0, 0, 1, 0, 1)
    assert (t.ppf(0), t.ppf(1)) == (1, math.inf)


def test_quantiles_of_a_wait_beyond_whole_floats():
    t = engine.waiting_time(tree_of(1024, 1e-6, 0.1))
    assert t.sf(t.ppf([0.01, 0.5, 0.99])) == pytest.approx([0.99, 0.5, 0.01], rel=1e-12)


def test_a_certain_wait():
    t = engine.waiting_time(tree_of(1000, 1, 1))
    assert (t.mean(), t.var(), t.ppf(1), t.pmf(1), t.sf(1)) == (1, 0, 1, 1, 0)
    with pytest.raises(mq.MarkovqError, match="always one step"):
        t.tail()


def test_a_periodic_tail_is_refused():
    with pytest.raises(mq.MarkovqError, match="multiple of 2 steps"):
        engine.waiting_time(tree_of(2, 1, 0.5, cc=True)).tail()


def test_a_tail_that_a_distant_cutoff_decides_is_refused():
    with pytest.raises(mq.AccuracyError, match="cutoff is far above"):
        engine.waiting_time(tree_of(2, 0.5, 1, cutoff=10**4)).tail()


def test_results_beyond_floats_are_errors():
    t = engine.waiting_time(tree_of(2, 1e-200, 0.5))
    assert t.mean() == pytest.approx(3e200) and t.std() == pytest.approx(math.sqrt(7) * 1e200)
    for call in (
        t.var,
        lambda: t.moment(2),
        lambda: engine.waiting_time(tree_of(1, 1e-310)),
        lambda: engine.waiting_time(tree_of(2**20, 0.5, 1e-30)),
        lambda: engine.waiting_time(tree_of(1000, 1e-6, 0.9, cutoff=3)),
    ):
        with pytest.raises(mq.AccuracyError, match="range of floats"):
            call()


def test_symbols_are_refused():
    with pytest.raises(mq.MarkovqError, match="method='chain'"):
        engine.waiting_time(leaf(sympy.Symbol("p")))
    with pytest.raises(mq.MarkovqError, match="method='chain'"):
        engine.waiting_time(leaf(0.5)).pgf(sympy.Symbol("z"))


def test_limits():
    tree = tree_of(8, 0.5, 0.5)
    with mq.limits(joins=2), pytest.raises(mq.TooLargeError, match="3 distinct joins"):
        engine.waiting_time(tree)


def test_a_ragged_wait_past_the_horizon_is_refused(monkeypatch):
    monkeypatch.setattr("markovq.repeater.methods.tree.renewal.solving._MOST_WORK", 300)
    comb = join(leaf(1.0), leaf(1.0), 0.01, pause=500)
    with mq.limits(horizon=1000), pytest.raises(mq.TooLargeError, match="horizon=N"):
        engine.waiting_time(join(comb, comb, 0.5))
