"""The probabilities of a chain's totals, and their tails."""

import math
import warnings
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import assume, example, given, settings
from scipy import linalg, stats

import markovq as mq
from markovq import Chain
from markovq.chain.pmf import discrete
from markovq.chain.pmf.ticks import tick_law
from tests.chain.solved_plainly import grid_walk, pmf_up_to, ruin, tangle
from tests.chain.strategies import as_floats, chains


def assert_close(found, expected, rtol=1e-12):
    np.testing.assert_allclose(found, np.asarray(expected, dtype=float), rtol=rtol, atol=0)


def assert_same_law(time, reference, k, rtol=1e-12):
    for name in ("pdf" if time.continuous else "pmf", "cdf", "sf"):
        assert_close(getattr(time, name)(k), getattr(reference, name)(k), rtol)


class Geometric:
    """SciPy's geometric pmf rounds 1 - q, and so is wrong for a tiny q."""

    def __init__(self, q):
        self.q, self.cdf, self.sf = q, stats.geom(q).cdf, stats.geom(q).sf

    def pmf(self, k):
        return self.q * np.exp((np.asarray(k) - 1) * math.log1p(-self.q))


def stages(*chances):
    """One geometric wait after another."""
    edges = [(i, i + j, w) for i, q in enumerate(chances) for j, w in enumerate((1 - q, q))]
    return Chain.from_edges(edges).absorption_time()


@pytest.fixture
def no_squaring(monkeypatch):
    monkeypatch.setattr(tick_law, "_ALWAYS_SQUARED", 0)
    monkeypatch.setattr(tick_law, "_SECONDS", 0)
    monkeypatch.setattr(tick_law.Squaring, "seconds_to", lambda self, k: math.inf)


@pytest.mark.parametrize("way", ["squaring", "stepping", "listing"])
@settings(max_examples=15)
@given(chain=chains(durations=(0, 1, 2, 4), rewards=("cost",), max_states=5))
def test_every_way_matches_the_textbook(way, chain):
    assume(chain.kind == "exact")
    with pytest.MonkeyPatch.context() as patch:
        if way == "stepping":
            patch.setattr(tick_law, "_ALWAYS_SQUARED", 0)
            patch.setattr(tick_law.Squaring, "seconds_to", lambda self, k: math.inf)
        for name in ("time", "cost"):
            pmf, k = np.array(pmf_up_to(chain, 9, name)), np.arange(10)
            if way == "listing":
                patch.setattr(discrete.DiscreteLaw, "_listed", True)
            else:
                assert list(chain.reward(name).pmf(k)) == list(pmf)
                assert list(chain.reward(name).sf(k)) == list(1 - pmf.cumsum())
            total = as_floats(chain).reward(name)
            assert_close(total.pmf(k), pmf)
            assert_close(total.cdf(k), pmf.cumsum())
            assert_close(total.sf(k), 1 - pmf.cumsum())


@given(chains(absorbing=False, durations=(1, 2), max_states=5))
def test_defective_distributions(chain):
    assume(chain.kind == "exact" and chain.absorbing_states)
    pmf, k = np.array(pmf_up_to(chain, 6)), np.arange(7)
    ends = sum(chain.absorption_probabilities().values())
    assert list(chain.absorption_time().cdf(k)) == list(pmf.cumsum())
    time = as_floats(chain).absorption_time()
    assert_close(time.sf(k), 1 - pmf.cumsum())
    assert_close([time.cdf(math.inf), time.sf(math.inf), time.pgf(1)], [ends, 1 - ends, ends])
    if 0 < ends < 1:
        assert time.ppf(float(ends) * 0.999) < math.inf == time.ppf(float(ends + 1) / 2)


@pytest.mark.parametrize("q", [0.3, 1e-6, 1e-12, 1e-40])
def test_a_geometric_time_at_any_k(q):
    time, k = stages(q), np.ceil(np.array([1e-9, 1e-3, 1, 30, 600]) / q)
    assert_same_law(time, Geometric(q), k, 1e-11)
    assert_close(
        time.ppf([1e-3, 0.5, 0.999]), np.ceil(np.log1p([-1e-3, -0.5, -0.999]) / math.log1p(-q))
    )
    assert (time.pmf(1e300), time.cdf(1e300), time.sf(1e300)) == (0, 1, 0)


def test_both_tails_of_many_stages_keep_their_digits():
    reference = stats.nbinom(20, 1e-9, loc=20)
    assert_same_law(stages(*[1e-9] * 20), reference, [20, 1000, 1e7, 2e10, 3e11], 1e-9)


