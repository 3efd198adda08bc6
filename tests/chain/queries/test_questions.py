import math
import subprocess
import sys
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings

import markovq as mq
from markovq import Chain
from markovq.chain.queries import questions
from tests.chain.plain import outcomes
from tests.chain.solved_plainly import product_moment, ruin
from tests.chain.strategies import as_floats, chains

p, a, z = sympy.symbols("p a z")
timed = chains(durations=(0, 1, 2, F(1, 2)), rewards=("cost",))


def close(expected, rel=1e-13):
    return pytest.approx(expected, rel=rel, abs=0)


def fractions(*edges):
    return Chain.from_edges([(u, v, F(w), *rest) for u, v, w, *rest in edges])


def both(chain):
    assume(chain.kind == "exact")
    return chain, as_floats(chain)


def agree(found, expected):
    """Exactly for fractions, to rounding for floats."""
    exact, rounded = found
    assert exact == expected
    assert isinstance(exact, F)
    assert rounded == pytest.approx(float(expected), rel=1e-12, abs=1e-14)


@settings(max_examples=20)
@given(timed)
def test_moments_and_covariance_match_the_textbook(chain):
    pair = both(chain)
    time, cost, square, cube, mixed = (
        product_moment(chain, names)["s0"]
        for names in (["time"], ["cost"], ["time"] * 2, ["time"] * 3, ["time", "cost"])
    )
    agree([c.absorption_time().mean() for c in pair], time)
    agree([c.reward("cost").mean() for c in pair], cost)
    agree([c.absorption_time().var() for c in pair], square - time**2)
    agree([c.absorption_time().moment(3) for c in pair], cube)
    agree([c.covariance("time", "cost") for c in pair], mixed - time * cost)
    assert chain.mean_rewards("cost") == product_moment(chain, ["cost"])


@settings(max_examples=20)
@given(timed)
def test_outcomes_and_the_time_given_each(chain):
    pair = both(chain)
    for end in chain.absorbing_states:
        chance, first, second = (product_moment(chain, ["time"] * k, end)["s0"] for k in range(3))
        agree([c.absorption_probabilities()[end] for c in pair], chance)
        agree([c.hitting_probability(end) for c in pair], chance)
        if chance:
            times = [c.absorption_time(given=end) for c in pair]
            agree([t.mean() for t in times], first / chance)
            agree([t.var() for t in times], second / chance - (first / chance) ** 2)


@settings(max_examples=20)
@given(chains(durations=(0, 1, 2), rewards=("cost",)))
def test_joint_generating_function(chain):
    expected = sum(outcomes(chain, reward="cost").values())
    agree([c.pgf(time=F(2, 3), cost=F(3, 7)) for c in both(chain)], expected)
    assert chain.pgf(time=z, cost=a).subs({z: F(2, 3), a: F(3, 7)}) == expected


@settings(max_examples=20)
@given(chains(absorbing=False))
def test_visits_and_the_fundamental_matrix_with_closed_classes(chain):
    exact, rounded = both(chain)
    moving = [s for s in chain.states if s not in chain.absorbing_states]
    matrix, trapped = exact.fundamental_matrix(), set().union(*chain.closed_classes())
    np.testing.assert_allclose(rounded.fundamental_matrix(), matrix.astype(float), rtol=1e-13)
    assert list(exact.expected_visits().values()) == list(matrix[moving.index("s0")])
    for i, u in enumerate(moving):
        for j, v in enumerate(moving):
            hit = exact.hitting_probability(v, u)
            assert matrix[i, j] == (hit and hit * matrix[j, j])
            assert (matrix[j, j] == math.inf) == (v in trapped)
    if chain.absorbing_states:
        assert [exact.mean_absorption_times()[u] for u in moving] == list(matrix.sum(axis=1))
        ends = outcomes(chain, z=1)
        assert {k: v for k, v in exact.absorption_probabilities().items() if v} == ends


