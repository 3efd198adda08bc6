import itertools
from fractions import Fraction as F
from unittest import mock

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq_plugins.optimal import Policy
from markovq_plugins.optimal.size import least_size
from tests.plain_repeater import agrees
from tests.reference import POLICIES


@pytest.mark.parametrize(("keywords", "mean"), POLICIES)
def test_reference(keywords, mean):
    assert mq.Repeater(**keywords).waiting_time().mean() == pytest.approx(mean, rel=1e-9)


@st.composite
def models(draw):
    n = draw(st.integers(1, 4))
    chances = st.sampled_from([1.0, 0.8, 0.5, 0.1, 1e-5])
    p, a = (draw(st.lists(chances, min_size=k, max_size=k)) for k in (n, n - 1))
    variants = [{}, {"cc": True}, {"cutoff": 1}, {"cutoff": 2, "cutoff_rule": "all"}]
    return mq.Repeater(n, p, a, **draw(st.sampled_from([*variants, {"cutoff": 2, "reuse": True}])))


def mean(r, **changes):
    return r.replace(**changes).waiting_time().mean()


@settings(max_examples=25)
@given(models())
def test_the_optimum_is_never_worse_than_a_tree_or_dynamic(r):
    others = [mean(r, scheme=scheme) for scheme in ("doubling", "sequential", "dynamic")]
    assert mean(r, scheme="optimal") <= min(others) * (1 + 1e-9)


@settings(max_examples=25)
@given(models())
def test_the_simultaneous_optimum_is_never_worse_than_asap(r):
    assert mean(r, scheme="optimal", simultaneous=True) <= mean(r, scheme="asap") * (1 + 1e-9)


def test_no_single_change_of_the_policy_helps_even_when_the_mean_is_huge():
    r = mq.Repeater(3, F(1, 10**9), F(1, 2), "optimal", cutoff=1)
    table, best = r.protocol.scheme.table, r.waiting_time().mean()
    assert best > 1e26
    for state in table:
        moves = [mq.Move.swap(*pair) for pair in state.adjacent()]
        for move in itertools.chain(moves, [mq.Move((), last=True)]):
            changed = Policy({**table, state: move})
            changed.name = "changed"
            assert mean(r, scheme=changed) >= best * (1 - F(1, 10**9))


def test_the_policy_is_an_ordinary_scheme():
    r = mq.Repeater(4, 0.3, 0.5, "optimal", werner=0.99, coherence_time=50)
    assert {"state": "1100", "action": "swap at 1"} in r.policy()
    assert {row["state"] for row in r.policy()} >= {s for s in r.chain().states if "11" in s[:2]}
    assert agrees(r.simulate(2000, rng=1), r.waiting_time().mean())
    assert 0 < r.link_quality().werner < 0.99**4


def test_the_policy_sometimes_waits():
    r = mq.Repeater(4, 0.9, 0.5, "optimal", simultaneous=True, cutoff=2, reuse=True)
    assert {"state": "1111", "action": "swap at 1, 3"} in r.policy()
    assert any(row["action"] == "wait" for row in r.policy())


def test_refusals():
    with pytest.raises(mq.MarkovqError, match="no formula"):
        mq.Repeater(3, sympy.Symbol("p"), 0.5, "optimal")
    with pytest.raises(mq.MarkovqError, match="scheme='optimal'"):
        mq.Repeater(3, 0.5).policy()
    with pytest.raises(mq.TooLargeError):
        mq.Repeater(40, 0.5, 0.5, "optimal").waiting_time()


@pytest.mark.parametrize(
    "keywords", [{}, {"cutoff": 3}, {"cutoff": 2, "simultaneous": True}, {"deadline": 5}]
)
def test_counting_refuses_no_search_that_fits(keywords):
    r = mq.Repeater(4, 0.3, 0.5, "optimal", **keywords)
    least = least_size(r.protocol)
    assert least > 16
    with (
        mock.patch("markovq_plugins.optimal.iteration.moves_on_arrays", return_value=None),
        mq.limits(states=least - 1),
        pytest.raises(mq.TooLargeError, match="optimal policy has"),
    ):
        r.replace(p=0.31).waiting_time()
    # Without the count, the search itself passes that limit too.
    with (
        mock.patch("markovq_plugins.optimal.size.least_size", return_value=0),
        mock.patch("markovq_plugins.optimal.iteration.moves_on_arrays", return_value=None),
        mq.limits(states=least - 1),
        pytest.raises(mq.TooLargeError),
    ):
        r.replace(p=0.32).waiting_time()


@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 4, "p": [0.3, 0.1, 0.9, 0.2], "a": [0.5, 0.9, 0.2], "cutoff": 3},
        {"segments": 3, "p": 1e-6, "a": 0.5, "cutoff": 2},
        {"segments": 3, "p": 0.5, "a": 1, "cutoff": 0},
        {"segments": 6, "p": 0.1, "a": 0.5},
    ],
)
def test_beyond_the_limit_arrays_find_the_same_optimum(keywords):
    explored, on_arrays = (mq.Repeater(scheme="optimal", **keywords) for _ in range(2))
    with mq.limits(states=least_size(explored.protocol) - 1):
        assert not isinstance(on_arrays.protocol.scheme.table, dict)
    assert on_arrays.waiting_time().mean() == pytest.approx(mean(explored), rel=1e-10)
    assert {x["state"] for x in on_arrays.policy()} == {x["state"] for x in explored.policy()}
