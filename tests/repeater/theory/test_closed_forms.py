import math
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.theory.closed_forms import deterministic_mean, two_segment_mean

chances = st.fractions(Fraction(1, 10), 1, max_denominator=10)
cutoffs = st.none() | st.integers(0, 3)


def alternating_sum(n, p):
    """The textbook formula, with enough digits to survive its cancellation."""
    with flint.ctx.workdps(n // 3 + 40 - int(math.log10(p))):
        q, power, binomial, total = 1 - flint.arb(p), 1, -1, 0
        for j in range(1, n + 1):
            power, binomial = power * q, -binomial * (n - j + 1) // j
            total += binomial / (1 - power)
        return float(total)


@pytest.mark.parametrize(
    ("n", "p"),
    [(n, p) for n in (1, 61, 500) for p in (1e-290, 1e-17, 1e-6, 0.004, 0.3, 0.999, 1.0)]
    + [(10_000, 1e-9), (10_000, 0.01), (10_000, 0.9)],
)
def test_floats_keep_twelve_digits(n, p):
    assert deterministic_mean(n, p) == pytest.approx(alternating_sum(n, p), rel=1e-12)


@pytest.mark.parametrize(
    ("n", "p", "m"), [(10_000, 0.01, 600), (10_000, 0.5, 12), (100, 1e-4, 3000), (3, 1e-60, 2)]
)
def test_a_cutoff_keeps_twelve_digits(n, p, m):
    with mpmath.workdps(200):
        q = 1 - mpmath.mpf(p)
        above = 1 - (1 - q**m) ** n + (1 - q**n) * (m - sum((1 - q**i) ** n for i in range(1, m)))
        expected = float(above / ((1 - q ** (m + 1)) ** n - q**n * (1 - q**m) ** n))
    assert deterministic_mean(n, p, cutoff=m) == pytest.approx(expected, rel=1e-12)


@given(st.lists(chances, min_size=1, max_size=3), cutoffs)
def test_deterministic_swapping_matches_the_chain(ps, cutoff):
    options = {} if cutoff is None else {"cutoff": cutoff, "cutoff_rule": "all"}
    expected = mq.Repeater(len(ps), ps, 1, **options).waiting_time().mean()
    exact = deterministic_mean(len(ps), ps, cutoff=cutoff)
    assert isinstance(exact, Fraction) and exact == expected
    floats = deterministic_mean(len(ps), list(map(float, ps)), cutoff=cutoff)
    assert floats == pytest.approx(float(expected), rel=1e-13)


@given(chances, chances, chances, cutoffs)
def test_two_segments_match_the_chain(first, second, a, cutoff):
    expected = mq.Repeater(2, [first, second], a, cutoff=cutoff).waiting_time().mean()
    assert two_segment_mean([first, second], a, cutoff=cutoff) == expected
    floats = two_segment_mean([float(first), float(second)], float(a), cutoff=cutoff)
    assert floats == pytest.approx(float(expected), rel=1e-13)


def test_very_unequal_chances():
    ps = [Fraction(1, 10**k) for k in (0, 1, 5, 12, 12, 40)]
    expected = float(deterministic_mean(6, ps))
    assert deterministic_mean(6, list(map(float, ps))) == pytest.approx(expected, rel=1e-12)


def test_a_long_fraction():
    exact = deterministic_mean(400, Fraction(3, 10))
    assert float(exact) == pytest.approx(deterministic_mean(400, 0.3), rel=1e-13)


def test_a_cutoff_far_above_the_mean_changes_nothing():
    assert deterministic_mean(50, 0.1, cutoff=10**400) == deterministic_mean(50, 0.1)


def test_symbols_give_the_known_formulas():
    p, a, m = sympy.symbols("p a m")
    q = 1 - p
    known = (1 + 2 * q - 2 * q ** (m + 1)) / (a * p * (1 + q - 2 * q ** (m + 1)))
    assert sympy.cancel(two_segment_mean(p, a, cutoff=3) - known.subs(m, 3)) == 0
    assert sympy.cancel((two_segment_mean(p, a, cutoff=m) - known).subs(m, 5)) == 0
    assert sympy.cancel(deterministic_mean(2, p, cutoff=3) - known.subs({m: 3, a: 1})) == 0
    assert sympy.cancel(deterministic_mean(2, p) - (3 - 2 * p) / (p * (2 - p))) == 0


@pytest.mark.parametrize("n", [3, 5])
def test_one_symbol_per_segment(n):
    symbols = sympy.symbols(f"p:{n}")
    values = [Fraction(1, i + 2) for i in range(n)]
    formula = deterministic_mean(n, symbols)
    assert formula.subs(dict(zip(symbols, values, strict=True))) == deterministic_mean(n, values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: deterministic_mean(0, 0.5), "segments is 0"),
        (lambda: deterministic_mean(3, 0), "p is 0"),
        (lambda: deterministic_mean(3, float("nan")), "p is nan"),
        (lambda: deterministic_mean(3, [0.1, 0.2]), "p has 2 values"),
        (lambda: deterministic_mean(3, 0.1, cutoff=-1), "cutoff is -1"),
        (lambda: two_segment_mean(0.1, 1.5), "a is 1.5"),
        (lambda: two_segment_mean(0.1, cutoff=2.5), "cutoff is 2.5"),
        (lambda: deterministic_mean(1000, 1e-3, cutoff=0), "beyond the range of floats"),
        (lambda: deterministic_mean(3, 1e-320), "beyond the range of floats"),
        (lambda: deterministic_mean(10**5, Fraction(1, 3)), "binary digits"),
        (lambda: two_segment_mean(Fraction(1, 3), cutoff=10**12), "binary digits"),
        (lambda: deterministic_mean(500, sympy.Symbol("p")), "degree"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mq.MarkovqError, match=message):
        call()