@settings(max_examples=15)
@given(chains(durations=(0, 1, 2), rewards=("cost",), max_states=5))
def test_formulas_give_the_fractions(chain):
    assume(chain.kind == "exact")
    edges = chain.edges

    def slowed(q):  # Each state first stays put with the chance 1 - q.
        moving = np.unique(edges.source)
        return Chain.from_arrays(
            np.append(edges.source, moving),
            np.append(edges.target, moving),
            [*(edges.probability * q), *[1 - q] * len(moving)],
            [*edges.duration, *[1] * len(moving)],
            rewards={"cost": [*edges.rewards["cost"], *[0] * len(moving)]},
            states=chain.states,
            start=chain._start,
        )

    end = max(chain.absorbing_states, key=chain.absorption_probabilities().get)
    for ask in (
        lambda c: c.absorption_time().var(),
        lambda c: c.absorption_time().pmf(3),
        lambda c: c.reward("cost", given=end).mean(),
        lambda c: c.covariance("time", "cost"),
        lambda c: c.expected_visits()["s0"],
        lambda c: c.absorption_probabilities()[end],
        lambda c: c.fundamental_matrix()[0, -1],
    ):
        assert ask(slowed(p)).subs(p, F(2, 7)) == ask(slowed(F(2, 7)))


# Kinds of fault reported against other tools.


def test_tiny_exits():  # github.com/spedygiorgio/markovchain/issues/233
    tiny = F(1, 10**20)
    chain = fractions(
        ("a", "b", 1), ("b", "a", 1 - 4 * tiny), ("b", "x", tiny), ("b", "y", 3 * tiny)
    )
    assert chain.absorption_probabilities() == {"x": F(1, 4), "y": F(3, 4)}
    assert chain.absorption_time().mean() == 5 * 10**19
    assert as_floats(chain).absorption_probabilities() == close({"x": 0.25, "y": 0.75}, 1e-15)
    assert as_floats(chain).absorption_time().mean() == close(5e19, 1e-15)


def test_zero_generator_row():  # github.com/spedygiorgio/markovchain/issues/211
    chain = Chain.from_generator([[F(-5), F(2), F(3)], [1, -4, F(3)], [0, 0, F(0)]])
    assert chain.absorption_time().mean() == pytest.approx(1 / 3, rel=1e-15)
    assert sum(chain.expected_visits().values()) == pytest.approx(14 / 9, rel=1e-15)


def test_rounded_rows_leak_nothing():  # github.com/QuantEcon/QuantEcon.py/issues/591
    with pytest.warns(mq.MarkovqWarning, match="rescaled"):
        chain = Chain.from_matrix([[0.333333] * 3, [0, 1, 0], [0, 0, 1]])
    assert chain.absorption_probabilities() == close({1: 0.5, 2: 0.5})
    assert chain.absorption_time().mean() == close(1.5)


def test_closed_class():  # github.com/TommasoBelluzzo/PyDTMC/pull/1
    chain = fractions(
        ("s", "end", "1/5"), ("s", "s", "1/5"), ("s", "u", "3/5"), ("u", "v", 1), ("v", "u", 1)
    )
    assert chain.closed_classes() == [{"u", "v"}]
    assert chain.absorption_probabilities() == {"end": F(1, 4)}
    assert chain.hitting_probability({"u", "v"}) == F(3, 4)
    assert chain.absorption_time().mean() == chain.absorption_time().var() == math.inf
    assert chain.absorption_time(given="end").mean() == F(5, 4)


def test_time_given_the_outcome_is_not_renormalised_rows():
    chain = fractions(
        *[("s", "bad", "1/2"), ("s", "m", "1/4"), ("s", "good", "1/4")],
        *[("m", "s", "1/2"), ("m", "bad", "1/4"), ("m", "good", "1/4")],
    )
    assert chain.hitting_probability("good") == F(5, 14)
    means = [chain.absorption_time(given=end).mean() for end in ("good", "bad", None)]
    assert means == [F(52, 35), F(88, 63), F(10, 7)]


def test_holding_times_count():  # github.com/stormchecker/storm/issues/498
    edges = [("s", "fast", F(1, 2), 0), ("s", "slow", F(1, 2), 0)]
    edges += [("fast", "end", 1, F(1, 4)), ("slow", "end", 1, 3)]
    chain = Chain.from_edges(edges, holding="exponential")
    time = chain.absorption_time()
    assert time.mean() == F(13, 8)
    assert time.var() == F(1, 16) + 9 - F(13, 8) ** 2
    assert time.sf(1) == close((math.exp(-4) + math.exp(-1 / 3)) / 2)


def test_opposite_edges():
    chain = fractions(
        ("on", "off", "3/10"), ("on", "on", "7/10"), ("off", "on", "4/5"), ("off", "dead", "1/5")
    )
    assert chain.absorption_time().mean() == F(65, 3)


def haddad_monmege(n):
    """Each step towards an end falls back to the middle with the chance 1/2."""
    edges = [(0, -1, 0.7), (0, 1, 0.3)]
    for i in range(1, n):
        edges += [(s * i, v, 0.5) for s in (1, -1) for v in (s * (i + 1), 0)]
    return Chain.from_edges(edges)


