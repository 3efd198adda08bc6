from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import markovq as mq
from markovq.repeater.simulate import step_by_step
from tests.plain_repeater import agrees
from tests.repeater.outsiders import Distil, FailingFibre, Loss


@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 3, "p": [0.2, 0.05, 0.1], "scheme": "dynamic"},
        {"segments": 4, "p": 0.5, "scheme": "asap", "cutoff": 2, "cc": True},
        {"segments": 2, "p": 0.1, "memories": 3},
        {"segments": 3, "p": F(1, 2), "plugins": [Loss(0.1), FailingFibre(3, 0.1, 0.5)]},
        {"segments": 2, "p": 0.4, "plugins": [Distil(0.8)]},
        {"segments": 3, "p": 1, "scheme": "dynamic"},
        {"segments": 4, "p": 0.4, "cc": True, "cutoff": [1, 3], "cutoff_rule": "wait"},
    ],
)
def test_the_sample_follows_the_solved_distribution(keywords):
    r = mq.Repeater(a=0.7, **keywords)
    t, runs = r.waiting_time(), 2000
    times = step_by_step.simulate(r.protocol, runs, np.random.default_rng(1))
    assert agrees(times, t.mean())
    k = np.unique(times)
    distance = np.abs(np.searchsorted(np.sort(times), k, "right") / runs - t.cdf(k)).max()
    assert distance < 1.95 / np.sqrt(runs)  # Kolmogorov's bound at the level 0.001


def test_idle_steps_are_skipped_and_links_still_coincide():
    r = mq.Repeater(3, 1e-12, 0.5, "dynamic")
    assert agrees(r.simulate(1000, rng=1), r.waiting_time().mean())
    assert agrees(mq.Repeater(2, 0.2, 1, "dynamic", cutoff=0).simulate(3000, rng=1), 25)


def test_a_model_too_large_to_solve_runs_without_listing_outcomes():
    times = mq.Repeater(60, 0.5, 1, "dynamic").simulate(300, rng=1)
    assert agrees(times, mq.Repeater(60, 0.5, 1).waiting_time().mean())


@pytest.mark.parametrize("scheme", ["doubling", "dynamic"])
def test_a_seed_repeats(scheme):
    r = mq.Repeater(3, 0.3, 0.5, scheme)
    assert np.array_equal(r.simulate(50, 7), r.simulate(50, np.random.default_rng(7)))
    assert not np.array_equal(r.simulate(50, 7), r.simulate(50, 8))


@pytest.mark.parametrize("scheme", ["doubling", "dynamic"])
def test_a_simulation_of_hours_says_so_at_the_start(scheme):
    with pytest.raises(mq.MarkovqWarning, match="will take"):  # tests turn warnings into errors
        mq.Repeater(64, 0.1, 0.05, scheme).simulate(100_000)


@pytest.mark.parametrize(
    ("keywords", "arguments", "message"),
    [
        ({}, (0,), "runs is 0"),
        ({}, (10, -1), "rng is -1"),
        ({}, (10**12,), "fewer runs"),
        ({"p": sympy.Symbol("p")}, (10,), "needs numbers"),
        ({"plugins": [Loss(sympy.Symbol("x"))]}, (100, 1), "needs numbers"),
        ({"plugins": [FailingFibre(2, 1, 0)]}, (100, 1), "never end"),
    ],
)
def test_refusals(keywords, arguments, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(**{"segments": 2, "p": 0.3} | keywords).simulate(*arguments)
