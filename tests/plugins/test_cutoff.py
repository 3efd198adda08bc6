from fractions import Fraction as F

import pytest

import markovq as mq


def mean(*arguments, **keywords):
    return mq.Repeater(*arguments, **keywords).waiting_time().mean()


@pytest.mark.parametrize("rule", ["link", "all", "wait"])
def test_the_rules_agree_for_two_segments(rule):
    keywords = {"cutoff": 3, "cc": True}
    exact = mean(2, [F(1, 5), F(1, 2)], F(1, 2), "dynamic", **keywords)
    assert mean(2, [F(1, 5), F(1, 2)], F(1, 2), cutoff_rule=rule, **keywords) == exact
    assert mean(2, [0.2, 0.5], 0.5, cutoff_rule=rule, **keywords) == pytest.approx(exact, 1e-12)


@pytest.mark.parametrize("rule", ["link", "all", "wait"])
def test_no_memory_needs_everything_in_one_step(rule):
    assert mean(3, F(1, 2), F(1, 3), cutoff=0, cutoff_rule=rule) == 2**3 * 3**2


def test_a_height_may_have_no_cutoff():
    r = mq.Repeater(4, 0.3, 0.7, cutoff=[1, None], cutoff_rule="wait")
    long = mean(4, 0.3, 0.7, cutoff=[1, 10_000], cutoff_rule="wait")
    assert r.waiting_time().mean() == pytest.approx(long, rel=1e-11)
    assert r.waiting_time(method="chain").mean() == pytest.approx(long, rel=1e-11)
