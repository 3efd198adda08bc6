from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import markovq as mq
from markovq import AccuracyError, Chain, MarkovqError, MarkovqWarning, TooLargeError
from markovq.chain.reduce import step_matrices
from tests.chain.plain import edge_rows, outcomes
from tests.chain.strategies import as_floats, chains, edge_lists

HALF = F(1, 2)
DURATIONS = (0, 0, 1, 2)


@pytest.mark.parametrize("holding", ["fixed", "exponential"])
@given(data=st.data())
def test_the_joint_law_of_time_and_end_is_unchanged(holding, data):
    chain = data.draw(chains(durations=DURATIONS, max_states=9, holding=holding))
    timed = chain.eliminate_zero_time()
    assert outcomes(timed) == outcomes(chain)
    assert (timed.edges.duration > 0).all()
    assert (timed.absorbing_states, timed.holding) == (chain.absorbing_states, holding)
    for state in timed.states:
        if not outcomes(chain, state, z=F(0)) and holding == "fixed":  # Cannot end in zero time.
            assert outcomes(timed, state) == outcomes(chain, state)


@given(edge_lists(durations=DURATIONS, max_states=9), st.randoms())
def test_neither_floats_nor_the_order_of_states_change_the_result(edges, random):
    exact = Chain.from_edges(edges, "s0").eliminate_zero_time()
    random.shuffle(edges)
    floats = as_floats(Chain.from_edges(edges, "s0")).eliminate_zero_time()
    expected = {(u, v, d): float(probability) for u, v, probability, d, _ in edge_rows(exact)}
    found = {(u, v, d): probability for u, v, probability, d, _ in edge_rows(floats)}
    assert found == pytest.approx(expected, rel=1e-14)
    assert floats.start == pytest.approx(as_floats(exact).start, rel=1e-14)


@given(edge_lists(durations=DURATIONS, rewards=["cost"]))
def test_rewards_on_timed_edges_keep_their_joint_law(edges):
    chain = Chain.from_edges([edge if edge[3] else edge[:4] for edge in edges])
    assert outcomes(chain.eliminate_zero_time(), reward="cost") == outcomes(chain, reward="cost")


def test_a_start_that_is_left_in_zero_time_moves_on():
    edges = [("s", "end", HALF, 0), ("s", "wait", HALF, 0), ("wait", "end", 1, 3)]
    timed = Chain.from_edges(edges).eliminate_zero_time()
    assert timed.states == ["end", "wait"]
    assert timed.start == {"end": HALF, "wait": HALF}


def test_a_state_with_both_kinds_of_edge_takes_over_the_timed_edges_ahead():
    edges = [("s", "end", HALF, 1), ("s", "t", HALF, 0), ("t", "end", 1, 5, {"cost": 2})]
    timed = Chain.from_edges(edges).eliminate_zero_time()
    assert timed.start == {"s": 1}
    assert sorted(edge_rows(timed)[:2]) == [
        ("s", "end", HALF, 1, {"cost": 0}),
        ("s", "end", HALF, 5, {"cost": 2}),
    ]


def test_a_cycle_with_tiny_exits_is_solved_without_subtracting():
    """After issue 233 of the R package markovchain."""
    edges = [("a", "b", 1, 0), ("b", "a", 1.0, 0), ("b", "x", 1e-20, 0), ("b", "y", 3e-20, 0)]
    start = Chain.from_edges(edges).eliminate_zero_time().start
    assert start == pytest.approx({"x": 0.25, "y": 0.75}, rel=1e-15)


def test_an_inescapable_cycle_is_named():
    edges = [("s", "u", 1), ("u", "v", 1, 0), ("v", "w", 1, 0), ("w", "u", 1, 0)]
    with pytest.raises(MarkovqError, match="states 'u', 'v', 'w' are caught"):
        Chain.from_edges(edges).eliminate_zero_time()
    clique = Chain.from_arrays(*np.divmod(np.arange(6400), 80), 1 / 80, 0)
    with pytest.raises(MarkovqError, match="and 75 more are caught"):
        clique.eliminate_zero_time()


