"""Where a chain is at a given time, what it has earned by then, and its long run."""

import math
from collections import Counter
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm

import markovq as mq
from markovq import Chain, MarkovqError, MarkovqWarning, TooLargeError
from markovq.chain.queries.over_time import by_ticks
from tests.chain.strategies import as_floats, chains

pytestmark = pytest.mark.filterwarnings("ignore:This chain moves only in whole steps")
p, d = sympy.symbols("p d")
few = settings(max_examples=25)
COHORT = [
    (u, v, F(share, 100), 1, {"cost": cost, "qaly": F(qaly, 10)})
    for u, cost, qaly, row in [
        ("well", 200, 10, {"well": 85, "ill": 10, "dead": 5}),
        ("ill", 3000, 6, {"ill": 70, "dead": 30}),
    ]
    for v, share in row.items()
]


def close(expected, tolerance=1e-11):
    return pytest.approx(expected, rel=tolerance, abs=1e-14)


def plainly(chain, until, name="time", discount=0):
    """Return the states' probabilities at `until` and the reward before it, by dense algebra."""
    edges, size = as_floats(chain).edges, len(chain)
    amounts = edges.duration if name == "time" else edges.rewards[name]
    instant = np.zeros((size, size))
    zero = edges.duration == 0
    np.add.at(instant, (edges.source[zero], edges.target[zero]), edges.probability[zero])
    closure = np.linalg.inv(np.eye(size) - instant)
    arrivals, where, earned = {F(0): np.eye(size)[chain.index("s0")]}, Counter(), 0
    while arrivals:
        visits = arrivals.pop(time := min(arrivals)) @ closure
        for state in chain.absorbing_states:
            where[state] += visits[chain.index(state)]
        for row, length in enumerate(chain.edges.duration):
            mass = visits[edges.source[row]] * edges.probability[row]
            amount = min(amounts[row], until - time) if name == "time" else amounts[row]
            earned += mass * amount * (1 + discount) ** -float(time) * (time < until)
            if time + length > until:
                where[chain.states[edges.source[row]]] += mass
            elif length:
                arrivals.setdefault(time + length, np.zeros(size))[edges.target[row]] += mass
    return {state: where[state] for state in chain.states}, float(earned)


def time_passes(chain):
    timed = {chain.states[at] for at in chain.edges.source[chain.edges.duration != 0]}
    return all(members & timed for members in chain.closed_classes())


mixed_chains = st.sampled_from(
    [(1,), (0, 1, 2), (0, F(1, 2), 3), (1, F(14142, 10**4), 10**9)]
).flatmap(
    lambda durations: chains(durations=durations, absorbing=False, rewards=["r"]).filter(
        time_passes
    )
)
times = st.sampled_from([0, F(1, 4), 1, F(5, 2), 6])


@few
@given(mixed_chains, times)
def test_state_probabilities_agree_with_plain_algebra(chain, time):
    exact, expected = chain.state_probabilities(time), plainly(chain, time)[0]
    assert sum(exact.values()) == 1
    assert {state: float(share) for state, share in exact.items()} == close(expected)
    assert as_floats(chain).state_probabilities([7, float(time)])[float(time)] == close(expected)


@few
@given(mixed_chains, times, st.sampled_from(["time", "r"]), st.sampled_from([0, F(1, 10)]))
@pytest.mark.filterwarnings("ignore:This answer is too costly")
def test_rewards_up_to_a_horizon_agree_with_plain_algebra(chain, horizon, name, discount):
    expected = plainly(chain, horizon, name, discount)[1]
    for c in chain, as_floats(chain):
        assert float(c.mean_reward(name, horizon=horizon, discount=discount)) == close(expected)


@few
@given(chains(durations=(0, 1, 2), absorbing=False, rewards=["r"]).filter(time_passes))
def test_a_discounted_total_is_the_limit_of_far_horizons(chain):
    for name in "time", "r":
        exact = chain.mean_reward(name, discount=F(1, 2))
        assert isinstance(exact, F)
        assert as_floats(chain).mean_reward(name, discount=0.5) == close(float(exact))
        assert as_floats(chain).mean_reward(name, horizon=150, discount=0.5) == close(float(exact))


