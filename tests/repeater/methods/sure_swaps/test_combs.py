"""Sure swaps whose attempts and news take time."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.sure_swaps import comb_quality, comb_waiting

CASES = json.loads(Path(__file__).with_name("routes.json").read_text())["cases"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["repeater"]["segments"]))
def test_reference_routes(case):
    times = [float(x) for x in case["repeater"]["coherence_time"]]
    found = mq.delivery_of(mq.Repeater(**case["repeater"] | {"coherence_time": times}))
    assert found.method == "sure swaps"
    assert (found.mean, found.link.werner) == pytest.approx((case["mean"], case["werner"]), 1e-8)


@st.composite
def small(draw):
    n = draw(st.integers(2, 3))

    def some(values, count=n):
        return draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    attempts, period = draw(st.sampled_from([None, None, 0, 1, 3])), draw(st.integers(1, 2))
    signals = draw(st.sampled_from(["ends", "ends", None]))
    return mq.Repeater(
        n,
        some([1.0, 0.9, 0.4, 0.1]),
        scheme=draw(st.sampled_from(["asap", "dynamic"])),
        attempt_time=some([1, 2, 3]) if attempts is None else period,
        travel_time=some([1, 2]),
        gate_time=draw(st.integers(0, 1)) if signals else 0,
        heralding=draw(st.booleans()),
        signals=signals,
        cutoff=attempts and attempts * period,
        cutoff_rule="all",
        deadline=draw(st.sampled_from([None, None, 9, 12])),
        coherence_time=some([math.inf, 3, 30], n + 1),
    )


@settings(max_examples=25)
@given(small())
def test_everything_agrees_with_the_chain(r):
    fast, plain = r.waiting_time(method="sure_swaps"), r.waiting_time(method="chain")
    assert fast.mean() == pytest.approx(plain.mean(), rel=1e-11)
    assert fast.var() == pytest.approx(plain.var(), rel=1e-9, abs=1e-12)
    assert fast.moment(3) == pytest.approx(plain.moment(3), rel=1e-10)
    assert fast.pgf(0.9) == pytest.approx(plain.pgf(0.9), rel=1e-9)
    assert fast.support() == plain.support()
    steps = np.append(np.arange(40), [300, 301])
    for name in ("pmf", "cdf", "sf"):
        expected = getattr(plain, name)(steps)
        assert getattr(fast, name)(steps) == pytest.approx(expected, rel=1e-8, abs=1e-200)
    assert abs(fast.rvs(500, rng=1).mean() - plain.mean()) <= 4.5 * plain.std() / 500**0.5 + 1e-9
    found, right = (mq.delivery_of(r, method=name) for name in ("sure_swaps", "chain"))
    assert found.link == pytest.approx(right.link, rel=1e-10)


def route(spans, efficiency, **options):
    p = [efficiency * math.exp(-span / 22) for span in spans]
    times = {"attempt_time": spans, "travel_time": spans, "gate_time": 3, "signals": "ends"}
    return mq.Repeater(len(spans), p, scheme="asap", **times, **options)


@pytest.mark.parametrize("deadline", [None, 6000])
@pytest.mark.parametrize("spans", [[42, 67, 31, 58], [40, 40, 40], [20, 60, 60, 25, 50]])
def test_merged_teeth_and_few_passes_keep_within_their_error(spans, deadline, monkeypatch):
    def found():
        r = route(spans, 0.5, coherence_time=1e5, deadline=deadline)
        return r.waiting_time(), mq.delivery_of(r, method="sure_swaps", quiet=True)

    monkeypatch.setattr(comb_quality, "_LITTLE_WORK", 1e9)
    time, right = found()
    assert right.error < 1e-11
    monkeypatch.setattr(comb_quality, "_LITTLE_WORK", 1)
    monkeypatch.setattr(comb_quality, "_MOST_WORK", 1)
    monkeypatch.setattr(comb_quality, "MOST_TEETH", 200)
    monkeypatch.setattr(comb_waiting, "_MOST_TEETH", 200)
    with mq.warnings_to([].append), mq.limits(states=10):
        rough_time, rough = found()
    assert abs(rough_time.mean() / time.mean() - 1) <= rough_time.error < 1e-3
    assert abs(rough.link.werner / right.link.werner - 1) <= rough.error < 1e-3


def test_a_long_deadline_is_the_sum_of_its_steps():
    for r in (route([42, 67, 31], 0.5), route([40, 40, 40], 0.5, cutoff=400, cutoff_rule="all")):
        sf = r.waiting_time().sf(np.arange(5001))
        time = r.replace(deadline=5000).waiting_time()
        assert time.mean() == pytest.approx(sf[:-1].sum() / (1 - sf[-1]), rel=1e-11)
        assert time.sf(7000) == pytest.approx(sf[5000] * sf[2000], rel=1e-11)


def test_equal_spans_of_tiny_p_are_plain_steps_on_a_slower_clock():
    slow = mq.Repeater(5, 1e-8, scheme="asap", attempt_time=50, coherence_time=1e11)
    found, right = (
        mq.delivery_of(slow),
        mq.delivery_of(slow.replace(attempt_time=1, coherence_time=2e9)),
    )
    assert found.mean == pytest.approx(50 * right.mean, rel=found.error)
    assert found.link.werner == pytest.approx(right.link.werner, rel=found.error)


def test_the_tail():
    r = mq.Repeater(3, [0.1, 0.5, 0.1], scheme="asap", attempt_time=[1, 2, 1], signals="ends")
    assert r.waiting_time().tail() == pytest.approx(r.waiting_time(method="chain").tail(), rel=1e-8)
    with pytest.raises(mq.MarkovqError, match="no geometric tail"):
        r.replace(attempt_time=2).waiting_time().tail()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"signals": "every"}, "wait for the news"),
        ({"attempt_time": [2, 3], "cutoff": 6, "cutoff_rule": "all"}, "under way"),
        ({"attempt_time": 2, "cutoff": 5, "cutoff_rule": "all"}, "under way"),
    ],
)
def test_what_cannot_be_exact_is_declined(options, reason):
    with pytest.raises(mq.MarkovqError, match=reason):
        mq.Repeater(2, 0.5, scheme="asap", **options).waiting_time(method="sure_swaps")
