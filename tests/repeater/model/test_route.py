import math
import pickle
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import markovq as mq

SPANS = [42, 67, 31, 88]
from_route = mq.Repeater.from_route


def test_four_unequal_spans():
    r = from_route(SPANS, a=0.5, dephasing_seconds=0.2)
    t, quality = r.waiting_time(), r.link_quality()
    assert r.step_seconds == 5e-6
    assert t.mean() == pytest.approx(21140.6279778022, rel=t.error)
    assert quality.werner == pytest.approx(0.7020898504958891, rel=quality.error)
    assert max(t.error, quality.error) < 1e-4
    assert r.waiting_time(unit="s").mean() == pytest.approx(t.mean() * 5e-6)
    assert quality.secret_bits_per_second == pytest.approx(quality.secret_key_rate / 5e-6)


def test_no_link_comes_sooner_than_light():
    r = from_route(900 / 128, segments=128)
    assert r.waiting_time(unit="s").ppf(0) > 450 / 200_000


@pytest.mark.parametrize(
    ("keywords", "km", "attempts", "travels", "gate"),
    [
        ({"spans_km": [40, 60]}, 20, (2, 3), (2, 3), 0),
        ({"spans_km": [50, 50], "attempt_seconds": 5e-4}, 50, (2, 2), (1, 1), 0),
        ({"spans_km": [40, 60], "attempt_seconds": [2.5e-4, 1e-4]}, 10, (5, 6), (4, 6), 0),
        ({"spans_km": [40, 60], "gate_seconds": 2e-5}, 4, (10, 15), (10, 15), 1),
        ({"spans_km": [31.2, 40.3]}, 1.3, (24, 31), (24, 31), 0),
        ({"spans_km": [math.pi] * 2}, math.pi, (1, 1), (1, 1), 0),
    ],
)
def test_the_longest_step_that_fits_exactly(keywords, km, attempts, travels, gate):
    r = from_route(**keywords)
    assert r.step_seconds == pytest.approx(km / 200_000, rel=1e-14)
    times = [r.model.options[name] for name in ("attempt_time", "travel_time", "gate_time")]
    assert times == [attempts, travels, gate]


@given(
    st.lists(st.floats(0.5, 150), min_size=2, max_size=5),
    st.just(0) | st.floats(1e-6, 1e-2),
    st.just(0) | st.floats(1e-9, 1e-3),
)
def test_no_time_is_rounded_by_more_than_half_a_percent_and_never_silently(spans, period, gate):
    heard = []
    with mq.warnings_to(heard.append):
        r = from_route(spans, attempt_seconds=period, gate_seconds=gate)
    route, n = r.model.route, len(spans)
    news = mq.News(route.travel_steps, route.gate_steps)
    pairs = [(route.attempt_steps[i], max(spans[i] / 2e5, period)) for i in range(n)]
    pairs += [
        (news.of_distillation(left, right), gate + sum(spans[left:right]) / 2e5)
        for right in range(n + 1)
        for left in range(right)
    ]
    worst = max(abs(steps * r.step_seconds / seconds - 1) for steps, seconds in pairs)
    assert worst <= route.rounding + 1e-9 <= 0.005 + 1e-9
    assert bool(heard) == (route.rounding > 0)
    assert [r.model.p(i) for i in range(n)] == [math.exp(-km / 22) for km in spans]


def test_measured_losses_and_efficiencies():
    r = from_route([40, 60], loss_db=[10, None], efficiency=[0.5, 0.25], attenuation_km=20)
    assert [r.model.p(0), r.model.p(1)] == pytest.approx([0.05, 0.25 * math.exp(-3)])


def test_without_signals_and_heralding_equal_spans_are_a_fibre():
    route = from_route([50] * 4, 0.5, signals=None, heralding=False, coherence_seconds=0.1)
    fiber = mq.Repeater.from_fiber(4, 200, 0.5, coherence_seconds=0.1)
    assert route.link_quality() == fiber.link_quality()