@few
@given(chains(durations=(0, 1, 3), absorbing=False).filter(time_passes))
def test_the_long_run_is_the_mean_over_a_far_period(chain):
    shares = chain.stationary_distribution()
    assert sum(shares.values()) == 1
    table = as_floats(chain).state_probabilities(range(10**9, 10**9 + 61))
    mean = {state: np.mean([row[state] for row in table.values()][1:]) for state in chain.states}
    assume(table[10**9] == pytest.approx(table[10**9 + 60]))
    assert mean == close({state: float(share) for state, share in shares.items()}, 1e-9)


@few
@given(chains(holding="exponential", durations=(0, 1, F(1, 3)), rewards=["r"]), times)
def test_continuous_time_agrees_with_the_absorption_time(chain, time):
    floats, total = as_floats(chain), chain.absorption_time()
    shares = chain.state_probabilities(time)
    assert sum(shares[end] for end in chain.absorbing_states) == close(float(total.cdf(time)))
    for name in "time", "r":
        assert floats.mean_reward(name, horizon=1e5) == close(floats.reward(name).mean())
        far = floats.mean_reward(name, horizon=300, discount=0.2)
        assert far == close(floats.mean_reward(name, discount=0.2))


@pytest.mark.parametrize("time", [0.01, 2.7, 4321.5])
def test_continuous_time_agrees_with_the_matrix_exponential(time):
    rates = np.array([[-2.001, 2, 0.001], [30, -30, 0], [0, 0, 0]])
    jumps = Chain.from_generator(rates).edges
    columns = jumps.source, jumps.target, jumps.probability, jumps.duration
    rent, fee = np.where(jumps.source == 1, 5 * jumps.duration, 0), 7.0 * (jumps.target == 1)
    chain = Chain.from_arrays(
        *columns, rewards={"both": rent + fee}, accrued={"both": rent}, holding="exponential"
    )
    assert list(chain.state_probabilities(time).values()) == close(expm(rates * time)[0], 1e-9)

    def gain(t):
        return expm(rates * t)[0] @ [14, 5, 0] * 1.001**-t

    expected = sum(quad(gain, *ends)[0] for ends in [(0, min(time, 1)), (min(time, 1), time)])
    assert chain.mean_reward("both", horizon=time, discount=0.001) == close(expected, 1e-8)


def test_a_cohort_with_costs():
    chain = Chain.from_edges(COHORT)
    for name, discounted, first_ten in [
        ("cost", 6346.464646, 5300.825569),
        ("qaly", 6.762626, 6.200169),
    ]:
        assert float(chain.mean_reward(name, discount=F(3, 100))) == close(discounted, 1e-7)
        assert float(chain.mean_reward(name, horizon=10)) == close(first_ten, 1e-7)
    assert chain.mean_reward("time", horizon=F(3, 2)) == 1 + F(95, 200)
    assert chain.mean_reward("cost", horizon=math.inf) == chain.reward("cost").mean()


@pytest.mark.parametrize(("length", "horizon"), [(900, 800), (2_000, 1_500), (10**9, 10**6)])
@pytest.mark.filterwarnings("ignore:A discount above 1")
def test_a_long_step_is_clipped_however_steep_the_discount(length, horizon):
    chain = Chain.from_edges([(0, 1, 1), (1, 0, 1, length)])
    assert chain.mean_reward("time", horizon=horizon, discount=1.5) == close(
        1 + (horizon - 1) / 2.5
    )


def test_formulas():
    coin = Chain.from_edges([("a", "a", 1 - p, 1, {"c": 1}), ("a", "b", p, 1, {"c": 1})])
    assert coin.state_probabilities(3)["a"] == (1 - p) ** 3
    assert sympy.cancel(coin.mean_reward("c", discount=d) - (1 + d) / (p + d)) == 0
    assert sympy.cancel(coin.mean_reward("c", horizon=2, discount=d) - 1 - (1 - p) / (1 + d)) == 0
    wait = Chain.from_generator([[-p, p], [0, 0]])
    assert sympy.simplify(wait.mean_reward("time", discount=d) - 1 / (p + sympy.log(1 + d))) == 0
    shifts = Chain.from_edges([(0, 1, 1, p), (1, 0, 1, d)])
    assert shifts.stationary_distribution() == {0: p / (p + d), 1: d / (p + d)}
    for chain, message in (wait, "no rational function"), (shifts, "symbols in its durations"):
        with pytest.raises(MarkovqError, match=message):
            chain.state_probabilities(1)
    with pytest.raises(TooLargeError, match="earlier time"):
        coin.state_probabilities(10**9)


