from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import markovq as mq
from markovq.repeater.methods.simulation import blocks, step_by_step
from tests.plain_repeater import agrees
from tests.repeater.methods.simulation.agreeing import assert_follows
from tests.repeater.outsiders import Distil, FailingFibre, Loss


class Repair(mq.Rule):
    """Most of its draws change nothing, though they do not say so."""

    data = {"down": False}

    def __init__(self, fail):
        self.fail = fail

    def chance(self, state, segment, p):
        return p / 4 if state.get("down") else p

    def end(self, state):
        up = 0 if state.get("down") else 0.6
        yield mq.Draw.maybe(up or self.fail, lambda s: s.set("down", False))
        yield mq.Draw.maybe(self.fail, lambda s: s.set("down", True))
        yield mq.Draw.maybe(self.fail if state.links else 0.5, mq.Restart(0, 1))


class LostByActing(mq.Rule):
    """Sets a flag in each step, and clears it with a draw among the swaps."""

    data = {"due": False}

    def __init__(self, loss):
        self.loss = loss

    def generated(self, state):
        return state.set("due", True)

    def act(self, state):
        if state.get("due"):
            kept, lost = state.set("due", False), state.set("due", False).without(*state.links[:1])
            return mq.Draw((1 - self.loss, lambda _: kept), (self.loss, lambda _: lost))
        return None


class LostWhenOld(mq.Rule):
    def __init__(self, max_age):
        self.max_age = max_age

    def end(self, state):
        return [mq.Draw.maybe(0.3, mq.Discard(link)) for link in state.links if link.age >= 3]


def by_steps(repeater, runs, quality=True):
    cut = blocks.cut(runs, 1, np.random.default_rng(1))
    return step_by_step.sample_steps(repeater.protocol, cut, "", quality)[0]


@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 3, "p": [0.2, 0.05, 0.1], "scheme": "dynamic"},
        {"segments": 3, "p": 0.4, "scheme": "asap", "cutoff": 2, "cc": True},
        {"segments": 2, "p": 0.1, "memories": 3, "plugins": [Loss(0.1)]},
        {"segments": 2, "p": F(1, 5), "plugins": [Loss(0.1), FailingFibre(2, 0.1, 0.5)]},
        {"segments": 3, "p": 1, "scheme": "dynamic"},
        {"segments": 3, "p": 0.2, "cc": True, "cutoff": [2, 5], "cutoff_rule": "wait"},
        {"segments": 2, "p": 0.1, "cutoff": 6, "plugins": [Repair(0.05)]},
        {"segments": 2, "p": 0.1, "plugins": [LostByActing(0.05)]},
        {"segments": 2, "p": 0.1, "plugins": [LostWhenOld(3)]},
        {"segments": 2, "p": 0.1, "cutoff": 9, "plugins": [LostWhenOld(0)]},
        {"segments": 2, "p": 0.08, "deadline": 7, "plugins": [Loss(0.02)]},
        {"segments": 3, "p": 0.2, "scheme": "optimal", "cutoff": 4},
    ],
)
def test_the_sample_follows_the_exact_results(keywords):
    r = mq.Repeater(a=0.7, coherence_time=30, dephasing_time=20, werner=0.9, **keywords)
    assert_follows(r, by_steps(r, 500))
    assert_follows(r, by_steps(r, 1000, quality=False))


def test_a_rule_that_uses_links_up_is_sampled_without_quality():
    r = mq.Repeater(2, 0.4, 0.7, plugins=[Distil(0.8)])
    assert_follows(r, by_steps(r, 2000, quality=False))


@pytest.mark.parametrize(
    "keywords",
    [
        lambda p: {"plugins": [Loss(p / 2)], "cutoff": round(2 / p)},
        lambda p: {"plugins": [Loss(p / 2)], "deadline": round(4 / p), "cc": True},
        lambda p: {"plugins": [Repair(p)], "cutoff": round(2 / p), "cutoff_rule": "wait"},
        lambda p: {"plugins": [FailingFibre(2, p, p), LostByActing(p)]},
    ],
)
def test_a_run_costs_what_its_links_cost(keywords):
    slow, fast = (mq.Repeater(2, p, 0.5, **keywords(p)) for p in (1e-12, 5e-3))
    assert agrees(slow.simulate(300, rng=1) * 2e-10, fast.waiting_time().mean())


def test_links_still_coincide_after_skipped_steps():
    assert agrees(by_steps(mq.Repeater(2, 0.2, 1, "dynamic", cutoff=0), 3000).times, 25)


def test_a_model_too_large_to_solve_runs_without_listing_outcomes():
    times = by_steps(mq.Repeater(60, 0.5, 1, "dynamic"), 100).times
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
