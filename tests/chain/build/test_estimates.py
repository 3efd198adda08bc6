"""Chains from observed paths and moves, of any order, and with one matrix for each period."""

import pickle
from collections import Counter
from fractions import Fraction as F
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from markovq import Chain, MarkovqError, MarkovqWarning

JOURNEYS = [["ad", "site", "paid"]] * 3 + [["mail", "site", "left"]] * 3
finished_paths = st.lists(
    st.tuples(st.lists(st.integers(0, 2), min_size=1, max_size=6), st.sampled_from("xy")).map(
        lambda drawn: [*drawn[0], drawn[1]]
    ),
    min_size=1,
    max_size=6,
)


def test_a_second_order_chain_answers_by_the_names_in_the_paths():
    chain = Chain.from_sequences(JOURNEYS, exact=True, order=2)
    assert chain.states == [("ad",), ("ad", "site"), "paid", ("mail",), ("mail", "site"), "left"]
    assert chain.labels["site"] == {("ad", "site"), ("mail", "site")}
    assert chain.absorption_probabilities("ad") == {"paid": 1, "left": 0}
    assert chain.hitting_probability("paid", "site") == F(1, 2)
    assert chain.hitting_probability("paid", ("mail", "site")) == 0
    assert chain.expected_visits() == {"ad": F(1, 2), "site": 1, "mail": F(1, 2)}
    assert chain.mean_absorption_times("paid") == {"ad": 2, "site": 1, "paid": 0}
    assert chain.absorb_at("site").absorption_probabilities() == {"site": 1, "paid": 0, "left": 0}
    assert Chain.from_sequences(JOURNEYS, "mail", order=2).start == {("mail",): 1}


@given(finished_paths, st.integers(1, 4))
def test_any_order_is_the_first_order_of_the_histories(paths, order):
    histories = [
        [*(tuple(path[max(0, at + 1 - order) : at + 1]) for at in range(len(path) - 1)), path[-1]]
        for path in paths
    ]
    chain = Chain.from_sequences(paths, exact=True, order=order)
    if order > 1:
        plain = Chain.from_sequences(histories, exact=True)
        assert dict(chain.graph.edges) == dict(plain.graph.edges)
    # The estimate reproduces the mean counts of the paths themselves.
    seen = Counter(state for path in paths for state in path[:-1])
    assert chain.expected_visits() == {state: F(n, len(paths)) for state, n in seen.items()}


@pytest.mark.parametrize("order", [2, 3, 10**9])
def test_a_history_that_only_ended_a_path_does_not_absorb(order):
    paths = [["a", "b", "end"], ["c", "b", "b"], ["c", "a"]]
    assert Chain.from_sequences(paths, order=order).absorbing_states == ["end"]
    assert Chain.from_sequences(paths, order=order).hitting_probability("end") == 1


@pytest.mark.parametrize("order", [0, 1.5, "2", True])
def test_bad_orders(order):
    with pytest.raises(MarkovqError, match="whole number"):
        Chain.from_sequences(JOURNEYS, order=order)


def test_gaps_and_counts():
    states, visited = ["new", "trial", "paid", "left"], [0, 1, -1, 2, 0, 1, 3, -1, 1, 2, 0, 2]
    chain = Chain._from_paths(states, visited, [4, 3, 3, 2], counts=[1, 1, 3, 0], exact=True)
    assert chain.start == {"new": F(2, 5), "trial": F(3, 5)}
    assert chain.absorption_probabilities("new") == {"paid": F(3, 4), "left": F(1, 4)}


def test_rates_are_moves_over_the_time_spent():
    times = [0, 1000, 1826, 2008, 0, 1096, 1643]
    chain = Chain._from_paths("hld", [0, 0, 1, 2, 0, 1, 2], [4, 3], times=times, exact=True)
    assert (chain.holding, chain.absorption_time().mean()) == ("exponential", F(3651, 2))
    moves = Chain._from_moves(
        "hld", [0, 0, 1], [0, 1, 2], counts=[1, 2, 2], spent=[1000, 1922, 729]
    )
    assert moves.absorption_time().mean() == 1825.5


def stepped(matrices, start, steps):
    row, rows = np.eye(len(matrices[0]))[start], []
    for step in range(steps):
        rows.append(row)
        row = row @ matrices[min(step, len(matrices) - 1)]
    return np.array(rows)