def test_far_times_keep_fractions_while_they_are_short():
    cycle = Chain.from_edges([(0, 1, F(1), 2, {"r": 1}), (1, 0, F(1), 1)])
    assert cycle.state_probabilities([10**9, 10**9 + 1]) == {
        10**9: {0: 1, 1: 0},
        10**9 + 1: {0: 0, 1: 1},
    }
    assert cycle.mean_reward("r", horizon=10**9) == 333_333_334
    assert cycle.mean_reward("time", horizon=10**9) == 10**9
    with pytest.warns(MarkovqWarning, match="too costly as fractions"):
        assert Chain.from_edges(COHORT).state_probabilities(10**9) == {
            "well": 0,
            "ill": 0,
            "dead": 1,
        }


def test_a_tiny_exit_keeps_its_digits_at_far_times():
    chain = Chain.from_edges([(0, 1, 1), (1, 0, 1.0), (1, 2, 1e-20)])
    assert chain.state_probabilities(10**9)[2] == pytest.approx(5e-12, rel=1e-10)
    assert chain.state_probabilities(2 * 10**20)[0] == close(math.exp(-1))
    stiff = Chain.from_generator([[-1e6, 1e6, 0], [1e6, -1e6, 2e-9], [0, 0, 0]], normalize=True)
    assert stiff.state_probabilities(1e9)[2] == close(-math.expm1(-1))


