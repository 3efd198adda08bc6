"""Physical time: the chain is the definition, and the sampler of events must agree with it."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.explicit.counting import least_size
from markovq.repeater.methods.simulation.estimates import estimate

CASES = json.loads(Path(__file__).with_name("physical_time.json").read_text())["cases"]


def assert_sampled(r, mean, werner, sampler="event_sampler", runs=20_000):
    found = estimate(Solvers(r.protocol, sampler), runs, None, 1)
    for name, right in ("mean", mean), ("werner", werner):
        assert abs(getattr(found, name) - right) <= 4.5 * found.standard_error(name) + 1e-12


@pytest.mark.parametrize("case", CASES)
def test_reference(case):
    r = mq.Repeater(**case["repeater"])
    found = mq.delivery_of(r, method="chain")
    assert (found.mean, found.link.werner) == pytest.approx((case["mean"], case["werner"]), 1e-9)
    assert r.link_quality().secret_key_rate == pytest.approx(case.get("secret_key_rate", 0), 1e-8)
    assert_sampled(r, case["mean"], case["werner"])


@pytest.mark.parametrize("case", CASES[1::12] + CASES[-2:-1])
def test_the_sampler_of_steps(case):
    assert_sampled(
        mq.Repeater(**case["repeater"]), case["mean"], case["werner"], "step_sampler", 400
    )


@st.composite
def timed_repeaters(draw):
    memories = draw(st.sampled_from([1, 1, 2]))
    n = draw(st.integers(1, 3 if memories > 1 else 4))
    scheme = draw(st.sampled_from(["doubling", "dynamic", "asap"][: 4 - memories]))
    times = st.lists(st.integers(1, 2 if n * memories > 3 else 3), min_size=n, max_size=n)
    signals = draw(st.sampled_from([None, "every", "every" if scheme == "doubling" else "ends"]))
    rules = ["link", "all"] + ["wait"] * (scheme == "doubling" and memories == 1)
    keywords = {
        "p": draw(st.lists(st.sampled_from([0.4, 0.6, 0.9]), min_size=n, max_size=n)),
        "a": 1 if signals == "ends" else 0.7,
        "attempt_time": draw(times),
        "travel_time": draw(times),
        "gate_time": draw(st.integers(0, 1)) if signals else 0,
        "heralding": draw(st.booleans()),
        "cc": draw(st.booleans()),
        "cutoff": draw(st.sampled_from([None, 0, 2, 4])) if n * memories < 5 else None,
        "cutoff_rule": draw(st.sampled_from(rules)),
        "deadline": draw(st.sampled_from([None, None, 9])) if n * memories < 5 else None,
        "coherence_time": [30, 10, 50, 20, 40][: n + 1],
        "dephasing_time": 60,
    }
    try:
        return mq.Repeater(n, scheme=scheme, signals=signals, memories=memories, **keywords)
    except mq.MarkovqError as error:
        assume("no link is ever delivered" not in str(error))
        raise


@settings(max_examples=25)
@given(timed_repeaters())
def test_every_way_agrees_with_the_chain(r):
    chain = r.chain()
    assume("stuck" not in chain.labels)
    right, found = mq.delivery_of(r, method="chain"), mq.delivery_of(r)
    assume(right.mean < 300)
    assert least_size(r.protocol).states <= len(chain)
    tolerance = max(1e-9, found.error)
    assert (found.mean, *found.link) == pytest.approx((right.mean, *right.link), rel=tolerance)
    assert_sampled(r, right.mean, right.link.werner, runs=10_000)


@pytest.mark.parametrize("keywords", [{"signals": "every", "gate_time": 1}, {"cc": True}])
def test_throughput_with_memories(keywords):
    times = {"attempt_time": [2, 3], "travel_time": [1, 2]}
    r = mq.Repeater(2, 0.5, 0.6, memories=2, coherence_time=40, **times, **keywords)
    exact, sampled = r.throughput(), r.throughput(precision=0.002)
    assert exact.method == "chain"
    assert (sampled.rate, sampled.werner) == pytest.approx((exact.rate, exact.werner), rel=0.005)


def test_each_slot_has_its_own_attempts():
    """One segment with two slots: the first of two combs."""
    r = mq.Repeater(1, Fraction(1, 3), memories=2, attempt_time=5)
    assert r.waiting_time().mean() == 5 / (1 - Fraction(2, 3) ** 2)


def test_a_failure_pauses_only_its_own_slots_under_signals_but_all_under_cc():
    """Two slots make their links in the same step, so of two swaps, one may fail."""

    def free_after_one_failure(**keywords):
        protocol = mq.Repeater(2, 1.0, 0.5, memories=2, travel_time=3, **keywords).protocol
        state = protocol.made(protocol.start, (protocol.new_link(0), protocol.new_link(1)))
        failed = protocol.outcomes(state)[1][1]
        return protocol.free(failed)

    assert free_after_one_failure(signals="every") == [(0, 1, 1.0), (1, 1, 1.0)]
    assert free_after_one_failure(cc=True) == []


def test_the_defaults_change_nothing():
    plain = mq.Repeater(3, 0.3, 0.6, "dynamic", cc=True)
    stated = plain.replace(attempt_time=[1] * 3, travel_time=[1] * 3, gate_time=0, signals=None)
    assert list(stated.chain().states) == list(plain.chain().states)
    assert stated.protocol.outline() == plain.protocol.outline()


def test_the_optimal_scheme_sees_the_countdowns():
    r = mq.Repeater(3, 0.5, 0.6, "optimal", attempt_time=[1, 2, 2], signals="every")
    others = [
        r.replace(scheme=x).waiting_time().mean() for x in ("dynamic", (0, (1, 2)), "doubling")
    ]
    assert 0.9 * min(others) < r.waiting_time().mean() <= min(others) * (1 + 1e-12)


def test_one_round_of_distillation_by_hand():
    """Sure attempts of 3 steps, and news of 2 + 1: each try takes 6 steps."""
    r = mq.Repeater(1, 1.0, distill=1, werner=0.8, attempt_time=3, travel_time=2)
    found = r.replace(signals="every", gate_time=1).waiting_time(method="chain")
    assert found.mean() == pytest.approx(6 / ((1 + 0.8**2) / 2), rel=1e-12)


@pytest.mark.parametrize(
    "keywords",
    [
        {"distill": 1, "signals": "every", "gate_time": 1},
        {"distill": [0, 1], "signals": "every", "distill_cutoff": 3},
        {"distill": [[0, 1, 1]], "cc": True, "cutoff": 2, "cutoff_rule": "wait"},
        {"distill": [[1, 2, 1]], "signals": "every", "cutoff": 0, "cutoff_rule": "wait"},
    ],
)
def test_copies_step_by_step_agree_with_the_tree_engine(keywords):
    r = mq.Repeater(
        2, [0.6, 0.7], 0.8, werner=0.9, attempt_time=[2, 3], travel_time=[1, 2], **keywords
    )
    chain, tree = (r.waiting_time(method=name) for name in ("chain", "tree"))
    assert (chain.mean(), chain.var()) == pytest.approx((tree.mean(), tree.var()), rel=1e-9)


@pytest.mark.parametrize(
    ("times", "cutoff", "serves"), [(3, 6, True), (3, 4, False), ([2, 3], 6, False)]
)
def test_a_discarded_link_leaves_the_attempt_beside_it(times, cutoff, serves):
    r = mq.Repeater(2, 0.3, 0.5, attempt_time=times, cutoff=cutoff)
    restarted = r.replace(cutoff_rule="wait").waiting_time(method="chain").mean()
    assert r.methods()[0]["serves"] == serves
    assert math.isclose(r.waiting_time().mean(), restarted) == serves


class SlowSource(mq.Rule):
    """An outsider's attempts of two steps."""

    data = {"halfway": frozenset()}
    uniform = True

    def attempts_ending(self, state, segment, count):
        return count * (segment in state.get("halfway"))

    def attempts_advanced(self, state, busy):
        return state.set("halfway", frozenset(busy) - state.get("halfway"))

    def leaf(self, segment, leaf):
        return replace(leaf, attempt_time=2)

    def join(self, fork, join):
        return join

    def outlined(self, outline):
        return replace(outline, attempt_times=2)