def test_periods_agree_with_multiplying_the_matrices():
    matrices = np.random.default_rng(1).dirichlet(np.ones(3), (4, 3))
    matrices[:, 2], matrices[1, 1] = (0, 0, 1), (0, 1, 0)
    chain = Chain.from_matrices(matrices, ["well", 7, "dead"])
    for at, name in enumerate(["well", 7]):
        visits = stepped(matrices, at, 400).sum(axis=0)
        assert chain.expected_visits(name) == pytest.approx({"well": visits[0], 7: visits[1]})
        assert chain.mean_absorption_times()[name] == pytest.approx(visits[:2].sum())
    assert chain.absorbing_states == ["dead"]


def test_periods_keep_fractions_and_formulas():
    p = sympy.Symbol("p")
    ages = {60: [[F(9, 10), F(1, 10)], [0, 0]], 61: [[F(7, 10), F(3, 10)], [0, 1]]}
    chain = Chain.from_matrices(ages | {62: np.array([[0, 1], [0, 1]])}, ["well", "dead"])
    assert chain.absorption_time("well").mean() == F(253, 100)
    assert chain.absorption_time((61, "well")).mean() == F(17, 10)
    formula = Chain.from_matrices([[[p, 1 - p], [0, 1]], [[0, 1], [0, 1]]])
    assert formula.mean_absorption_times() == {0: 1 + p, 1: 0}


def test_a_state_may_absorb_from_some_period_on():
    chain = Chain.from_matrices([[[0.5, 0.5], [0, 1]], np.eye(2), np.eye(2)], ["in", "out"])
    assert chain.absorption_probabilities("in") == {"in": 0.5, "out": 0.5}
    assert chain.absorption_time().mean() == 1


def test_staying_for_a_period_keeps_its_reward():
    chain = Chain._from_periods("ab", [1, 2], [0, 1], [0, 0], [0, 1], [1, 1], rewards={"c": [5, 2]})
    assert chain.reward("c").mean() == 7


def test_frames_of_periods_are_matched_by_name():
    first = pd.DataFrame([[0.5, 0.5]], ["a"], ["a", "b"])
    second = pd.DataFrame([[1.0, 0, 0], [1.0, 0, 0]], ["b", "a"], ["z", "a", "b"])
    assert Chain.from_matrices([first, second]).absorption_time().mean() == 2


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ([], "no matrices"),
        ([[0.5, 0.5], [0, 1]], "In period 0"),
        ([np.eye(2), np.eye(3)], "same size"),
        ([np.eye(2), [[0.5, 0.2], [0, 1]]], r"\(1, 0\) \(sum 0.7\)"),
    ],
)
def test_bad_periods(matrices, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_matrices(matrices)


def test_a_pickle_keeps_the_names():
    chain = pickle.loads(pickle.dumps(Chain.from_sequences(JOURNEYS, order=2)))
    assert chain.hitting_probability("paid", "ad") == 1


def test_without_shares_out_the_moves():
    edges = [("B", "B", F(3, 5)), ("B", "D", F(1, 5)), ("B", "NR", F(1, 5))]
    chain = Chain.from_edges(edges, {"B": F(1, 2), "NR": F(1, 2)}, labels={"bad": ["D", "NR"]})
    rated = chain.without("NR")
    assert (rated.states, rated.start, rated.labels) == (["B", "D"], {"B": 1}, {"bad": {"D"}})
    assert rated.absorption_time().mean() == 4
    with pytest.raises(MarkovqError, match="follow 'B'"):
        chain.without("bad")
    with pytest.raises(MarkovqError, match="every state"):
        chain.without(["B", "bad"])
    line = Chain.from_edges([(u, v, 1) for u, v in pairwise("abc")])
    with pytest.warns(MarkovqWarning, match="now starts in 'b'"):
        assert line.without("a").start == {"b": 1}


def test_without_keeps_the_other_rates():
    edges = [("B", to, F(1, 2), F(1, 4), {"rent": 1, "fee": 3}) for to in ("D", "NR")]
    rated = Chain.from_edges(edges, holding="exponential", accruing=["rent"]).without("NR")
    assert [rated.reward(name).mean() for name in ("time", "rent", "fee")] == [F(1, 2), 2, 3]


def test_without_takes_an_own_name():
    paths = [*JOURNEYS, ["ad", "spam", "left"], ["mail", "spam", "paid"]]
    chain = Chain.from_sequences(paths, exact=True, order=2).without("spam")
    assert chain.expected_visits("ad") == {"ad": 1, "site": 1, "mail": 0}