def test_a_closed_class_does_not_become_an_absorbing_state():
    edges = [("s", "end", HALF), ("s", "u", HALF), ("u", "v", 1), ("v", "u", 1, 0)]
    timed = Chain.from_edges(edges).eliminate_zero_time()
    assert timed.states == ["s", "end", "u", "u'"]
    assert Chain(timed.graph).absorbing_states == ["end"]


def test_what_cannot_be_kept_is_dropped_whole_with_one_warning():
    edges = [("a", "b", 1, 1, {"fuel": 1, "toll": 1}), ("b", "c", 1, 0, {"toll": 1})]
    chain = Chain.from_edges(edges, labels={"passing": ["a", "b"], "done": "c"})
    with pytest.warns(MarkovqWarning, match="'toll'.*'passing'") as caught:
        timed = chain.eliminate_zero_time()
    assert (len(caught), timed.reward_names, timed.labels) == (1, ("fuel",), {"done": {"c"}})


def test_a_label_on_a_state_that_can_be_skipped_is_dropped():
    edges = [("s", "m", 1), ("m", "end", HALF, 0), ("m", "end", HALF, 1)]
    with pytest.warns(MarkovqWarning, match="'seen'"):
        assert not Chain.from_edges(edges, labels={"seen": "m"}).eliminate_zero_time().labels


def test_formulas_are_cancelled():
    p, a, t = sympy.symbols("p a t")
    edges = [("s", "u", p, t), ("s", "s", 1 - p, t), ("u", "u", 1 - a, 0)]
    edges += [("u", "end", a * p, 0), ("u", "s", a - a * p, 0)]
    rows = edge_rows(Chain.from_edges(edges).eliminate_zero_time())
    assert rows == [("s", "s", (1 - p) * (1 + p), t, {}), ("s", "end", p**2, t, {})]


def test_underflow_neither_closes_an_exit_nor_passes_for_a_result():
    edges = [(0, 1, 1e-200), (0, 0, 1), (1, 2, 1e-200, 0), (1, 0, 1, 0)]
    assert Chain.from_edges(edges).eliminate_zero_time().edges.target.tolist() == [0, 1]
    edges = [(0, 0, 1, 0), (0, 1, 1e-320, 0), (0, 2, 3e-320, 0)]
    with pytest.raises(AccuracyError, match="Fractions"):
        Chain.from_edges(edges).eliminate_zero_time()


@pytest.mark.parametrize(("degree", "batch"), [(2, 2**18), (2, 16), (60, 2**18)])
def test_sparse_batched_and_dense_elimination_agree_with_a_linear_solve(degree, batch, monkeypatch):
    monkeypatch.setattr(step_matrices, "_BATCH", batch)
    rng, timed, count = np.random.default_rng(1), 40, 300
    source = np.arange(1, count).repeat(degree + 1)
    target = rng.integers(count, size=len(source))
    target[:: degree + 1] = source[:: degree + 1] - 1
    weights = rng.random(len(source))
    chain = Chain.from_arrays(source, target, weights, source < timed, normalize=True)
    P, keep, drop = chain.matrix().toarray(), slice(timed), slice(timed, None)
    detours = P[keep, drop] @ np.linalg.solve(np.eye(count - timed) - P[drop, drop], P[drop, keep])
    found = chain.eliminate_zero_time().matrix().toarray()
    assert found == pytest.approx(P[keep, keep] + detours, abs=1e-13)


def test_a_long_zero_time_ruin():
    inner = np.arange(1, 20_000)
    chain = Chain.from_arrays(np.r_[inner, inner], np.r_[inner - 1, inner + 1], 0.5, 0)
    assert chain.eliminate_zero_time().start[20_000] == pytest.approx(1 / 20_000, rel=1e-13)


def test_the_limit_on_edges_holds_for_the_result():
    edges = [(u, "hub", 1) for u in range(10)] + [("hub", -v, 0.1, 0) for v in range(1, 11)]
    with mq.limits(edges=99), pytest.raises(TooLargeError, match="100 edges"):
        Chain.from_edges(edges).eliminate_zero_time()
