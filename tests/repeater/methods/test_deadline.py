"""A deadline as a renewal, against the chain with a clock in its state."""

from fractions import Fraction

import numpy as np
import pytest

import markovq as mq
from tests.repeater.methods import full_chain


class Loss(mq.Rule):
    def end(self, state):
        for link in state.links:
            yield mq.Draw.maybe(0.1, mq.Discard(link))


MODELS = [
    {},
    {"cc": True},
    {"cutoff": 2, "cutoff_rule": "wait"},
    {"cutoff": 2},
    {"cutoff": 6, "scheme": "asap"},
    {"cutoff": 5, "scheme": "dynamic", "cc": True},
    {"memories": 2},
    {"plugins": [Loss()]},
]


@pytest.mark.parametrize("deadline", [1, 7])
@pytest.mark.parametrize("keywords", MODELS)
def test_the_renewal_agrees_with_the_clock(keywords, deadline):
    r = mq.Repeater(3, [0.3, 0.5, 0.2], [0.9, 0.6], deadline=deadline, **keywords)
    fast, plain, steps = r.waiting_time(), r.waiting_time(method="chain"), np.arange(30)
    assert fast.method != plain.method
    assert (fast.mean(), fast.std()) == pytest.approx((plain.mean(), plain.std()), rel=1e-10)
    for name in ("pmf", "cdf", "sf"):
        assert getattr(fast, name)(steps) == pytest.approx(getattr(plain, name)(steps), rel=1e-9)
    r = r.replace(coherence_time=[9, 20, 5, 30])
    (decay,) = full_chain.mean_decays(r.protocol, [r.model.noise.depolarising])
    assert r.link_quality().werner == pytest.approx(decay, rel=1e-9)


def test_one_step_leaves_one_chance():
    r = mq.Repeater(2, Fraction(1, 3), Fraction(1, 2), deadline=1)
    assert r.waiting_time().mean() == 18
    assert mq.Repeater(8, 0.01, 0.5, deadline=1).waiting_time().mean() == pytest.approx(128e16)


def test_a_long_deadline_costs_no_more_than_a_short_one():
    plain = mq.Repeater(4, 1e-9, 0.5).waiting_time()
    time = mq.Repeater(4, 1e-9, 0.5, deadline=10**13).waiting_time()
    assert time.mean() == pytest.approx(plain.mean(), rel=1e-9)


def test_the_optimal_scheme_sees_the_clock():
    r = mq.Repeater(3, 0.3, 0.5, "optimal", deadline=4)
    assert any("t=" in row["state"] for row in r.policy())
    others = [r.replace(scheme=scheme).waiting_time().mean() for scheme in ("asap", "dynamic")]
    assert r.waiting_time().mean() <= min(others) * (1 + 1e-12)


def test_a_deadline_frees_a_repeater_that_would_be_stuck():
    class Jam(mq.Rule):
        data = {"jammed": False}

        def chance(self, state, segment, p):
            return 0 if state.get("jammed") else p

        def swapped(self, state, run, ok):
            return state.set("jammed", not ok)

    time = mq.Repeater(2, 1.0, 0.5, deadline=3, plugins=[Jam()]).waiting_time()
    assert time.mean() == pytest.approx(1 + 3)


@pytest.mark.parametrize("deadline", [0, -1, 2.5, "soon"])
def test_a_bad_deadline(deadline):
    with pytest.raises(mq.MarkovqError, match="whole number, 1 or more"):
        mq.Repeater(2, 0.5, deadline=deadline)
