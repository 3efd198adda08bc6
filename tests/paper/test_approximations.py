"""Sections III and XII: the approximations, and how far they are from the exact mean."""

import math
from fractions import Fraction

import pytest

import markovq as mq
from markovq import approximations
from tests.paper.printed import K2, K4, a, at_zero, p, same

NESTINGS_OF_16 = ["8|2", "4|4", "2|8", "2|4|2", "2|2|4", "4|2|2", "2|2|2|2"]


def mean(*arguments, **options):
    return mq.Repeater(*arguments, **options).waiting_time().mean()


def test_three_halves_is_exact_only_as_both_chances_vanish():
    estimate = approximations.three_halves(4, p, a)
    assert same(estimate, (3 / (2 * a)) ** 2 / p)
    ratio = at_zero(estimate / mean(4, p, a), p)
    assert (ratio.subs(a, 0), ratio.subs(a, 1)) == (1, Fraction(27, 25))
    assert not same(at_zero(estimate / mean(4, p, a), a), 1)


@pytest.mark.parametrize("n", [2, 32, 1024])
def test_three_halves_is_off_by_more_than_root_n_when_nothing_fails(n):
    assert mean(n, 1.0, 1.0) == 1
    assert approximations.three_halves(n, 1.0, 1.0) == pytest.approx(n ** math.log2(1.5))
    assert approximations.three_halves(n, 1.0, 1.0) > math.sqrt(n)


@pytest.mark.parametrize(("n", "number"), [(2, Fraction(3, 2)), (5, Fraction(137, 60))])
def test_the_harmonic_number_is_the_limit_for_small_p(n, number):
    assert at_zero(p * mean(n, p), p) == number
    assert same(approximations.harmonic(n, p), number / p)


@pytest.mark.parametrize("n", [10, 1000])
def test_the_logarithmic_form_is_off_by_one_over_n_squared(n):
    excess = 1e-9 * (approximations.logarithmic(n, 1e-9) - approximations.harmonic(n, 1e-9))
    assert excess == pytest.approx(1 / (12 * n**2), rel=0.01)
    assert approximations.harmonic(n, 1e-9) == pytest.approx(mean(n, 1e-9), rel=1e-8)


def test_nesting_lists_the_outer_repeater_first():
    assert same(approximations.nested("2|2", p, a), K2.subs(p, 1 / K2))
    values = {p: Fraction(1, 10), a: Fraction(1, 2)}
    printed = K4.subs({p: 1 / K2.subs(values), a: values[a]})
    assert approximations.nested("4|2", values[p], values[a]) == printed


@pytest.mark.parametrize(("length_km", "swap_chance"), [(100, 0.1), (50, 0.9), (22, 0.5), (10, 1)])
def test_the_ranking_for_16_segments(length_km, swap_chance):
    chance = math.exp(-length_km / 22)
    exact = mq.Repeater.from_fiber(16, 16 * length_km, swap_chance).waiting_time().mean()
    found = {sizes: approximations.nested(sizes, chance, swap_chance) for sizes in NESTINGS_OF_16}
    found["three halves"] = approximations.three_halves(16, chance, swap_chance)
    ranking = sorted(found, key=lambda name: approximations.percent_error(found[name], exact))
    assert (ranking[0], *ranking[-2:]) == ("8|2", "2|2|2|2", "three halves")
    assert min(found.values()) > exact  # so each bounds the rate from below


def test_the_best_estimate_for_1024_segments_is_almost_7_percent_too_high():
    repeater = mq.Repeater(1024, 0.1, 0.5)
    exact = repeater.waiting_time().mean()
    assert exact == pytest.approx(372385.2033593277, rel=1e-10)  # by a separate long-double FFT
    estimate = approximations.nested("32|32", 0.1, 0.5)
    assert estimate == pytest.approx(mean(32, 1 / mean(32, 0.1, 0.5), 0.5), rel=1e-12)
    assert round(approximations.percent_error(estimate, exact), 1) == 6.8
    errors = {row.name: row.relative_error for row in approximations.compare(repeater)}
    assert errors["nested 32|32"] == pytest.approx(estimate / exact - 1)
