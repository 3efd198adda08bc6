"""Which rules allow a coarser clock."""

import pytest

import markovq as mq
from markovq.repeater.methods.rescaling.clocks import Clock, link_rates
from tests.repeater.outsiders import Loss


class RescalableLoss(Loss):
    def rescaled(self, scale):
        return RescalableLoss(1 - (1 - self.loss) ** scale)


def repeater(*rules):
    return mq.Repeater(3, [0.004, 0.006, 0.005], 0.5, cutoff=200, plugins=rules)


def test_a_coarser_clock_makes_as_many_links_per_period():
    true = Clock.of(repeater().protocol)
    coarse = true.coarser(7)
    assert (true.steps, coarse.steps, coarse.scale) == (201, 7, 201 / 7)
    assert link_rates(coarse) == pytest.approx(link_rates(true), rel=1e-13)


def test_a_rule_that_opts_in_is_rescaled():
    r = repeater(RescalableLoss(0.001))
    t = r.waiting_time()
    assert t.method == "rescaled chains"
    assert t.mean() == pytest.approx(r.waiting_time(method="chain").mean(), rel=1e-9)


def test_a_rule_that_does_not_opt_in_is_never_rescaled():
    r = repeater(Loss(0.001))
    assert r.waiting_time().method != "rescaled chains"
    with pytest.raises(mq.MarkovqError, match="Loss"):
        r.waiting_time(method="rescaled")


def test_a_subclass_with_its_own_hook_must_opt_in_again():
    class FirstOnly(RescalableLoss):
        def end(self, state):
            for link in state.links[:1]:
                yield mq.Draw.maybe(self.loss, mq.Discard(link))

    r = repeater(FirstOnly(0.001))
    assert r.waiting_time().mean() == pytest.approx(r.waiting_time(method="chain").mean(), rel=1e-9)