def test_an_outsiders_times_reach_the_fast_methods():
    theirs = mq.Repeater(3, 0.4, 0.6, cc=True, coherence_time=30, plugins=[SlowSource()])
    right = mq.delivery_of(theirs.replace(plugins=(), attempt_time=2), method="chain")
    for method in "chain", "tree":
        found = mq.delivery_of(theirs, method=method)
        assert (found.mean, *found.link) == pytest.approx((right.mean, *right.link), rel=1e-9)
    assert_sampled(theirs, right.mean, right.link.werner)


def test_a_route_with_ages_is_refused_at_once_and_sent_to_the_simulator(monkeypatch):
    monkeypatch.setattr("markovq.repeater.methods.explicit.chains.explore", None)
    times = {"attempt_time": [42, 67, 31], "travel_time": [42, 67, 31], "signals": "every"}
    r = mq.Repeater(3, 0.1, 0.5, cutoff=2000, **times)
    with pytest.raises(mq.TooLargeError, match=r"Simulate it.*cutoff_rule='wait'"):
        r.waiting_time()
    assert r.simulate(5, rng=1).min() >= 67 + 67 + 109


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"attempt_time": [2, 3]}, "attempt_time has 2 values"),
        ({"travel_time": [2, 3], "cc": True}, "travel_time has 2 values"),
        ({"attempt_time": 0}, "attempt_time is 0"),
        ({"attempt_time": 1.5}, "attempt_time is 1.5"),
        ({"signals": "all"}, "signals is 'all'"),
        ({"gate_time": 1, "cc": True}, "gate_time .* Give signals"),
        ({"signals": "ends", "a": 1}, "the scheme 'doubling' makes them wait"),
        ({"signals": "ends", "scheme": "asap"}, "swaps that never fail"),
        ({"signals": "every", "reuse": True, "cutoff": 9}, "reuse is not defined with signals"),
        ({"attempt_time": 2, "reuse": True, "cutoff": 9}, "reuse is not defined with attempt_time"),
        ({"signals": "every", "travel_time": 5, "cutoff": 4}, "cutoff of 4 steps .* 5 steps"),
        (
            {"signals": "every", "travel_time": [9, 5, 5], "cutoff": 4, "scheme": "dynamic"},
            "5 steps",
        ),
        (
            {"signals": "every", "travel_time": 5, "deadline": 15},
            "deadline of 15 steps .* 16 steps",
        ),
        ({"attempt_time": 7, "deadline": 6}, "deadline of 6 steps .* 7 steps"),
        ({"signals": "ends", "scheme": "asap", "a": 1, "deadline": 2}, "deadline of 2 steps .* 3"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(**{"segments": 3, "p": 0.5, "a": 0.5} | keywords)


@pytest.mark.parametrize("keywords", [{"cutoff": 5}, {"deadline": 16}])
def test_the_shortest_time_that_is_not_refused_delivers(keywords):
    r = mq.Repeater(3, 1.0, signals="every", travel_time=5, **keywords)
    assert r.waiting_time().mean() == pytest.approx(16)
