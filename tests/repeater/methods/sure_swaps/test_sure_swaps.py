"""Swaps that never fail, against outside values and against the explicit chain."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from tests.repeater.methods import full_chain

CASES = json.loads(Path(__file__).with_name("reference.json").read_text())["cases"]


def repeater(keywords):
    time = keywords["coherence_time"]
    time = [float(x) for x in time] if isinstance(time, list) else time
    return mq.Repeater(**keywords | {"coherence_time": time})


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["repeater"]["segments"]))
def test_reference_values(case):
    r = repeater(case["repeater"])
    assert r.waiting_time().mean() == pytest.approx(case["mean"], rel=1e-9)
    assert r.link_quality().werner == pytest.approx(case["werner"], rel=1e-9)


@st.composite
def small(draw):
    n = draw(st.integers(2, 4))

    def some(values, count):
        return draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    return mq.Repeater(
        n,
        some([1.0, 0.9, 0.3, 0.02], n),
        scheme=draw(st.sampled_from(["asap", "dynamic"])),
        cutoff=draw(st.sampled_from([None, 0, 1, 4])),
        cutoff_rule="all",
        cc=draw(st.booleans()),
        deadline=draw(st.sampled_from([None, None, 1, 3, 8])),
        coherence_time=some([math.inf, 0.5, 30], n + 1),
    )


@settings(max_examples=30)
@given(small())
def test_everything_agrees_with_the_chain(r):
    fast, plain = r.waiting_time(), r.waiting_time(method="chain")
    assert fast.method.startswith("sure swaps")
    assert fast.mean() == pytest.approx(plain.mean(), rel=1e-11)
    assert fast.var() == pytest.approx(plain.var(), rel=1e-9, abs=1e-12)
    assert fast.moment(3) == pytest.approx(plain.moment(3), rel=1e-10)
    for z in (0.0, 0.9, 1.0, -0.5, 0.6j):
        assert fast.pgf(z) == pytest.approx(plain.pgf(z), rel=1e-9, abs=1e-15)
    for steps in (np.arange(40), np.array([77, 1000, 10**6])):
        for name in ("pmf", "cdf", "sf"):
            expected = getattr(plain, name)(steps)
            assert getattr(fast, name)(steps) == pytest.approx(expected, rel=1e-8, abs=1e-200)
    (decay,) = full_chain.mean_decays(r.protocol, [r.model.noise.depolarising])
    assert r.link_quality().werner == pytest.approx(decay, rel=1e-9)


@pytest.mark.parametrize(
    ("p", "cutoff"), [(0.3, None), ([0.1, 0.1, 0.5], None), (0.2, 3), (0.5, 9)]
)
def test_the_tail_is_that_of_the_chain(p, cutoff):
    r = mq.Repeater(3, p, scheme="asap", cutoff=cutoff, cutoff_rule="all")
    assert r.waiting_time().tail() == pytest.approx(r.waiting_time(method="chain").tail(), rel=1e-8)


@pytest.mark.parametrize(
    ("segments", "p", "cutoff"),
    [(10**6, 0.1, None), (10**6, 0.1, 130), (25, 1e-9, 2 * 10**9), (25, 1e-4, 5000), (3, 1e-6, 2)],
)
def test_large_models_match_the_closed_form(segments, p, cutoff):
    time = mq.Repeater(segments, p, scheme="asap", cutoff=cutoff, cutoff_rule="all").waiting_time()
    expected = mq.closed_forms.deterministic_mean(segments, p, cutoff=cutoff)
    assert time.mean() == pytest.approx(expected, rel=1e-11)
    median = time.median()
    assert time.cdf(median * (1 - 1e-9) - 1) < 0.5 <= time.cdf(median) + 1e-12
    assert time.cdf(median) + time.sf(median) == pytest.approx(1, abs=1e-11)
    samples = time.rvs(4000, rng=1)
    assert abs(samples.mean() - expected) < 4 * time.std() / math.sqrt(4000)


@pytest.mark.parametrize(("p", "time"), [(1e-3, 2e3), (1e-7, 3e7), (1e-5, 1e3), (0.01, math.inf)])
@pytest.mark.parametrize("kept", [None, 1.5])
def test_the_quality_of_long_waits_is_that_of_the_tree_engine(p, time, kept):
    noise = {"coherence_time": [time, 2 * time, 3 * time], "dephasing_time": 5 / p}
    cutoff = kept and round(kept / p)
    r = mq.Repeater(2, [p, 3 * p], scheme="asap", cutoff=cutoff, cutoff_rule="all", **noise)
    for name, rate in (("error_z", 0), ("error_x", p / 5)):
        times = [1 / (1 / t + rate) if t < math.inf or rate else t for t in noise["coherence_time"]]
        tree = mq.Repeater(2, [p, 3 * p], cutoff=cutoff, coherence_time=times).link_quality()
        assert 1 - 2 * getattr(r.link_quality(), name) == pytest.approx(tree.werner, rel=1e-9)


@pytest.mark.parametrize(
    "keywords", [{"a": [1, 0.9]}, {"cutoff": 2}, {"memories": 2}, {"cutoff": 2, "reuse": True}]
)
def test_other_models_are_left_to_the_chain(keywords):
    assert "sure" not in mq.Repeater(3, 0.3, scheme="dynamic", **keywords).waiting_time().method


@pytest.mark.parametrize(
    ("p", "times", "werner"),
    [
        ([1e-6, 1e-3], [math.inf, 1e6, math.inf], 0.5004983791169),
        ([0.5, 0.01, 0.001], 1e4, 0.8302447836018),
        ([0.001, 0.9, 0.9, 0.03], [math.inf, 1e4, 1, math.inf, 1e4], 0.7363267683316),
    ],
)
def test_quality_where_the_scales_lie_far_apart(p, times, werner):
    r = mq.Repeater(len(p), p, scheme="asap", coherence_time=times)
    assert r.link_quality().werner == pytest.approx(werner, rel=1e-11)


@pytest.mark.parametrize("seed", range(15))
def test_the_error_of_the_quality_covers_the_true_one_over_many_decades(seed):
    rng = np.random.default_rng(seed)
    n, decades = int(rng.integers(2, 5)), rng.choice([2, 5, 9])
    p = np.minimum(10 ** rng.uniform(-decades, 0.3, n), 1)
    times = np.where(rng.random(n + 1) < 0.25, math.inf, 10 ** rng.uniform(-1, decades + 2, n + 1))
    r = mq.Repeater(n, list(p), scheme="asap", coherence_time=list(times))
    found, right = (mq.delivery_of(r, method=name) for name in ("sure_swaps", "chain"))
    assert abs(found.link.werner / right.link.werner - 1) <= found.error <= 1e-9


@pytest.mark.parametrize("deadline", [5, 10**12])
def test_links_that_all_come_at_once_do_not_decay(deadline):
    options = {"cutoff": 0, "cutoff_rule": "all", "deadline": deadline, "coherence_time": 100}
    assert mq.Repeater(2, 1, scheme="asap", **options).link_quality().werner == pytest.approx(1)


def test_quality_of_waits_beyond_whole_numbers():
    found = [
        mq.delivery_of(
            mq.Repeater(4, p, scheme="asap", coherence_time=100 / p), method="sure_swaps"
        )
        for p in (1e-14, 1e-100)
    ]
    assert found[1].link == pytest.approx(found[0].link, rel=1e-11)