def walk(size, up, down, holding="fixed", ends=True):
    """A random walk from the middle. Without `ends`, it is reflected at them."""
    inner = np.arange(ends, size - ends)
    source, target = np.tile(inner, 3), np.concatenate([inner + 1, inner - 1, inner])
    probability = np.repeat([up, down, 1 - up - down], len(inner))
    rewards = {"r": source / size}
    columns = source, target.clip(0, size - 1), probability
    return Chain.from_arrays(*columns, start={size // 3: 1}, rewards=rewards, holding=holding)


@pytest.mark.parametrize(
    "chain",
    [
        walk(300, 0.25, 0.25),
        walk(300, 0.5, 0.5),
        walk(300, 0.251, 0.25, ends=False),
        walk(300, 0.5, 0.5, "exponential"),
    ],
    ids=["lazy", "periodic", "recurrent", "continuous"],
)
def test_mode_expansions_agree_with_squaring(chain, monkeypatch):
    def answers():
        table = chain.state_probabilities([5_001, 70_003, 10**6])
        rewards = [chain.mean_reward("r", horizon=200_001, discount=x) for x in (0, 1e-5)]
        return np.array([list(row.values()) for row in table.values()]), rewards

    shares, rewards = answers()
    monkeypatch.setattr(by_ticks, "_squaring_seconds", lambda clock, last: math.inf)
    monkeypatch.setattr(by_ticks, "_QUICK", 0.05)
    with mq.limits(horizon=40_000):  # which stepping alone would pass
        expanded_shares, expanded_rewards = answers()
    assert abs(expanded_shares - shares).sum(axis=1).max() < 1e-10
    assert expanded_rewards == close(rewards, 1e-10)


def test_a_mode_expansion_does_not_multiply_a_small_miss(monkeypatch):
    """The modes of a fast swing are found with few digits, and both orders find the same."""
    edges = [(0, 1, 1, 2), (1, 0, 1 - 2e-9, 2), (1, 0, 1e-9, 0), (1, 2, 1e-9, 1)]
    edges += [(2, 1, 1e-9, 1), (2, 2, 1 - 2e-9, 2), (2, 0, 1e-9, 2)]
    chain = Chain.from_edges(edges, 1)
    expected = chain.state_probabilities([16_001, 65_001])
    monkeypatch.setattr(by_ticks, "_squaring_seconds", lambda clock, last: math.inf)
    monkeypatch.setattr(by_ticks, "_QUICK", 0.005)
    for time, shares in chain.state_probabilities(list(expected)).items():
        assert shares == pytest.approx(expected[time], rel=0, abs=1e-10)


@pytest.mark.parametrize("discount", [0, 1e-9, 3e-7])
def test_a_chain_that_rarely_moves_is_followed_by_its_moves(discount, monkeypatch):
    """Equal stages have no modes to expand in."""
    chain, times = walk(90, 4e-8, 0), [0, 1, 7, 10**5, 10**9]

    def answers():
        shares = [list(row.values()) for row in chain.state_probabilities(times).values()]
        return [*np.ravel(shares), chain.mean_reward("r", horizon=10**9, discount=discount)]

    by_squaring = answers()
    monkeypatch.setattr(by_ticks, "_squaring_seconds", lambda clock, last: math.inf)
    with mq.limits(horizon=1_000):
        assert answers() == close(by_squaring)


def test_a_long_period_that_empties_does_not_hide_a_short_one(monkeypatch):
    ring = [(at, (at + 1) % 31, 0.5) for at in range(31)] + [(at, "a", 0.5) for at in range(31)]
    pairs = [("a", "b", 1), ("b", "a", 1)]
    monkeypatch.setattr(by_ticks, "_squaring_seconds", lambda clock, last: math.inf)
    monkeypatch.setattr(by_ticks, "_QUICK", 0.05)
    with mq.limits(horizon=5_000):
        assert Chain.from_edges(ring + pairs).state_probabilities(10**9)["a"] == close(1 / 3)


def test_large_chains_reach_far_times():
    size = 50_000
    assert walk(size, 0.5, 0).state_probabilities(1e9)[size - 1] == 1
    assert walk(size, 0.5, 0).mean_reward("time", horizon=1e9) == close(2 * (size - 1 - size // 3))
    ring = Chain.from_arrays(np.arange(size), np.arange(1, size + 1) % size, 1.0)
    assert ring.state_probabilities(10**9 + 7)[7] == 1


def test_a_lasting_swing_is_refused_rather_than_smoothed_away():
    states = np.arange(size := 6_000)
    ring = Chain.from_arrays(
        np.tile(states, 2),
        np.append((states + 1) % size, states),
        np.repeat([1 - 1e-9, 1e-9], size),
    )
    with mq.limits(horizon=300_000), pytest.raises(TooLargeError, match="settles so slowly"):
        ring.state_probabilities(10**7)


def test_floats_reach_the_times_that_they_print_as():
    line = Chain.from_edges([(at, at + 1, 1, 0.1) for at in range(9)])
    assert [line.state_probabilities(t)[3] for t in (0.299, 0.3, 0.1 + 0.2, 0.4)] == [0, 1, 1, 0]


def test_the_long_run_of_several_classes_and_of_rare_states():
    edges = [("s", "end", F(1, 4)), ("s", "a", F(3, 4)), ("a", "b", 1, 2), ("b", "a", 1)]
    shares = {"s": 0, "end": F(1, 4), "a": F(1, 2), "b": F(1, 4)}
    assert Chain.from_edges(edges).stationary_distribution() == shares
    assert Chain.from_edges(edges).stationary_distribution("b")["b"] == F(1, 3)
    drifting = walk(2_000, 0.75, 0.25, ends=False).stationary_distribution()
    assert [drifting[1_999], drifting[1_899]] == pytest.approx([2 / 3, 2 / 3**101], rel=1e-11)


def test_answers_over_time_come_by_the_own_names():
    young, old = [[F(9, 10), F(1, 10)], [0, 1]], [[F(1, 2), F(1, 2)], [F(1, 4), F(3, 4)]]
    chain = Chain.from_matrices([young, old], ["well", "ill"])
    assert chain.state_probabilities(2) == {"well": F(19, 40), "ill": F(21, 40)}
    assert chain.state_probabilities(1, start="ill") == {"well": 0, "ill": 1}
    assert chain.stationary_distribution() == {"well": F(1, 3), "ill": F(2, 3)}


def test_a_start_that_has_ended():
    for holding in "fixed", "exponential":
        chain = Chain.from_edges([("a", "b", 1)], "b", holding=holding)
        assert chain.state_probabilities(1e9) == chain.stationary_distribution() == {"a": 0, "b": 1}
        assert chain.mean_reward("time", horizon=5) == chain.mean_reward("time", discount=1) == 0


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda c: c.state_probabilities(-1), "from 0"),
        (lambda c: c.state_probabilities([1, math.nan]), "from 0"),
        (lambda c: c.state_probabilities([[1]]), "from 0"),
        (lambda c: c.state_probabilities("3"), "from 0"),
        (lambda c: c.state_probabilities(math.inf), "stationary_distribution"),
        (lambda c: c.state_probabilities(range(10**9)), "fewer times"),
        (lambda c: c.mean_reward("cots"), "Did you mean 'cost'"),
        (lambda c: c.mean_reward("cost", horizon=-1), "horizon is -1"),
        (lambda c: c.mean_reward("cost", discount=-0.1), "such as 0.03"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(MarkovqError, match=message):
        ask(Chain.from_edges(COHORT))


@pytest.mark.parametrize("asked", [{"horizon": 3}, {"discount": 1}])
def test_a_reward_for_staying_absorbed_is_not_dropped_unseen(asked):
    falls = ("well", "ill", 1, 1, {"cost": 1, "fee": 2})
    stays = ("ill", "ill", 1, 1, {"cost": 5})
    by_age = Chain._from_periods(
        ["well", "ill"], [60], [0, 0], [0, 1], [1, 1], [1, 1], rewards={"cost": [1, 5]}
    )
    chain = Chain.from_edges([falls, stays])
    for one in (chain, chain.lump(), by_age):
        with pytest.warns(MarkovqWarning, match="'cost' was also given.*split that state"):
            assert one.mean_reward("cost", **asked) == 1
    assert (chain.mean_reward("cost"), chain.mean_reward("fee", **asked)) == (1, 2)
    split = [(u, v, *stays[2:]) for u, v in [("ill", "still"), ("still", "ill")]]
    cured = Chain.from_edges([falls, *split]).mean_reward("cost", **asked)
    assert cured == close(11 if "horizon" in asked else 6)


def test_time_must_pass():
    stuck = Chain.from_edges([(0, 1, 1), (1, 2, 1, 0), (2, 1, 1, 0)])
    for ask in (
        stuck.stationary_distribution,
        lambda: stuck.state_probabilities(2),
        lambda: stuck.mean_reward("time", discount=0.1),
    ):
        with pytest.raises(MarkovqError, match="time stops"):
            ask()


def test_a_large_tangled_chain_with_a_slow_leak():
    size, generator = 5_000, np.random.default_rng(0)
    source = np.arange(size).repeat(5)
    target = np.where(np.arange(5 * size) % 5, generator.integers(size, size=5 * size), size)
    chain = Chain.from_arrays(source, target, np.where(target == size, 1e-9, (1 - 1e-9) / 4))
    expected = -math.expm1(10**9 * math.log1p(-1e-9))
    assert chain.state_probabilities(10**9)[size] == close(expected, 1e-9)


@pytest.mark.parametrize("length", [1, F(1, 12)])
@pytest.mark.parametrize(
    ("cycles", "discount"), [(0, 0), (1, 0), (7, 0.03), (None, 0), (None, 0.5)]
)
def test_the_half_cycle_correction_is_the_trapezoid_rule(length, cycles, discount):
    chain = Chain.from_edges([(*edge[:3], length, edge[4]) for edge in COHORT])
    times = [length * at for at in range(400 if cycles is None else cycles + 1)]
    shares, horizon = as_floats(chain).state_probabilities(times), cycles and cycles * length
    for name, well, ill in ("cost", 200, 3000), ("time", length, length):
        curve = [
            (x["well"] * well + x["ill"] * ill) / (1 + discount) ** t for t, x in shares.items()
        ]
        for c in chain, as_floats(chain):
            found = c.mean_reward(name, horizon=horizon, discount=discount, half_cycle=True)
            assert found == close(np.trapezoid(curve))


def test_half_cycles_as_formulas_and_after_a_choice():
    edges = [("s", "a", F(1, 2), 0), ("s", "b", F(1, 2), 0), ("a", "a", 1 - p), ("a", "b", p)]
    assert Chain.from_edges(edges).mean_reward("time", half_cycle=True).equals((2 - p) / (4 * p))


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (Chain.from_edges([(0, 0, 0.5, {"c": 1}), (0, 1, 0.5)]), "depends on the move out of 0"),
        (Chain.from_edges([(0, 1, 1, 0, {"c": 1}), (1, 2, 1)]), "depends on the move out of 0"),
        (Chain.from_edges([(0, 1, 1, 2, {"c": 1}), (1, 2, 1)]), "all last the same"),
        (Chain.from_edges([(0, 1, 1, 2, {"c": 1})]), "whole number of steps"),
        (Chain.from_edges([(0, 1, 1, {"c": 1})], continuous=True), "no cycle"),
    ],
)
def test_half_cycles_are_refused_where_they_mean_nothing(chain, message):
    with pytest.raises(MarkovqError, match=message):
        chain.mean_reward("c", horizon=3, half_cycle=True)


def test_half_a_step_is_not_silently_no_step():
    with pytest.warns(MarkovqWarning, match="at the time 0.5 it is where it was at 0"):
        assert Chain.from_edges(COHORT).state_probabilities(0.5)["well"] == 1
