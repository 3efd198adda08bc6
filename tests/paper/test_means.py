"""Sections II, V and VII: the formulas for means and variances, and their limits."""

from fractions import Fraction
from itertools import combinations

import pytest
import sympy

import markovq as mq
from tests.paper import printed
from tests.paper.printed import A, P, a, at_zero, p, q, same, squared_spread


def waiting_time(*arguments, **options):
    return mq.Repeater(*arguments, **options).waiting_time()


def test_one_segment():
    time = waiting_time(1, p)
    assert same(time.mean(), 1 / p)
    assert same(time.moment(2), (2 - p) / p**2)
    assert same(time.var(), q / p**2)
    assert same(time.pmf(5), p * q**4)


def test_two_segments():
    time = waiting_time(2, p, a)
    assert same(time.mean(), printed.K2)
    assert same(time.var(), printed.VARIANCE_2)


@pytest.mark.parametrize(
    ("segments", "scheme", "formula"),
    [
        (3, ((0, 1), 2), printed.K3),
        (3, (0, (1, 2)), printed.K3),
        (3, "dynamic", printed.K3_DYNAMIC),
        (4, "doubling", printed.K4),
    ],
    ids=["K3", "K3 mirrored", "K3 dynamic", "K4"],
)
def test_means_as_formulas_fractions_and_floats(segments, scheme, formula):
    assert same(waiting_time(segments, p, a, scheme).mean(), formula)
    assert same(waiting_time(segments, p, A, scheme).mean(), formula.subs(a, A))
    exact = waiting_time(segments, P, A, scheme).mean()
    assert isinstance(exact, Fraction)
    assert exact == formula.subs({p: P, a: A})
    assert waiting_time(segments, 0.3, 0.7, scheme).mean() == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("scheme", ["doubling", "dynamic"])
def test_success_in_the_first_step(scheme):
    assert same(waiting_time(4, p, a, scheme).pmf(1), a**3 * p**4)


@pytest.mark.parametrize("scheme", ["doubling", "sequential", "dynamic"])
@pytest.mark.parametrize("n", [2, 3, 5])
def test_deterministic_swapping_under_any_scheme(n, scheme):
    assert same(waiting_time(n, p, 1, scheme).mean(), printed.deterministic_mean(n, q))


def test_deterministic_swapping_from_every_state():
    means = mq.Repeater(4, p).chain().eliminate_zero_time().mean_absorption_times()
    assert len(means) == 16
    for state, mean in means.items():
        assert same(mean, printed.deterministic_mean(state.count("0"), q))


def asymmetric_mean(ps):
    return sum(
        (-1) ** (size + 1) / (1 - sympy.prod(1 - chance for chance in subset))
        for size in range(1, len(ps) + 1)
        for subset in combinations(ps, size)
    )


@pytest.mark.parametrize(
    "ps",
    [sympy.symbols("p0:2"), sympy.symbols("p0:3"), (p, Fraction(1, 2), p, Fraction(1, 5))],
    ids=str,
)
def test_asymmetric_deterministic_swapping(ps):
    assert same(waiting_time(len(ps), ps).mean(), asymmetric_mean(ps))
    assert same(mq.closed_forms.deterministic_mean(len(ps), ps), asymmetric_mean(ps))


def test_asymmetric_two_segments_with_any_swap_chance():
    ps = sympy.symbols("p0:2")
    assert same(waiting_time(2, ps, a).mean(), asymmetric_mean(ps) / a)


def two_segments_with_cutoff(m):
    return (1 + 2 * q - 2 * q ** (m + 1)) / (a * p * (1 + q - 2 * q ** (m + 1)))


@pytest.mark.parametrize("rule", ["link", "all", "wait"])
@pytest.mark.parametrize("m", [0, 1, 2, 7])
def test_two_segments_with_finite_memory(m, rule):
    mean = waiting_time(2, p, a, cutoff=m, cutoff_rule=rule).mean()
    assert same(mean, two_segments_with_cutoff(m))


def test_two_segments_with_the_cutoff_as_a_symbol():
    m = sympy.Symbol("m")
    difference = mq.closed_forms.two_segment_mean(p, a, cutoff=m) - two_segments_with_cutoff(m)
    assert same(sympy.powsimp(difference).subs(q ** (m + 1), q * q**m).subs(q**m, printed.t), 0)


@pytest.mark.parametrize(("n", "m"), [(2, 3), (3, 0), (3, 1), (3, 3), (4, 2)])
def test_deterministic_swapping_with_finite_memory(n, m):
    formula = printed.deterministic_mean_with_cutoff(n, q, m)
    assert same(waiting_time(n, p, cutoff=m, cutoff_rule="all").mean(), formula)
    assert same(mq.closed_forms.deterministic_mean(n, p, cutoff=m), formula)


def test_a_long_cutoff_is_no_cutoff():
    mean = waiting_time(3, 0.6, cutoff=40, cutoff_rule="all").mean()
    assert mean == pytest.approx(printed.deterministic_mean(3, 0.4), rel=1e-12)


@pytest.mark.parametrize("cutoff", [None, 600])
def test_floats_keep_the_digits_that_the_alternating_sum_loses(cutoff):
    n, exact_q = 100, Fraction(127, 128)
    if cutoff is None:
        exact = printed.deterministic_mean(n, exact_q)
        assert abs(printed.deterministic_mean(n, float(exact_q)) / exact - 1) > 1
    else:
        exact = printed.deterministic_mean_with_cutoff(n, sympy.N(exact_q, 50), cutoff)
    found = mq.closed_forms.deterministic_mean(n, 1 / 128, cutoff=cutoff)
    assert found == pytest.approx(float(exact), rel=1e-12)


@pytest.mark.parametrize(
    ("segments", "scheme", "above", "below", "for_sure_swaps"),
    [
        (2, "doubling", 9 - 4 * a, 3, Fraction(5, 9)),
        (
            3,
            "doubling",
            48 * a**4 - 208 * a**3 + 68 * a**2 + 144 * a + 144,
            4 * a**2 + 6 * a + 12,
            Fraction(7, 11) ** 2,
        ),
        (
            3,
            "dynamic",
            12 * a**4 - 76 * a**3 - 59 * a**2 + 198 * a + 121,
            2 * a**2 + 9 * a + 11,
            Fraction(7, 11) ** 2,
        ),
        (4, "doubling", -96 * a**3 - 272 * a**2 - 1728 * a + 2916, 54 - 4 * a, Fraction(41, 125)),
    ],
    ids=["2", "3", "3 dynamic", "4"],
)
def test_deviation_over_mean_for_small_p(segments, scheme, above, below, for_sure_swaps):
    """The printed limit is sqrt(above) / below."""
    square = squared_spread(waiting_time(segments, p, a, scheme))
    assert same(square, above / sympy.S(below) ** 2)
    assert (square.subs(a, 0), square.subs(a, 1)) == (1, for_sure_swaps)


def test_dynamic_over_fixed():
    ratio = waiting_time(3, p, a, "dynamic").mean() / waiting_time(3, p, a).mean()
    assert at_zero(at_zero(ratio, p), a) == at_zero(at_zero(ratio, a), p) == Fraction(11, 15)
    assert same(ratio.subs(a, 1), 1)
    assert same(ratio.subs(p, 1), 1)
    tenths = [Fraction(k, 10) for k in (1, 5, 9)]
    assert all(Fraction(11, 15) < ratio.subs({p: x, a: y}) < 1 for x in tenths for y in tenths)
