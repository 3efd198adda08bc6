"""A deadline as a join, also where a run seldom meets it."""

import math

import numpy as np
import pytest

import markovq as mq
from markovq.repeater.methods import tree as engine
from tests.repeater.methods.tree.trees import join, leaf, plain_law, tree_of

NOISE = {"coherence_time": 3000, "dephasing_time": 1000}


@pytest.mark.parametrize("steps", [1, 3, 120])
@pytest.mark.parametrize(
    "tree",
    [
        tree_of(1, 1.0),
        tree_of(4, 0.9, 0.9, **NOISE),
        tree_of(16, 0.02, 0.9, **NOISE),
        tree_of(4, 0.03, 0.8, werner=0.9, distill=[1, 1, 0], cc=True, cutoff=[40, 60], **NOISE),
    ],
    ids=["certain", "likely", "unlikely", "distilled"],
)
def test_the_runs_that_end_in_time(tree, steps):
    laws = plain_law(tree, steps + 1)
    chance, *weighted = laws.sum(axis=1)
    mean, link = engine.mean_and_correlations(tree, within=steps)
    assert engine.chance_within(tree, steps) == pytest.approx(chance, rel=1e-10, abs=0)
    assert mean == pytest.approx((1 - laws[0, :steps].cumsum()).sum() / chance, rel=1e-10)
    assert link == pytest.approx(np.array(weighted) / chance, rel=1e-10)


def test_a_long_and_unlikely_deadline():
    expected = (-math.expm1(10**8 * math.log1p(-1e-9))) ** 16
    found = engine.chance_within(tree_of(16, 1e-9, 1), 10**8)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_short_window_far_in_the_left_tail():
    slow = tree_of(16, 0.01, 0.9)
    found = engine.waiting_time(join(slow, leaf(1.0), 0.5, window=2)).mean()
    assert found == pytest.approx(3 / (0.5 * plain_law(slow, 4)[0].sum()), rel=1e-11)


def test_a_deadline_beyond_floats_or_below_one_is_refused():
    with pytest.raises(mq.AccuracyError, match="deadline"):
        engine.chance_within(tree_of(1024, 0.1, 0.9), 2)
    with pytest.raises(mq.MarkovqError, match="1 or more"):
        engine.chance_within(leaf(0.5), 0)


@pytest.mark.parametrize("steps", [100, 10**5])
def test_the_first_steps_keep_their_digits(steps):
    t = engine.waiting_time(tree_of(4, 1e-6, 0.5).with_deadline(steps))
    assert (t.pmf(1), t.cdf(1)) == pytest.approx((1e-24 / 8,) * 2, rel=1e-12, abs=0)
    assert t.cdf(t.median()) == pytest.approx(0.5, rel=1e-6)
