import itertools
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.explicit.survivors import GuessingChain
from tests.reference import QUALITY
from tests.repeater.outsiders import Distil


@pytest.mark.parametrize(("keywords", "mean", "werner", "rate", "source"), QUALITY)
def test_reference(keywords, mean, werner, rate, source):
    r = mq.Repeater(**keywords)
    quality = r.link_quality()
    assert (r.waiting_time().mean(), quality.werner) == pytest.approx((mean, werner), rel=1e-8)
    assert quality.fidelity == pytest.approx((1 + 3 * werner) / 4, rel=1e-8)
    if rate is not None:
        assert quality.secret_key_rate == pytest.approx(rate, rel=1e-8)


@settings(max_examples=20)
@given(st.data(), st.integers(1, 4), st.booleans(), st.sampled_from([None, 0, 2]))
def test_the_chain_and_the_tree_engine_agree(data, n, cc, cutoff):
    def some(values, count):
        return data.draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    p, a, time = some([1.0, 0.5, 0.01], n), some([1.0, 0.4], n - 1), some([0.5, 9, 1e4], n + 1)
    r = mq.Repeater(n, p, a, cc=cc, cutoff=cutoff, cutoff_rule="wait", coherence_time=time)
    by_chain = GuessingChain(r.protocol).mean_decay(r.model.noise.depolarising)
    assert by_chain == pytest.approx(r.link_quality().werner, rel=1e-8, abs=1e-14)


def test_without_decay_quality_is_the_product_of_the_new_links():
    assert mq.Repeater(3, F(1, 2), scheme="asap", werner=0.9).link_quality().werner == 0.9**3
    assert mq.Repeater(2, F(1, 2)).link_quality().secret_key_rate == pytest.approx(3 / 8)


def test_a_short_coherence_time_does_not_overflow():
    quality = mq.Repeater(64, 1e-3, 0.5, coherence_time=1).link_quality()
    assert 0 <= quality.werner < 1e-12
    assert quality.secret_key_rate == 0


def test_rules_that_change_the_links_history_are_refused():
    class Replaces(mq.Rule):
        def swapped(self, state, run, ok):
            return state if ok else state.adding(mq.Link(0, 1))

    class Spares(mq.Rule):
        def swapped(self, state, run, ok):
            return state if ok else state.adding(run[0])

    for rule in (Distil(0.9), Replaces()):
        with pytest.raises(mq.MarkovqError, match="not defined here"):
            mq.Repeater(2, 0.5, 0.5, plugins=[rule], coherence_time=9).link_quality()
    # A link that outlives a failed swap keeps its history, so this one is defined.
    assert mq.Repeater(2, 0.5, 0.5, plugins=[Spares()], coherence_time=9).link_quality().werner < 1


def exhaustive(r, cutoffs, min_fidelity):
    def merit(cutoff):
        other = r.replace(cutoff=cutoff)
        quality = other.link_quality()
        if min_fidelity is None:
            return quality.secret_key_rate
        return (quality.fidelity >= min_fidelity) / other.waiting_time().mean()

    return max(cutoffs, key=merit)


@pytest.mark.parametrize("min_fidelity", [None, 0.88, 0.9])
def test_the_best_cutoffs_by_height_match_exhaustive_search(min_fidelity):
    r = mq.Repeater(4, 0.2, 0.6, cutoff_rule="wait", werner=0.99, coherence_time=100)
    cutoffs = [list(pair) for pair in itertools.product(range(10), range(16))]
    best = r.best_cutoff(min_fidelity=min_fidelity)
    assert (best.cutoff, best.optimum) == (exhaustive(r, cutoffs, min_fidelity), "local")
    assert best.secret_key_rate == r.replace(cutoff=best.cutoff).link_quality().secret_key_rate


@pytest.mark.parametrize("min_fidelity", [None, 0.9])
@pytest.mark.parametrize("keywords", [{"scheme": "dynamic"}, {"cutoff_rule": "all", "cc": True}])
def test_the_best_single_cutoff_matches_exhaustive_search(keywords, min_fidelity):
    r = mq.Repeater(3, 0.2, 0.6, werner=0.99, coherence_time=60, **keywords)
    expected = exhaustive(r, range(9), min_fidelity)
    assert 0 < expected < 8
    assert r.best_cutoff(min_fidelity=min_fidelity).cutoff == expected
    bounded = r.best_cutoff(min_fidelity=min_fidelity, max_cutoff=expected - 1)
    assert (bounded.cutoff, bounded.optimum) == (expected - 1, "global")


@pytest.mark.parametrize("keywords", [{"cutoff_rule": "wait"}, {"scheme": "dynamic"}])
def test_no_cutoff_is_best_when_the_bound_holds_anyway(keywords):
    r = mq.Repeater(3, 0.6, 0.9, coherence_time=1000, **keywords)
    assert r.best_cutoff(min_fidelity=0.5).cutoff in (None, [None, None])


@pytest.mark.parametrize(
    ("keywords", "options", "message"),
    [
        ({"werner": 0.8, "coherence_time": 9}, {}, "No cutoff gives any secret key"),
        ({"werner": 0.99, "coherence_time": 9}, {"min_fidelity": 0.99}, "fidelity of 0.99"),
        ({"werner": 0.99}, {}, "Give a coherence_time"),
        ({"coherence_time": 9}, {"min_fidelty": 0.9}, "Did you mean 'min_fidelity'"),
    ],
)
def test_a_hopeless_search_is_refused(keywords, options, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(4, 0.3, 0.5, **keywords).best_cutoff(**options)


def test_a_search_steps_back_from_a_chain_that_is_too_large():
    r = mq.Repeater(2, 0.05, 0.6, "dynamic", werner=0.99, coherence_time=300)
    expected = r.replace(scheme="doubling").best_cutoff().cutoff
    with mq.limits(states=2 * (expected + 4) + 2):
        assert r.best_cutoff().cutoff == expected
    with mq.limits(states=2 * 5 + 2), pytest.raises(mq.TooLargeError, match="still climbing at 4"):
        r.best_cutoff()
