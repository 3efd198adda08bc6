"""Plugins written for release 0.1. The values are those that it computed with them."""

from fractions import Fraction

import pytest

import markovq as mq
from tests.repeater.outsiders import Distil

HALF = Fraction(1, 2)


def test_the_tutorials_distillation_gives_its_fraction():
    r = mq.Repeater(1, HALF, plugins=[Distil(Fraction(4, 5))])
    assert r.waiting_time().mean() == Fraction(10, 3)


@pytest.mark.parametrize(
    ("keywords", "mean", "std"),
    [
        ({"segments": 1}, 3.333333333333333, 2.357022603955159),
        ({"segments": 2}, 8.826815642458099, 7.074268291247153),
        ({"segments": 3, "scheme": "dynamic"}, 16.7663790577578, 14.218914403212427),
        ({"segments": 2, "cc": True, "cutoff": 2}, 13.866593920869239, 13.061001525917392),
    ],
)
def test_the_tutorials_distillation_is_solved_and_simulated(keywords, mean, std):
    r = mq.Repeater(p=0.5, a=0.5, plugins=[Distil(0.8)], **keywords)
    t = r.waiting_time()
    assert (t.mean(), t.std()) == pytest.approx((mean, std), rel=1e-11)
    assert r.simulate(400, rng=0).mean() == pytest.approx(mean, abs=4 * std / 20)


def test_the_tutorials_distillation_still_has_no_quality():
    with pytest.raises(mq.PluginError, match=r"Link quality is not defined.*Distil"):
        mq.Repeater(2, 0.5, werner=0.9, plugins=[Distil(0.8)]).link_quality()


class SparesTheLeft(mq.Rule):
    """Builds a link without tags, which was right while no bundled rule had any."""

    def swapped(self, state, run, ok):
        return state if ok else state.adding(mq.Link(run[0].left, run[0].right))


@pytest.mark.parametrize(
    ("rule", "reason"), [(Distil(0.8), "slots"), (SparesTheLeft(), "tags")], ids=["slots", "tags"]
)
def test_what_passed_the_kit_still_does_although_it_clashes_with_distill(rule, reason):
    report = mq.testing.check_plugin(rule, segments=2)
    assert any("deadline" in model for model in report.passed)
    assert any("distill=" in model and reason in why for model, why in report.skipped.items())
    with pytest.raises(mq.MarkovqError, match=r"[Dd]istill"):
        mq.Repeater(2, 0.5, 0.5, distill=1, plugins=[rule]).waiting_time().mean()
