import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from tests.repeater.outsiders import Loss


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
    with mq.limits(states=4 * (2 * (expected + 4) + 2)):
        assert r.best_cutoff().cutoff == expected
    with mq.limits(states=4 * (2 * 12 + 2)), pytest.warns(mq.MarkovqWarning, match="Rescaling"):
        assert r.best_cutoff().cutoff == expected
    with (
        mq.limits(states=4 * (2 * 12 + 2)),
        pytest.raises(mq.TooLargeError, match=r"still climbing at 1[0-2]"),
    ):
        r.replace(plugins=[Loss(1e-9)]).best_cutoff()  # a rule that cannot be rescaled


@pytest.mark.parametrize("times", [[300, math.inf, 300, 10], None])
def test_a_cutoff_that_ends_pauses_shortens_the_wait(times):
    r = mq.Repeater(3, 0.9, 0.5, cutoff_rule="wait", cc=True, coherence_time=times)
    assert r.best_cutoff(min_fidelity=0.8).mean == pytest.approx(7.6983253880943625)
    assert r.waiting_time().mean() > 8.9


@settings(max_examples=8)
@given(
    p=st.lists(st.floats(0.4, 1), min_size=3, max_size=3),
    a=st.floats(0.3, 1),
    times=st.lists(st.sampled_from([10, 30, 300]), min_size=4, max_size=4),
    options=st.sampled_from([{}, {"cc": True}, {"cc": True, "deadline": 12}]),
    share=st.floats(0, 1),
)
def test_no_cutoffs_are_faster_within_the_bound(p, a, times, options, share):
    r = mq.Repeater(3, p, a, cutoff_rule="wait", coherence_time=times, **options)
    cutoffs = itertools.product([0, 1, 2, 3, 7, None], repeat=2)
    tried = [mq.mean_delivery(r.replace(cutoff=cutoff)) for cutoff in cutoffs]
    bound = 1 - share * (1 - min(link.fidelity for _, link in tried)) - 1e-9
    fastest = min(mean for mean, link in tried if link.fidelity >= bound)
    assert r.best_cutoff(min_fidelity=bound).mean <= fastest * (1 + 1e-7)