def test_times_in_seconds():
    keywords = {"cutoff_rule": "wait", "distill": 1, "werner": 0.95}
    seconds = {"cutoff_seconds": [3e-3, None], "distill_cutoff_seconds": 1e-3}
    r = from_route([40, 60, 20], **keywords, **seconds, deadline_seconds=0.35)
    steps = {"cutoff": (30, None), "distill_cutoff": 10, "deadline": 3500}
    assert {name: r.model.options[name] for name in steps} == steps
    assert r.replace(cutoff=7).model.options["cutoff"] == 7
    assert r.replace(cutoff=7).replace(cutoff_seconds=2e-4).model.options["cutoff"] == 2
    with pytest.warns(mq.MarkovqWarning, match="rounded down from 0.00025 s to 2 steps"):
        from_route([40, 60], cutoff_seconds=2.5e-4)


def test_a_route_survives_pickling_and_replacing():
    r = from_route([40, 60], 0.5, loss_db=[9, 13], cutoff_seconds=0.01, cutoff_rule="wait")
    for other in pickle.loads(pickle.dumps(r)), r.replace(a=0.5):
        assert other.repeaterless_bound() == r.repeaterless_bound()


def test_estimates_keep_each_run():
    r = from_route([40, 60], 0.5, coherence_seconds=0.05)
    found = r.estimate(2000, rng=1)
    assert found.times.shape == found.fidelities.shape == (2000,)
    assert found.fidelities.mean() == pytest.approx(found.fidelity)
    assert found.mean_seconds == pytest.approx(r.waiting_time(unit="s").mean(), rel=0.1)
    assert found.secret_bits_per_second == found.secret_key_rate / r.step_seconds


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"spans_km": [42, -67]}, "item 1 is -67: give the span's length"),
        ({"spans_km": [42, "far"]}, "item 1 is 'far'"),
        ({"spans_km": [math.nan]}, "item 0 is nan"),
        ({"spans_km": []}, "one at least"),
        ({"spans_km": [42, 67_000]}, "Span 1 of spans_km .* in metres"),
        ({"spans_km": [42_000, 67_000], "loss_db": [9, 14]}, "Span 0 of spans_km .* in metres"),
        ({"loss_db": [9]}, "loss_db has 1 value; .* one per span"),
        ({"loss_db": [9, -3]}, "loss_db is .* item 1 is -3"),
        ({"efficiency": [0.5, 0]}, "efficiency is .* item 1 is 0"),
        ({"attempt_seconds": [1e-3] * 3}, "attempt_seconds has 3 values"),
        ({"gate_seconds": -1}, "gate_seconds is -1"),
        ({"gate_seconds": 1e-5, "signals": None}, "gate_seconds is part of the news"),
        ({"segments": 3}, "spans_km has 2 values"),
        ({"p": 0.1}, "The spans set p"),
        ({"cutoff": 5, "cutoff_seconds": 1}, "takes the place of cutoff"),
        ({"cutoff_seconds": -1}, "cutoff_seconds is -1"),
        ({"deadline_seconds": 5e-4}, r"deadline of 100 steps \(0.0005 s\) .* 134 steps"),
        (
            {"spans_km": [42, 67, 31], "cutoff_seconds": 1e-4},
            r"\(0.0001 s\) is shorter than the news",
        ),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(mq.MarkovqError, match=message):
        from_route(**{"spans_km": [42, 67]} | keywords)


@pytest.mark.parametrize(
    ("name", "message"), [("cutoff_seconds", "needs a fibre"), ("loss_db", "describes a route")]
)
def test_what_needs_a_fibre(name, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(2, 0.1, **{name: 1})


def test_a_route_does_not_set_an_outsiders_option():
    theirs = SimpleNamespace(markovq_options=mq.hookimpl(lambda: [mq.Option("signals", "Theirs.")]))
    with pytest.raises(mq.MarkovqError, match="another plugin has that name"):
        from_route(SPANS, plugins=[theirs])


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        ({"loss_db": [0.2, 0.21, None, 0.2]}, "may be in dB/km"),
        ({"dephasing_time": 1.5}, "give dephasing_seconds"),
        ({"cutoff": 1, "cutoff_rule": "wait"}, "give cutoff_seconds"),
    ],
)
def test_a_likely_slip_of_units_gets_a_warning(slip, advice):
    with pytest.warns(mq.MarkovqWarning, match=advice):
        from_route(SPANS, **slip)


def test_an_attenuation_in_db_per_km_is_named():
    with pytest.raises(mq.MarkovqError, match="a length and not dB/km"):
        from_route(SPANS, attenuation_km=0.2)
