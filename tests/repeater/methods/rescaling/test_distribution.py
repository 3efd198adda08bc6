"""What a user gets under a long cutoff: from rescaling, from the full chain, or a refusal."""

from fractions import Fraction

import numpy as np
import pytest

import markovq as mq
from markovq.repeater.methods.ages import method as ages

UNEQUAL = {"segments": 3, "p": [0.004, 0.006, 0.005], "a": [0.6, 0.9], "cutoff": 150, "cc": True}


@pytest.fixture(scope="module")
def both():
    r = mq.Repeater(**UNEQUAL)
    return r.waiting_time(method="rescaled"), r.waiting_time(method="chain")


def test_the_laboratory_example():
    r = mq.Repeater(4, 0.001, 0.5, cutoff=1000, werner=0.99, coherence_time=20000)
    t = r.waiting_time()
    assert t.method == "rescaled chains"
    assert t.mean() == pytest.approx(30147.996, abs=5e-4)
    assert r.link_quality().werner == pytest.approx(0.86417467, abs=5e-9)


def test_probabilities_agree_with_the_full_chain(both):
    t, full = both
    k = np.unique(np.r_[0:160, 295:310, np.geomspace(300, 20_000, 50).astype(int)])
    assert t.probability_error < 1e-6
    assert abs(t.cdf(k) - full.cdf(k)).max() <= t.probability_error + 1e-11
    assert t.sf(k) == pytest.approx(full.sf(k), rel=1e-5)
    assert t.pmf(k) == pytest.approx(full.pmf(k), rel=1e-5)


def test_quantiles_moments_and_the_tail_agree_with_the_full_chain(both):
    t, full = both
    q = [0, 1e-4, 0.1, 0.5, 0.99, 0.999999]
    assert t.ppf(q).tolist() == full.ppf(q).tolist()
    assert t.moment(3) == pytest.approx(full.moment(3), rel=1e-8)
    assert t.tail() == pytest.approx(full.tail(), rel=1e-6)
    assert t.tail().gap == pytest.approx(full.tail().gap, rel=1e-6)
    assert t.support() == full.support()


def test_samples_follow_the_distribution(both):
    t, full = both
    assert t.rvs(4000, random_state=1).mean() == pytest.approx(full.mean(), rel=4 / 4000**0.5)


def test_the_full_chain_is_built_only_for_what_rescaling_cannot_give(monkeypatch):
    r, cutoffs = mq.Repeater(4, 0.005, 0.5, cutoff=150), []
    prepare = ages.prepare

    def spy(structure, solvers):
        cutoffs.append(structure.period - 1)
        return prepare(structure, solvers)

    monkeypatch.setattr(ages, "prepare", spy)
    t = r.waiting_time()
    assert t.method == "rescaled chains"
    assert t.var() > 0
    assert 150 not in cutoffs
    generated = t.pgf(0.9999)
    assert 150 in cutoffs
    assert generated == pytest.approx(r.waiting_time(method="chain").pgf(0.9999), rel=1e-12)


QUICK_SEGMENT = {"segments": 3, "p": [0.9, 0.004, 0.004], "a": 0.5, "cutoff": 170}


def test_what_rescaling_gives_badly_comes_from_the_full_chain():
    r = mq.Repeater(**QUICK_SEGMENT)
    t, full = r.waiting_time(), r.waiting_time(method="chain")
    assert t.mean() == pytest.approx(full.mean(), rel=1e-9)
    assert t.cdf([400, 5000]) == pytest.approx(full.cdf([400, 5000]), rel=1e-9)


def test_beyond_the_limits_a_rough_result_warns_and_covers_its_error():
    r = mq.Repeater(**QUICK_SEGMENT)
    with mq.limits(states=400), pytest.warns(mq.MarkovqWarning, match="the mean only to within"):
        t = r.waiting_time()
    assert 1e-6 < t.error <= 1e-3
    assert t.mean() == pytest.approx(r.waiting_time(method="chain").mean(), rel=t.error)


def test_beyond_the_limits_a_bad_result_is_refused():
    with mq.limits(states=400), pytest.raises(mq.AccuracyError, match="Simulate it") as caught:
        mq.Repeater(4, 0.04, 0.5, cutoff=100).waiting_time()
    assert isinstance(caught.value, mq.TooLargeError)


def test_the_generating_function_needs_the_full_chain():
    with pytest.raises(mq.TooLargeError, match="generating function needs the full chain"):
        mq.Repeater(3, 1e-5, 0.5, cutoff=10**5).waiting_time().pgf(0.5)


def test_fractions_are_never_rescaled():
    r = mq.Repeater(2, Fraction(1, 50), Fraction(1, 2), cutoff=40)
    assert isinstance(r.waiting_time().mean(), Fraction)
    with pytest.raises(mq.MarkovqError, match="works in floats"):
        r.waiting_time(method="rescaled")
