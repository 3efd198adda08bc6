"""Rules whose `rescaled` rounds counts of steps."""

import numpy as np
import pytest

import markovq as mq
from markovq.testing.rescaling import check_rescaling


def coarse(limit, scale):
    return round((limit + 1) / scale) - 1


class NodeCutoffs(mq.Rule):
    def __init__(self, limits):
        self.limits, self.max_age = limits, int(max(limits))

    def end(self, state):
        for link in state.links:
            if link.age >= min(self.limits[link.left], self.limits[link.right]):
                yield mq.Draw.surely(mq.Discard(link))

    def rescaled(self, scale):
        return NodeCutoffs([coarse(limit, scale) for limit in self.limits])


class InArray(NodeCutoffs):
    def rescaled(self, scale):
        return InArray(np.rint((np.array(self.limits) + 1) / scale) - 1)


class RoundsAsItRuns(mq.Rule):
    def __init__(self, limits, scale=1):
        self.limits, self.scale, self.max_age = limits, scale, coarse(max(limits), scale)

    def end(self, state):
        for link in state.links:
            limit = min(self.limits[link.left], self.limits[link.right])
            if link.age >= coarse(limit, self.scale):
                yield mq.Draw.surely(mq.Discard(link))

    def rescaled(self, scale):
        return RoundsAsItRuns(self.limits, self.scale * scale)


class DeadTime(mq.Rule):
    """Nothing is generated for some steps after a failed swap."""

    data = {"dead": 0}

    def __init__(self, steps):
        self.steps = steps

    def chance(self, state, segment, p):
        return 0 if state.get("dead") else p

    def generated(self, state):
        return state.set("dead", max(state.get("dead") - 1, 0))

    def swapped(self, state, run, ok):
        return state if ok else state.set("dead", self.steps)

    def rescaled(self, scale):
        return DeadTime(round(self.steps / scale))


def repeater(rule, segments=2, p=1e-3, **options):
    return mq.Repeater(segments, p, 0.5, "dynamic", plugins=[rule], **options)


@pytest.mark.parametrize(
    ("kind", "limit", "mean"),
    [
        (NodeCutoffs, 970, 3594.37952973),
        (InArray, 990, 3584.89544833),
        (RoundsAsItRuns, 990, 3584.89544833),
    ],
)
def test_a_limit_that_rounds_to_the_cutoff(kind, limit, mean):
    time = repeater(kind([1000, 1000, limit])).waiting_time()
    assert time.mean() == pytest.approx(mean, rel=1e-11)


@pytest.mark.parametrize(("limits", "error"), [([999, 999, 499], 1e-8), ([1000, 1000, 500], 1e-3)])
def test_limits_that_fit_some_clocks_are_rescaled(limits, error):
    r = repeater(NodeCutoffs(limits))
    with mq.warnings_to([].append):
        found, right = r.waiting_time(method="rescaled"), r.waiting_time(method="chain")
    assert abs(found.mean() / right.mean() - 1) <= found.error <= error


def test_such_a_rule_gets_a_long_cutoff():
    limits = [3 * 10**6 - 1, 3 * 10**6 - 1, 2 * 10**6 - 1]
    short = repeater(NodeCutoffs([2999, 2999, 1999]), p=1e-3).waiting_time()
    time = repeater(NodeCutoffs(limits), p=1e-6).waiting_time()
    assert time.mean() == pytest.approx(1000 * short.mean(), rel=1e-3)
    assert time.error < 1e-7


def test_a_pause_that_rounds_to_nothing():
    r = repeater(DeadTime(2), p=3e-3, cutoff=210)
    assert r.waiting_time().mean() == pytest.approx(r.waiting_time(method="chain").mean(), rel=1e-9)
    with pytest.raises(mq.MarkovqError, match="Rescaling"):
        r.waiting_time(method="rescaled")


def test_the_reason_names_the_rule():
    rows = repeater(RoundsAsItRuns([1000, 1000, 970])).methods()
    (why,) = [row["why_not"] for row in rows if row["method"] == "rescaled"]
    assert "RoundsAsItRuns" in why
    assert "970" in why


def test_the_kit_accepts_a_rule_that_rounds():
    assert check_rescaling(repeater(NodeCutoffs([6, 6, 4]), p=0.1), "p=0.1") is None
