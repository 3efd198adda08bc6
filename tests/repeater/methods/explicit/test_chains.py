from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.explicit import chains
from tests.repeater.outsiders import FailingFibre, Loss

chances = st.sampled_from([1.0, 0.9, 0.5, 0.3, 1e-3, 1e-9])


@st.composite
def trees(draw, left, right):
    if right - left == 1:
        return left
    node = draw(st.integers(left + 1, right - 1))
    return draw(trees(left, node)), draw(trees(node, right))


@settings(max_examples=25)
@given(st.data(), st.integers(1, 5), st.booleans())
def test_the_kronecker_construction_is_the_explicit_chain_lumped(data, n, cc):
    p, a = (data.draw(st.lists(chances, min_size=k, max_size=k)) for k in (n, n - 1))
    r = mq.Repeater(n, p, a, data.draw(trees(0, n)), cc=cc)
    joined, plain = r.lumped_chain(), r.chain().eliminate_zero_time()
    assert len(joined) == len(plain.lump())
    assert 1 in p or set(joined.states) <= set(plain.states)
    assert joined.absorption_time().mean() == pytest.approx(plain.absorption_time().mean(), 1e-12)


def test_the_papers_reductions():
    assert [len(mq.Repeater(n, 0.3, 0.7).lumped_chain()) for n in (2, 4, 8, 16)] == [3, 6, 21, 231]
    assert [len(mq.Repeater(n, 0.3).lumped_chain()) for n in (3, 7, 20)] == [4, 8, 21]


@pytest.mark.parametrize("keywords", [{"scheme": "dynamic", "cc": True}, {"plugins": [Loss(0.1)]}])
def test_batches_change_nothing(monkeypatch, keywords):
    r = mq.Repeater(4, [0.2, 0.3, 0.4, 0.5], 0.7, cutoff=2, **keywords)
    monkeypatch.setattr(chains, "_EDGES_PER_BATCH", 40)
    batched, plain = chains.eliminated_chain(r.protocol), r.chain().eliminate_zero_time()
    assert set(batched.states) == set(plain.states)
    order = [batched.index(state) for state in plain.states]
    matrix = batched.matrix().toarray()[np.ix_(order, order)]
    assert matrix == pytest.approx(plain.matrix().toarray(), rel=1e-13)


@pytest.mark.parametrize(
    ("keywords", "mean", "std"),
    [  # from a separate brute-force chain
        ({"segments": 10, "p": 0.1, "a": 0.5, "scheme": "dynamic"}, 693.17553887, 657.39525844),
        (
            {"segments": 6, "p": 0.3, "a": 0.8, "scheme": "asap", "cutoff": 10},
            16.882750524,
            13.718703522,
        ),
    ],
)
def test_larger_chains(keywords, mean, std):
    t = mq.Repeater(**keywords).waiting_time()
    assert (t.mean(), t.std()) == pytest.approx((mean, std), rel=1e-9)


def test_a_huge_mean_with_a_cutoff_matches_exact_arithmetic():
    keywords = {"scheme": "dynamic", "cutoff": 2}
    exact = mq.Repeater(3, F(1, 10**7), F(1, 2), **keywords).waiting_time().mean()
    assert exact > 1e19
    found = mq.Repeater(3, 1e-7, 0.5, **keywords).waiting_time().mean()
    assert found == pytest.approx(float(exact), rel=1e-12)


@pytest.mark.parametrize("segments", [30, 500])
def test_a_state_with_too_many_successors_is_not_expanded(segments):
    with pytest.raises(mq.TooLargeError, match="simulate"):
        mq.Repeater(segments, 0.1, 0.5, "dynamic").waiting_time()


def test_a_billion_segments_are_not_listed():
    with pytest.raises(mq.TooLargeError, match="1,000,000,000 segments"):
        mq.Repeater(10**9, 0.1, 0.5, cutoff=3, cc=True).waiting_time()


def test_edges_are_projected_from_the_states_found():
    with mq.limits(edges=5000), pytest.raises(mq.TooLargeError, match=r"edges or more.*simulate"):
        mq.Repeater(10, 0.1, 0.5, "dynamic").chain()


def test_a_run_that_gets_stuck_is_not_counted_as_delivered():
    for p in (0.5, F(1, 2)):
        r = mq.Repeater(1, p, plugins=[FailingFibre(1, p, 0)])
        with pytest.raises(mq.MarkovqError, match="0 down=0 no link is ever delivered"):
            r.waiting_time()
        assert r.chain().hitting_probability("delivered") == pytest.approx(2 / 3)


def test_a_chance_below_floats_is_an_error():
    with pytest.raises(mq.MarkovqError, match="floats"):
        mq.Repeater(3, 1e-200, cutoff=0).waiting_time(method="chain").mean()


def test_failures_are_counted_per_run():
    # With p = 1 and "asap" every step is one attempt, which succeeds with chance a^3.
    chain = mq.Repeater(4, 1, F(1, 2), "asap").chain(count_failures=True)
    assert chain.reward("failures").mean() == 7
