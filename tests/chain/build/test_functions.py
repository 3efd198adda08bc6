"""Chains from a function of the state, from rates, and functions in place of sets of states."""

from fractions import Fraction as F
from itertools import count

import pandas as pd
import polars as pl
import pytest
import sympy
from hypothesis import given, settings

import markovq as mq
from markovq import Chain, MarkovqError
from tests.chain.plain import edge_rows
from tests.chain.strategies import edge_lists


def bet(coins):
    return {coins - 1: F(1, 2), coins + 1: F(1, 2)} if 0 < coins < 5 else {}


@settings(max_examples=25)
@given(edge_lists(rewards=["r"]))
@pytest.mark.parametrize("continuous", [False, True])
def test_a_function_gives_the_chain_of_its_edges(continuous, edges):
    def moves(state):
        return ((v, p, earned) for u, v, p, _, earned in edges if u == state)

    explored = Chain.from_function(moves, "s0", continuous=continuous)
    listed = Chain.from_edges(edges, "s0", continuous=continuous)
    for name in "time", "r":
        assert explored.reward(name).moment(2) == listed.reward(name).moment(2)


def test_repeated_targets_are_separate_outcomes():
    rolls = [("end", F(1, 6), {"eyes": eyes}) for eyes in range(1, 7)]
    die = Chain.from_function(lambda state: rolls if state == "start" else [], "start")
    assert die.reward("eyes").var() == F(35, 12)


def test_a_mapping_of_rewards_may_be_used_again():
    def moves(state, earned={}):  # noqa: B006
        for earned["r"] in (1, 3) if state == 0 else ():
            yield 1, 0.5, earned

    assert Chain.from_function(moves, 0).reward("r").mean() == 2


def test_a_queue_with_rates_of_zero_and_a_loop_that_earns():
    def queue(n):
        yield min(n + 1, 2), F(1), {"lost": int(n == 2), "waiting": n}
        yield n - 1, 2 * (n > 0), {"waiting": n}

    chain = Chain.from_function(queue, 0, continuous=True, accruing=["waiting"])
    assert chain.stationary_distribution() == {0: F(4, 7), 1: F(2, 7), 2: F(1, 7)}
    assert chain.mean_reward("lost", horizon=7e9) == pytest.approx(1e9)
    assert chain.mean_reward("waiting", horizon=7e9) == pytest.approx(4e9)


def test_starts_labels_and_formulas():
    chain = Chain.from_function(bet, {1: F(1, 4), 3: F(3, 4)}, labels={"won": lambda n: n == 5})
    assert chain.hitting_probability("won") == F(1, 2)
    assert Chain.from_function(bet, 0).states == [0]
    p = sympy.Symbol("p")
    coin = Chain.from_function(lambda s: {} if s else {None: 1 - p, "heads": p}, None)
    assert coin.absorption_time().mean() == 1 / p


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda: {0: 0.5, 1: 0.2}, r"'odd' \(sum 0.7\).*continuous=True"),
        (lambda: {0: 1.5, 1: -0.5}, "'odd' -> 1 is -0.5"),
        (lambda: {0: "1"}, "'odd' -> 0 is '1'; that is text"),
        (lambda: {0: float("nan")}, "'odd' -> 0 is nan"),
        (lambda: [(0, [0.5, 0.5])], "'odd' -> 0 is"),
        (lambda: [(0, 1, {"r": None})], "reward 'r' of 'odd' -> 0"),
        (lambda: [([0], 1)], "state 'odd' uses a value that is not hashable"),
        (lambda: {(0, []): 1}, "state 'odd' uses a value that is not hashable"),
        (lambda: None, "state 'odd', the function gives None.*give {}"),
        (lambda: ("ab", 1), "state 'odd', the function gives the move 'ab'"),
        (lambda: [(0, 1, 5)], r"state 'odd', the function gives the move \(0, 1, 5\)"),
    ],
)
def test_a_bad_row_names_its_state(row, message):
    def moves(state):
        return row() if state == "odd" else {"odd": 1} if state == "start" else {}

    with pytest.raises(MarkovqError, match=message):
        Chain.from_function(moves, "start")


