import math
from fractions import Fraction

import pytest
import sympy

import markovq as mq
from markovq.repeater.theory.approximations import (
    compare,
    harmonic,
    logarithmic,
    nested,
    percent_error,
    three_halves,
)
from markovq.repeater.theory.closed_forms import deterministic_mean, two_segment_mean


def errors(*arguments, **options):
    return {row.name: row.relative_error for row in compare(mq.Repeater(*arguments, **options))}


def test_the_best_nesting_of_1024_segments_is_seven_percent_high():
    assert round(100 * errors(1024, 0.1, 0.5)["nested 32|32"], 1) == 6.8
    assert round(percent_error(nested("32|32", 0.1, 0.5), 372385.2034), 1) == 6.8


def test_larger_exact_parts_approximate_better():
    found = errors(16, 0.1, 0.8)
    order = ["nested 8|2", "nested 4|4", "nested 2|2|2|2", "(3/2a)^d / p"]
    assert sorted(found, key=found.get) == order
    assert found["nested 8|2"] > 0


def test_sizes_run_from_the_outside_in():
    expected = mq.Repeater(8, 1 / two_segment_mean(0.1, 0.5), 0.5).waiting_time().mean()
    assert nested((8, 2), 0.1, 0.5) == pytest.approx(expected, rel=1e-12)


def test_each_becomes_exact_in_its_limit():
    assert abs(errors(8, 1e-7, 1e-7)["(3/2a)^d / p"]) < 1e-6
    assert percent_error(harmonic(50, 1e-9), deterministic_mean(50, 1e-9)) < 1e-6
    assert percent_error(logarithmic(10**5, 0.1), harmonic(10**5, 0.1)) < 1e-9


def test_long_harmonic_numbers():
    assert harmonic(1001, 1) == pytest.approx(math.fsum(1 / j for j in range(1, 1002)), rel=1e-15)


def test_numbers_keep_their_kind():
    p, a = sympy.symbols("p a")
    third, half = Fraction(1, 3), Fraction(1, 2)
    assert three_halves(4, third, half) == 27 and isinstance(three_halves(4, third), Fraction)
    assert three_halves(4, p, a) == 9 / (4 * a**2 * p)
    assert harmonic(3, third) == Fraction(11, 2)
    assert harmonic(3, p) == 11 / (6 * p)
    assert float(logarithmic(9, p).subs(p, 0.5)) == pytest.approx(logarithmic(9, half))
    expected = two_segment_mean(1 / two_segment_mean(third, half), half)
    assert nested((2, 2), third, half) == expected
    assert nested((2, 2), p, a).subs({p: third, a: half}) == expected
    assert all(isinstance(row.value, Fraction) for row in compare(mq.Repeater(4, third, half)))


def test_only_those_that_apply_are_compared():
    certain = {"H_n / p", "(gamma + ln n + 1/2n) / p"}
    assert set(errors(6, 0.1)) == set(errors(4, 0.1, 1, "dynamic")) == certain
    assert set(errors(4, 0.1, 0.5, ((0, 1), (2, 3)), werner=0.9)) == {"(3/2a)^d / p", "nested 2|2"}
    assert not errors(6, 0.1, 0.5)
    assert not errors(4, 0.1, 0.5, "sequential")
    assert not errors(2, [0.1, 0.2], 0.5)
    assert not errors(4, 0.1, 0.5, cc=True)
    assert not errors(4, 0.1, cutoff=3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: three_halves(6, 0.1, 0.5), "power of two"),
        (lambda: three_halves(2, [0.1, 0.2], 0.5), "p is"),
        (lambda: three_halves(2**100, 0.1, 1e-9), "beyond the range of floats"),
        (lambda: harmonic(0, 0.1), "segments is 0"),
        (lambda: harmonic(10**9, Fraction(1, 2)), "float"),
        (lambda: logarithmic(4, 2), "p is 2"),
        (lambda: nested("8|two", 0.1), "sizes is"),
        (lambda: nested((), 0.1), "sizes is"),
        (lambda: nested((2, 2), 0.1, 0), "a is 0"),
        (lambda: percent_error(1, 0), "exact is 0"),
        (lambda: compare(16), "Repeater"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mq.MarkovqError, match=message):
        call()
