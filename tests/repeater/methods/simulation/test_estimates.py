import math

import numpy as np
import pytest

import markovq as mq
from markovq.repeater.methods.simulation.blocks import Sample
from markovq.repeater.methods.simulation.estimates import estimate_of
from tests.repeater.outsiders import Distil, Loss

NOISE = {"werner": 0.995, "coherence_time": 400, "dephasing_time": 300}


def exact_values(r):
    time, quality = r.waiting_time(), r.link_quality()
    return {"mean": time.mean(), "std": time.std(), "rate": 1 / time.mean()} | {
        name: getattr(quality, name)
        for name in ("werner", "fidelity", "secret_key_rate", "error_x", "error_z")
    }


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"scheme": "asap", "cutoff": 3},
        {"plugins": [Loss(0.05)]},
        {"distill": 1, "distill_rule": "dejmps"},
        {"distill": 1, "deadline": 12},
        {"coherence_time": None, "dephasing_time": None},
    ],
)
def test_each_interval_holds_the_exact_value(keywords):
    r = mq.Repeater(3, 0.4, 0.8, **NOISE | keywords)
    found = r.estimate(1000, rng=1, confidence=0.9999)
    assert found.runs == len(found.times) == 1000
    for name, value in exact_values(r).items():
        low, high = found.interval(name)
        assert low - 1e-12 <= value <= high + 1e-12 and low <= getattr(found, name) <= high


def test_intervals_are_as_wide_as_their_level_says():
    r = mq.Repeater(2, 0.1, 0.5, **NOISE)
    found = [r.estimate(500, rng=seed, confidence=0.8) for seed in range(300)]
    for name, value in exact_values(r).items():
        hits = np.mean([low <= value <= high for low, high in (x.interval(name) for x in found)])
        assert abs(hits - 0.8) < 0.08, name


def test_students_interval():
    found = estimate_of(Sample(np.array([1, 3] * 50)), 0.95)
    assert found.standard_error() == pytest.approx(1 / math.sqrt(99))
    assert found.interval()[1] - 2 == pytest.approx(1.984217 / math.sqrt(99), rel=1e-6)
    assert found.quantiles([0.5, 0.51]) == [1, 3]


def test_it_runs_until_the_precision_is_reached_and_not_much_longer():
    found = mq.Repeater(2, 0.1, 0.5, **NOISE).estimate(precision=0.01, rng=1)
    names = ("mean", "werner", "fidelity", "secret_key_rate")
    assert 0.008 < max(found.interval(x)[1] / getattr(found, x) - 1 for x in names) <= 0.01


def test_a_key_rate_of_zero_needs_no_precision_and_one_at_the_threshold_warns():
    assert mq.Repeater(2, 0.5, werner=0.7).estimate(precision=0.05, rng=1).runs < 2000
    r = mq.Repeater(2, 0.5, coherence_time=20)
    r = r.replace(werner=math.sqrt(0.779944 / r.link_quality().werner))
    with pytest.warns(mq.MarkovqWarning, match="secret_key_rate missed.*too close to 0"):
        assert r.estimate(precision=0.02, rng=1).interval("secret_key_rate")[1] < 0.005


def test_waits_beyond_the_squares_of_floats():
    found = mq.Repeater(2, 1e-200).estimate(500, rng=1)
    assert found.interval("mean", 0.9999)[0] < 1.5e200 < found.interval("mean", 0.9999)[1] < 2e200


def test_an_unknown_effect_on_quality_leaves_the_waiting_time():
    r = mq.Repeater(2, 0.4, plugins=[Distil(0.8)])
    assert r.estimate(100, rng=1).fidelity is None
    with pytest.warns(mq.MarkovqWarning, match="Leaving out the quality.*Distil"):
        found = r.replace(coherence_time=50).estimate(100, rng=1)
    with pytest.raises(mq.MarkovqError, match="no interval for 'werner'"):
        found.interval("werner")


def test_a_notebook_shows_the_intervals():
    assert "Secret key rate" in mq.Repeater(2, 0.5).estimate(100, rng=1)._repr_html_()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"runs": 1}, "runs is 1"),
        ({"precision": 0}, "precision is 0"),
        ({"confidence": 95}, "confidence is 95"),
        ({"precision": 1e-7}, "precision 1e-07 would take"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(2, 0.3).estimate(**keywords)