def test_other_bad_arguments():
    with pytest.raises(MarkovqError, match=r"\[0\] cannot name a state"):
        Chain.from_function(bet, [0])
    with pytest.raises(MarkovqError, match="give a function"):
        Chain.from_function({0: {1: 1}}, 0)
    with pytest.raises(ZeroDivisionError, match="out of the state 0"):
        Chain.from_function(lambda n: {n - 1: n / n}, 3)


@pytest.mark.parametrize(
    ("moves", "start", "message"),
    [
        (lambda s: {(s[0] + 1,): 1}, (0,), r"limit is 1,000.*the state \(\d+,\)"),
        (lambda s: ((n, 1) for n in count()), "hub", "may never end.*the state 'hub'"),
        (lambda s: {s + "x" * 1000: 1}, "", "more memory.*the state 'xxx"),
        (lambda n: {n << 9000: 1}, 1, "more memory.*thousands of digits"),
    ],
    ids=["states", "moves", "names", "numbers"],
)
def test_a_function_that_never_ends_names_a_state(moves, start, message, monkeypatch):
    monkeypatch.setattr(mq.Limits, "states", 1_000)
    with mq.limits(states=1_000), pytest.raises(mq.TooLargeError, match=message):
        Chain.from_function(moves, start)


def test_rates_as_edges_frames_and_a_generator():
    rates = [("up", "worn", 2), ("worn", "up", 3), ("worn", "down", 1), ("up", "up", 9)]
    expected = Chain.from_generator([[-2, 2, 0], [3, -4, 1], [0, 0, 0]], ["up", "worn", "down"])
    columns = ["from", "to", "Rate"]
    for edges in (
        rates,
        pd.DataFrame(rates, columns=columns),
        pl.DataFrame(rates, columns, orient="row"),
    ):
        chain = Chain.from_edges(edges, continuous=True)
        assert (edge_rows(chain), chain.holding) == (edge_rows(expected), "exponential")
    assert Chain.from_edges([(0, 1, 4, {"c": 3})], continuous=True).reward("c").mean() == 3
    with pytest.raises(MarkovqError, match="both a rate and a duration"):
        Chain.from_edges([(0, 1, 4, 2)], continuous=True)
    with pytest.raises(MarkovqError, match="rate of 0 -> 0 is -4"):
        Chain.from_edges([(0, 1, 4), (0, 0, -4)], continuous=True)


@pytest.mark.parametrize(
    "ask",
    [
        lambda c, states: c.hitting_probability(states),
        lambda c, states: c.hitting_probability([states, 0] if callable(states) else [*states, 0]),
        lambda c, states: c.absorption_time(given=states).mean(),
        lambda c, states: c.mean_absorption_times(states),
        lambda c, states: c.absorb_at(states).absorbing_states,
        lambda c, states: c.without(states).states,
        lambda c, states: c.lump(states).states,
        lambda c, states: c.is_lumpable([states, [0, 1, 2, 3]]),
        lambda c, states: c.attribution(states),
        lambda c, states: c.sensitivities(target=states),
        lambda c, states: dict(c.analyze(target=states, given=states, removal_effects=states)),
    ],
)
def test_a_function_serves_as_its_set_of_states(ask):
    chain = Chain.from_function(bet, 2)
    assert ask(chain, lambda coins: coins > 3) == ask(chain, [4, 5])


def test_a_function_is_named_in_titles_and_errors_and_gets_plain_names():
    def rich(coins):
        return coins > 3

    chain = Chain.from_function(bet, 2)
    assert "Reaching rich" in repr(chain.analyze(target=rich))
    assert "Reaching the chosen states" in repr(chain.analyze(target=lambda n: n > 3))
    with pytest.raises(TypeError, match="for the state 2"):
        chain.hitting_probability(lambda state: state[0])
    paths = Chain.from_sequences([["ad", "site", "paid"], ["mail", "site", "left"]], order=2)
    assert paths.hitting_probability(lambda name: name.startswith("a")) == 0.5
    assert Chain.from_edges([(int, bool, 0.5), (int, str, 0.5)]).hitting_probability(bool) == 0.5