def test_a_large_chain_settles_into_its_tail():
    time = tangle(1500, 4, 1e-13).absorption_time()
    assert_same_law(time, Geometric(1e-13), [1, 50, 1e6, 1e13, 1e15], 1e-11)
    assert_close(time.tail()[0], 1e-13, 1e-11)


def test_wells_that_only_seem_settled(no_squaring):
    edges = [("s", u, 0.5) for u in "ab"] + [(u, u, 1.0) for u in "ab"]
    time = Chain.from_edges([*edges, ("a", "end", 1e-20), ("b", "end", 3e-20)]).absorption_time()
    assert_close(time.sf(2e20), (math.exp(-2) + math.exp(-6)) / 2)


@pytest.mark.parametrize("chain", [ruin(150), ruin(150, 0.49), grid_walk(14)], ids=str)
def test_slow_modes_match_squaring(chain, request):
    time = chain.absorption_time()
    k = np.floor(time.mean() * np.array([0.3, 1, 25, 100]))[:, None] + [0, 1]
    expected = [time.pmf(k), time.cdf(k), time.sf(k)]
    request.getfixturevalue("no_squaring")
    time = chain.absorption_time()
    assert_close([time.pmf(k), time.cdf(k), time.sf(k)], expected, 1e-9)
    assert len(time._law._engine._stepping.table) < 1100


@pytest.mark.parametrize("chance", [1e-160, 1e-200])
def test_slow_modes_of_a_mass_whose_square_is_beyond_floats(chance, no_squaring):
    edges = [("s", "end", 1.0), ("s", "a", chance), ("a", "end", 1e-6), ("b", "end", 2e-6)]
    edges += [("s", "b", chance), ("a", "a", 1 - 1e-6), ("b", "b", 1 - 2e-6)]
    expected = sum(chance * math.exp(10**6 * math.log1p(-q)) for q in (1e-6, 2e-6))
    assert_close(Chain.from_edges(edges).absorption_time().sf(10**6 + 1), expected, 1e-9)


def test_slow_modes_are_not_trusted_while_the_chain_oscillates(no_squaring):
    edges = [(0, 1, 1), (1, 1, 1e-9), (1, 0, 1 - 1e-4 - 1e-9), (1, 2, 1e-4)]
    time = Chain.from_edges(edges).absorption_time()
    assert_close(time.pmf(3000), 1e-4 * (1 - 1e-4) ** 1499, 1e-5)
    with pytest.raises(mq.TooLargeError, match="horizon"), mq.limits(horizon=5000):
        time.pmf(20_000)


