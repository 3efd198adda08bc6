"""Sums of modes against exact fractions and against the tables."""

from fractions import Fraction

import numpy as np
import pytest

import markovq as mq
from markovq.repeater.methods import tree as engine
from markovq.repeater.methods.tree.choosing import modal_distribution
from tests.repeater.methods.tree.trees import by_tables, join, leaf, tree_of


@pytest.mark.parametrize(
    ("n", "p", "a", "options"),
    [
        (8, "1/1000", "1/2", {}),
        (7, "1/1000000000000", "99/100", {}),
        (5, "1/200", "4/5", {"cc": True}),
        (5, "1/2", "1/1000", {"scheme": "sequential", "cc": True}),
    ],
)
def test_the_error_bounds_the_error(n, p, a, options):
    p, a = Fraction(p), Fraction(a)
    exact = mq.Repeater(n, p, a, **options).waiting_time()
    t = modal_distribution(tree_of(n, float(p), float(a), **options).bottom_up())
    assert abs(t.mean() / exact.mean() - 1) <= t.error < 1e-11
    assert t.var() == pytest.approx(float(exact.var()), rel=1e-11)


@pytest.mark.parametrize(
    "tree",
    [
        tree_of(100, 0.3, 0.5, cc=True),
        tree_of(64, 1e-5, 0.9),
        tree_of(20, 0.01, 0.3, "sequential"),
        tree_of(5, [1, 1e-9, 0.999, 0.5, 1e-4], [0.2, 1, 1e-6, 0.9]),
    ],
    ids=["pauses", "sharp", "many scales", "unequal"],
)
def test_modes_match_tables(tree):
    t, expected = modal_distribution(tree.bottom_up()), by_tables(tree)
    assert t.mean() == pytest.approx(expected.mean(), rel=t.error + expected.error)
    assert (t.std(), t.moment(2)) == pytest.approx((expected.std(), expected.moment(2)), rel=1e-10)
    levels = np.array([3e-4, 0.01, 0.5, 0.99, 0.9997])
    k = t.ppf(levels)
    assert k == pytest.approx(expected.ppf(levels), rel=1e-8)
    assert t.sf(k) == pytest.approx(expected.sf(k), abs=2e-12)
    assert np.all(t.cdf(k) >= levels)


def test_a_wait_that_no_short_sum_holds_goes_to_the_tables():
    comb = join(leaf(0.9), leaf(0.9), 0.5, pause=300)
    tree = join(comb, comb, 0.5)
    assert modal_distribution(tree.bottom_up()) is None
    assert engine.waiting_time(tree).mean() == by_tables(tree).mean()
    # At the root the moments need no fit, and only the probabilities go to the tables.
    assert modal_distribution(comb.bottom_up()).sf(100) == pytest.approx(0.5, abs=1e-14)


def odd_steps(a):
    repeater = mq.Repeater(4, 1.0, [a, 0.5, a], cc=True)
    t, expected = repeater.waiting_time(method="tree"), repeater.waiting_time(method="chain")
    assert t.mean() == pytest.approx(expected.mean(), rel=t.error + expected.error)
    return t, expected, np.floor(t.mean()) + np.arange(2)


def test_a_wait_that_ends_mostly_at_odd_steps():
    t, expected, k = odd_steps(1e-3)
    assert t.sf(k) == pytest.approx(expected.sf(k), abs=1e-12)


def test_steps_too_many_to_tell_apart_give_a_warning():
    t, expected, k = odd_steps(1e-9)
    with pytest.warns(match="off by about 7e-10"):
        assert t.sf(k) == pytest.approx(expected.sf(k), abs=7e-10)
    with pytest.raises(mq.TooLargeError, match="ragged"):
        t.pmf(k)