@pytest.mark.parametrize("n", [20, 100, 500])
def test_haddad_monmege(n):
    chain = haddad_monmege(n)
    time = chain.absorption_time()
    assert time.mean() == close(3 * 2 ** (n - 1) - 2, 1e-14)
    assert time.error < 1e-14
    assert chain.hitting_probability(-n) == close(0.7, 1e-14)
    if n > 20:  # The time is exponential, to rounding.
        assert time.std() == close(time.mean())
        assert time.tail().gap == close(1 / time.mean())
    if n == 100:
        assert time.median() == close(time.mean() * math.log(2), 1e-12)


def test_results_beyond_floats_are_errors():
    with pytest.raises(mq.AccuracyError, match="variance is beyond the range of floats"):
        haddad_monmege(600).absorption_time().var()
    for ask in (Chain.mean_absorption_times, Chain.expected_visits):
        with pytest.raises(mq.AccuracyError, match="beyond the range of floats"):
            ask(haddad_monmege(1100))
    with pytest.raises(mq.AccuracyError, match="mean is beyond"):
        Chain.from_edges([(0, 0, 0.99, 1e307), (0, 1, 0.01)]).absorption_time().mean()
    with pytest.raises(mq.AccuracyError, match="probability below"):
        ruin(4000, 0.1).absorption_time(given=4000).mean()


def test_a_rare_outcome_keeps_its_digits():
    chain = ruin(1000, 0.1, start=900)  # The chances of most states underflow.
    assert chain.hitting_probability(1000) == close(9.0**-100, 1e-12)
    assert chain.absorption_time(given=1000).mean() == close(100 / 0.8, 1e-12)


@pytest.mark.parametrize("pause", [1e3, 1e9, 1e20])
@pytest.mark.parametrize("first", [True, False])
def test_variance_of_a_nearly_constant_time(pause, first):
    edges = [(0, 0, 0.5), (0, 1, 0.5), (1, 2, 1, pause)]
    edges = [(0, 1, 1, pause), (1, 1, 0.5), (1, 2, 0.5)] if first else edges
    assert Chain.from_edges(edges).absorption_time().var() == close(2)


def test_a_constant_time_has_no_variance():
    chain = Chain.from_edges([(i, i + 1, 1, 0.1 * (1 + i % 7)) for i in range(300)])
    assert chain.absorption_time().var() == 0


def test_rewards_in_closed_classes():
    def looping(there, back):
        edges = [("s", "end", 0.5, 1, {"r": 1}), ("s", "u", 0.5, 1, {"r": 3})]
        return Chain.from_edges(
            [*edges, ("u", "v", 1, 1, {"r": there}), ("v", "u", 1, 1, {"r": back})]
        )

    assert (looping(0, 0).reward("r").mean(), looping(0, 0).reward("r").var()) == (2, 1)
    assert looping(0, 1).reward("r").mean() == math.inf
    assert looping(0, -1).reward("r").mean() == looping(0, -1).mean_rewards("r")["s"] == -math.inf
    assert looping(1, -1).reward("r", given="end").mean() == 1
    for ask in (lambda c: c.reward("r").mean(), lambda c: c.mean_rewards("r")):
        with pytest.raises(mq.MarkovqError, match="has no mean"):
            ask(looping(1, -1))
    with pytest.raises(mq.MarkovqError, match="no covariance"):
        looping(0, 0).covariance("time", "r")


def test_time_plus_a_multiple_of_a_reward():
    chain = fractions((0, 0, "2/3", 1, {"failures": 1}), (0, 1, "1/3"))
    exact = questions.total(chain, {"time": 2, "failures": F(1, 2)})  # 2.5 T - 0.5
    assert (exact.mean(), exact.var(), exact.pmf(4.5)) == (7, F(75, 2), F(2, 9))
    assert questions.total(chain, {"time": 0.2, "failures": 0.05}).pmf(0.45) == close(2 / 9)
    formula = questions.total(chain, {"time": p, "failures": a})
    assert sympy.expand(formula.mean()) == 3 * p + 2 * a
    assert formula.var() == 6 * (p + a) ** 2
    assert formula.scaled(z, "s").mean() == z * formula.mean()
    with pytest.raises(mq.MarkovqError, match="weight of time is nan"):
        questions.total(chain, {"time": math.nan})


