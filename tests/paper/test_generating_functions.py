"""Section IX: generating functions, and the time T = K tau + L tau' with two time scales."""

import math
from fractions import Fraction

import pytest
import sympy

import markovq as mq
from tests.paper.printed import K2, VARIANCE_2, A, P, a, p, q, same, t, v

tau, tau_failure = sympy.symbols("tau tau_f")

G = a * p**2 * t * (1 + q * t)
G /= 1 - (2 - 3 * p + (2 - a) * p**2) * t + q * (1 - 2 * p + a * p**2) * t**2
JOINT = (a * p**2 * t * (1 + q * t)) / (
    1
    - (2 - 3 * p + p**2 * (1 + (1 - a) * v)) * t
    + q * (1 - 2 * p + p**2 * (1 - (1 - a) * v)) * t**2
)
MEAN_L = (1 - a) / a
MEAN_KL = 2 * (1 - a) * (3 - 2 * p) / (a**2 * (2 - p) * p)

MEAN_T = K2 * tau + MEAN_L * tau_failure
VARIANCE_T = (
    VARIANCE_2 * tau**2
    + 2 * (MEAN_KL - K2 * MEAN_L) * tau * tau_failure
    + (1 - a) / a**2 * tau_failure**2  # L is geometric
)


@pytest.fixture(scope="module")
def counting():
    return mq.Repeater(2, p, a).chain(count_failures=True)


def test_two_segments():
    repeater = mq.Repeater(2, p, a)
    assert same(repeater.waiting_time().pgf(t), G)
    assert same(repeater.chain().pgf(time=t), G)


@pytest.mark.parametrize("method", ["tree", "chain"])
@pytest.mark.parametrize("z", [0.5, -1, 1, 0.3 + 0.8j])
def test_two_segments_in_floats(method, z):
    found = mq.Repeater(2, 0.3, 0.7).waiting_time(method=method).pgf(z)
    assert found == pytest.approx(complex(G.subs({p: P, a: A, t: z})), rel=1e-12)


def test_derivatives_give_moments_and_probabilities():
    time = mq.Repeater(3, p, A, "dynamic").waiting_time()
    field = sympy.QQ.frac_field(t, p)
    g, marker = field.from_sympy(time.pgf(t)), field.gens[0]
    first = g.diff(marker)
    second = first.diff(marker)
    assert g.subs(marker, 1) == 1
    assert same(first.subs(marker, 1).as_expr(), time.mean())
    assert same((first + second).subs(marker, 1).as_expr(), time.moment(2))
    assert same(second.subs(marker, 0).as_expr() / 2, time.pmf(2))


def test_joint_generating_function(counting):
    assert same(counting.pgf(time=t, failures=v), JOINT)
    assert same(counting.pgf(time=t, failures=1), G)


def test_mean_of_l_and_of_kl(counting):
    k, failures = counting.absorption_time(), counting.reward("failures")
    assert same(failures.mean(), MEAN_L)
    assert same(counting.covariance("time", "failures") + k.mean() * failures.mean(), MEAN_KL)


def test_two_time_scales_as_formulas():
    time = mq.Repeater(2, p, a).waiting_time(step_time=tau, failure_time=tau_failure)
    assert same(time.mean(), MEAN_T)
    assert same(time.var(), VARIANCE_T)


def test_two_time_scales_as_fractions():
    values = {p: P, a: A, tau: Fraction(1, 3), tau_failure: Fraction(5, 2)}
    time = mq.Repeater(2, P, A).waiting_time(
        step_time=values[tau], failure_time=values[tau_failure]
    )
    assert (time.mean(), time.var()) == (MEAN_T.subs(values), VARIANCE_T.subs(values))
    assert isinstance(time.var(), Fraction)


def test_two_time_scales_that_share_no_grid():
    values = {p: P, a: A, tau: 1e-4, tau_failure: math.pi}
    time = mq.Repeater(2, 0.3, 0.7).waiting_time(step_time=1e-4, failure_time=math.pi)
    assert time.mean() == pytest.approx(float(MEAN_T.subs(values)), rel=1e-12)
    assert time.var() == pytest.approx(float(VARIANCE_T.subs(values)), rel=1e-12)


def test_a_failure_that_takes_one_step_is_classical_communication():
    delayed = mq.Repeater(2, p, a).waiting_time(failure_time=1)
    assert same(delayed.pgf(t), mq.Repeater(2, p, a, cc=True).waiting_time().pgf(t))