def test_quantiles_of_a_long_ruin(no_squaring):
    n = np.arange(1, 99, 2)  # The series of Brownian motion's exit time.
    time = ruin(4000).absorption_time()
    sf = (
        4 / np.pi / n * (-1) ** (n // 2) * np.exp(-((n * np.pi / 4000) ** 2) * time.ppf(0.9) / 2)
    ).sum()
    assert_close(sf, 0.1, 1e-5)
    with pytest.warns(mq.MarkovqWarning, match="only to within"), mq.limits(horizon=10_000):
        assert time.cdf(20_000) < 1e-11


def test_quantiles_do_not_ask_for_probabilities_far_below_their_level(no_squaring):
    with warnings.catch_warnings(action="error"):
        time = ruin(10_000).absorption_time()
        assert_close(time.cdf(time.ppf([0.01, 0.5])), [0.01, 0.5], 1e-5)


def test_a_quantile_beyond_64_bits_where_the_mean_is_infinite():
    edges = [(0, 0, 1.0), (0, 1, 1e-30), (0, 2, 1e-30), (2, 3, 1), (3, 2, 1)]
    for holding in ("fixed", "exponential"):
        time = Chain.from_edges(edges, holding=holding).absorption_time()
        assert_close(time.ppf([0.25, 0.51]), [math.log(2) / 2e-30, math.inf])


def test_a_long_duration_after_very_many_short_ones():
    time = Chain.from_edges([(0, 0, 1 - 1e-6, 1), (0, 1, 1e-6, 5000)]).absorption_time()
    assert time.median() == 4999 + math.ceil(math.log(0.5) / math.log1p(-1e-6))


def test_the_range_of_a_bounded_time():
    edges = [(i, i + 1, 0.5, duration) for i in range(500) for duration in (2, 7)]
    assert list(Chain.from_edges(edges).absorption_time().ppf([0, 1])) == [1000, 3500]


def test_gains_and_losses():
    def game(win, lose):
        edges = [(0, 0, F(1, 4), 1, {"r": win}), (0, 0, F(1, 4), 1, {"r": lose}), (0, 1, F(1, 2))]
        return Chain.from_edges(edges)

    total, k = as_floats(game(1, -1)).reward("r"), np.array([-100, -2, 0, 1, 100])
    assert_same_law(total, stats.dlaplace(math.log(2 + math.sqrt(3))), k[:-1])
    assert total.sf(99) == pytest.approx(total.cdf(-100), rel=1e-12, abs=0)
    assert list(total.ppf([0, 0.1, 0.5, 0.9, 1])) == [-math.inf, -1, 0, 1, math.inf]
    with pytest.warns(mq.MarkovqWarning, match="as floats"):
        assert_close(game(1, -1).reward("r").pmf(0), 1 / math.sqrt(3))
    losses = game(-2, -2).reward("r")
    assert list(losses.pmf([-4, -3, 0, 2])) == [F(1, 8), 0, F(1, 2), 0]
    assert list(losses.cdf([-3, 0])) == [F(1, 4), 1]
    assert list(losses.ppf([0, 0.2, 1])) == [-math.inf, -4, 0]


def test_money_in_cents():
    edges = [(0, 0, 0.5, 1, {"r": 1999.99}), (0, 1, 0.5, 1, {"r": 0.25})]
    total = Chain.from_edges(edges).reward("r")
    assert total.spacing == 0.01
    assert list(total.pmf([0.25, 4000.23, 4000.24])) == [0.5, 0.125, 0]
    assert total.ppf(0.8) == 4000.23
    once = Chain.from_edges([(0, 1, F(1, 3), 1, {"r": 10**9}), (0, 1, F(2, 3), 1, {"r": -1})])
    assert list(once.reward("r").cdf([-2, -1, 10**9])) == [0, F(2, 3), 1]


def test_durations_need_a_common_grid_only_for_probabilities():
    time = Chain.from_edges([(0, 0, 0.5, math.pi), (0, 1, 0.5, 1)]).absorption_time()
    assert_close(time.mean(), 1 + math.pi)
    with pytest.raises(mq.MarkovqError, match="not whole multiples"):
        time.cdf(3)


def test_fractions_give_way_to_floats_at_large_k():
    time = stages(F(1, 10**9))
    assert time.sf(500) == (1 - F(1, 10**9)) ** 500
    with pytest.warns(mq.MarkovqWarning, match="as floats"):
        assert_close(time.sf(10**9), stats.geom(1e-9).sf(1e9))
    assert time.median() == 693147181


def test_formulas_at_large_k_are_refused():
    with pytest.raises(mq.TooLargeError, match="formulas grow"):
        stages(*sympy.symbols("p q")).pmf(10**9)


# Continuous time


@settings(max_examples=20)
@given(chains(durations=(0, 1, F(1, 5), 3), holding="exponential", max_states=5))
def test_continuous_probabilities_integrate_to_the_moments(chain):
    time = as_floats(chain).absorption_time()
    assume(time.mean() > 0)
    x, w = np.polynomial.legendre.leggauss(60)
    t = np.exp(10 * x - 4) * time.mean()  # on a logarithmic scale
    assert_close((10 * w * t * time.sf(t)).sum(), time.mean(), 2e-3)
    assert_close((10 * w * t**3 * time.pdf(t)).sum(), time.moment(2), 2e-2)


def test_continuous_time_matches_the_matrix_exponential():
    rates = np.random.default_rng(1).random((6, 6)) * (1 - np.eye(6))
    rates[-1] = 0
    generator = rates - np.diag(rates.sum(axis=1))
    time = Chain.from_generator(generator).absorption_time()
    for t in (0.01, 1, 9, 40):
        mass = linalg.expm(generator[:-1, :-1] * t)[0]
        assert_close([time.sf(t), time.pdf(t)], [mass.sum(), mass @ rates[:-1, -1]])
    inverse = np.linalg.inv(-generator[:-1, :-1])
    assert_close(time.var(), 2 * (inverse @ inverse)[0].sum() - inverse[0].sum() ** 2)
    c, decay = time.tail()
    assert_close(c * decay**59, time.pdf(60), 1e-11)


def test_erlang():
    chain = Chain.from_edges([(i, i + 1, 1, 0.25) for i in range(12)], holding="exponential")
    time, reference = chain.absorption_time(), stats.gamma(12, scale=0.25)
    assert_same_law(time, reference, [1e-9, 0.1, 3, 5, 30, 150])
    assert_close(time.ppf([1e-30, 0.5, 0.999]), reference.ppf([1e-30, 0.5, 0.999]))
    assert_close([time.var(), time.moment(4)], [reference.var(), reference.moment(4)])
    assert stats.kstest(time.rvs(5000, rng=1), reference.cdf).pvalue > 0.01
    assert_same_law(time.scaled(60, "s"), stats.gamma(12, scale=15), [20, 200])


@pytest.mark.parametrize("fast", [1e3, 1e7, 1e8, 1e9, 1e10, 1e15])
def test_stiff_rates(fast):
    slow, t = 1 / fast, np.array([1e-3, 1, 100]) * fast
    time = Chain.from_generator([[-fast, fast, 0], [0, -slow, slow], [0, 0, 0]]).absorption_time()
    assert_close(time.sf(t), np.exp(-slow * t) * fast / (fast - slow))
    assert_close(time.pdf(1 / fast), -math.expm1(-1) * slow, 1e-5)
    assert_close(time.scaled(slow, "ages").tail()[1], math.exp(-1))


# Tails


def nearest_poles(time):
    """Return (pole, its order, residue if it is simple) for the pgf's poles of the least size."""
    z = sympy.Symbol("z", positive=True)
    ratio = sympy.cancel(time.pgf(z).subs(z, z ** (1 / sympy.S(time.spacing))))
    above, below = (sympy.Poly(part, z) for part in sympy.fraction(ratio))
    poles = [(root, order) for part, order in below.sqf_list()[1] for root in part.nroots(30, 200)]
    least = min((abs(root) for root, _ in poles), default=0)
    return [
        (complex(root), order, order == 1 and complex(above.eval(root) / below.diff().eval(root)))
        for root, order in poles
        if abs(root) < least + 1e-20
    ]


@given(chains(durations=(0, 1, 2), max_states=6))
@example(Chain.from_edges([(0, 0, F(1, 2)), (0, 1, F(1, 2)), (1, 1, F(1, 2)), (1, 2, F(1, 2))]))
@example(Chain.from_edges([(0, 1, F(1)), (1, 0, F(1, 2)), (1, 2, F(1, 2))]))
@example(Chain.from_edges([(0, 0, F(1, 2)), (0, 1, F(1, 2)), (1, 1, F(51, 99)), (1, 2, F(48, 99))]))
def test_a_tail_is_right_or_rightly_refused(chain):
    """The tail is geometric just if one simple pole of the exact pgf is nearer than all others."""
    time, poles = as_floats(chain).absorption_time(), nearest_poles(chain.absorption_time())
    if [order for _, order, _ in poles] == [1]:
        [(pole, _, residue)] = poles
        assert_close(time.tail(), [-residue.real / pole.real**2, 1 / pole.real], 1e-10)
    else:
        is_repeated = any(order > 1 for _, order, _ in poles)
        reason = "Jordan" if is_repeated else "periodic" if poles else "never above"
        with pytest.raises(mq.MarkovqError, match=reason):
            time.tail()


@pytest.mark.parametrize("q", [1e-30, 0.2, 1 - 1e-12])
def test_tail_keeps_the_digits_of_lambda_and_of_its_gap(q):
    # Two states swap places, so the period is 2, but each absorbs alike.
    tail = (
        Chain.from_edges([(0, 1, 1 - q), (1, 0, 1 - q), (0, 2, q), (1, 2, q)])
        .absorption_time()
        .tail()
    )
    assert_close([*tail, tail.gap], [q, 1 - q, q])


def test_tail_of_unequal_stages_and_of_a_drifting_walk():
    assert_close(stages(0.5, 0.1, 1).tail(), [0.5 * 0.1 / 0.4 / 0.9, 0.9])
    edges = [(i, i + j, w) for i in range(1, 40) for j, w in ((-1, 0.1), (0, 0.5), (1, 0.4))]
    assert_close(
        Chain.from_edges(edges).absorption_time().tail()[1], 0.5 + 0.4 * math.cos(math.pi / 40)
    )


@pytest.mark.parametrize(
    ("time", "reason"),
    [
        (stages(1, 1), "never above 2"),
        (stages(0.3, 0.9, 0.3), "Jordan"),
        (ruin(10).absorption_time(), "periodic"),
        (stages(sympy.Symbol("p")), "symbols' values"),
    ],
)
def test_other_tails_are_refused_with_the_reason(time, reason):
    with pytest.raises(mq.MarkovqError, match=reason):
        time.tail()