def test_a_start_that_is_spread_or_has_ended():
    chain = fractions((0, 0, "1/2"), (0, 1, "1/2"))
    time = chain.absorption_time({0: F(1, 2), 1: F(1, 2)})
    assert (time.mean(), time.var(), time.pmf(0), time.pgf(0)) == (1, 2, F(1, 2), F(1, 2))
    for c in (chain, as_floats(chain)):
        over = c.absorption_time(1)
        assert (over.mean(), over.var(), over.pmf(0), over.ppf(1), over.pgf(0.5)) == (0, 0, 1, 0, 1)
        assert (c.absorption_probabilities(1), c.expected_visits(1)) == ({1: 1}, {0: 0})


def test_generating_function_near_one_and_beyond():
    def geometric(q, x):
        return q * x / (1 - x + q * x)

    rare = Chain.from_edges([(0, 0, 1.0), (0, 1, 1e-18)]).absorption_time()
    assert rare.pgf(1 - 2.0**-52) == close(geometric(1e-18, 1 - 2.0**-52))
    for chain in (coin := fractions((0, 0, "1/2"), (0, 1, "1/2")), as_floats(coin)):
        time = chain.absorption_time()
        for x in (0, 1, -1, F(3, 2), -1.5, 0.3 + 1.2j):
            assert time.pgf(x) == close(geometric(0.5, x))
        for x in (2, 3, -3, 2.5j):
            with pytest.raises(mq.MarkovqError, match="diverges"):
                time.pgf(x)


def test_generating_function_of_a_large_chain():
    time, x = ruin(600).absorption_time(), 0.9999 + 0.001j
    assert time.pgf(x) == close(1 / np.cosh(300 * np.arccosh(1 / x)), 1e-10)


def test_generating_function_of_a_continuous_time():
    time = Chain.from_generator([[-3, 3, 0], [0, -1, 1], [0, 0, 0]]).absorption_time()
    assert time.pgf(math.exp(-2)) == close(3 / 5 / 3)
    assert float(time.pgf(z).subs(z, math.exp(-2))) == close(3 / 5 / 3)
    with pytest.raises(mq.MarkovqError, match="diverges"):
        time.pgf(3)


def test_a_formula_is_collected_in_the_generating_variable():
    chain = Chain.from_edges([(0, 0, 1 - p), (0, 1, p), (1, 2, a), (1, 0, 1 - a)])
    expected = a * p * z**2 / (1 - z * (1 - p) - p * z**2 * (1 - a))
    assert chain.absorption_time().pgf(z) == expected


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda c: c.reward("cots"), "no reward 'cots'. Did you mean 'cost'"),
        (lambda c: c.pgf(cots=1), "no reward 'cots'"),
        (lambda c: c.pgf(), "at least one variable"),
        (lambda c: c.pgf(time="x"), "finite number or a SymPy symbol"),
        (lambda c: c.absorption_time(given="s"), "no absorbing state.*absorb_at"),
        (lambda c: c.absorption_time(given="other"), "never ends in 'other'"),
    ],
)
def test_bad_questions(ask, message):
    chain = Chain.from_edges([("s", "end", 1, 1, {"cost": 2}), ("t", "other", 1)])
    with pytest.raises(mq.MarkovqError, match=message):
        ask(chain)


def test_a_chain_that_never_absorbs_is_offered_a_target():
    chain = Chain.from_edges([(0, 1, 1), (1, 0, 1)])
    for ask in (Chain.absorption_time, Chain.absorption_probabilities, Chain.mean_absorption_times):
        with pytest.raises(mq.MarkovqError, match="--target"):
            ask(chain)
    assert chain.hitting_probability(1) == 1


def test_limits():
    with mq.limits(edges=1000), pytest.raises(mq.TooLargeError, match="expected_visits"):
        ruin(100).fundamental_matrix()
    exact = fractions(*[(i, i + 1, 1) for i in range(9)], (9, 10, "1/2"), (9, 0, "1/2"))
    with mq.limits(exact_states=5), pytest.raises(mq.TooLargeError, match="10 states"):
        exact.absorption_time()


def test_a_float_solve_loads_neither_sympy_nor_flint():
    script = (
        "import sys, markovq as mq\n"
        "t = mq.Chain.from_edges([(0, 0, .5), (0, 1, .5, 0)]).absorption_time()\n"
        "t.var(), t.ppf(.9), t.pgf(.5), t.tail()\n"
        "sys.exit('sympy' in sys.modules or 'flint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
