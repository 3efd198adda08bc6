import math

import numpy as np
import pytest

from markovq.repeater.methods.rescaling.extrapolation import Approximation, Extrapolation, stencils

STEPS = [12, 10, 8, 6, 5, 4, 3, 2]


def test_a_polynomial_is_met_from_its_own_degree_on():
    def cubic(h):
        return 2 - h + 3 * h**2 - 5 * h**3

    values, errors = Extrapolation(STEPS, 1000, 1)(cubic(1 / np.array(STEPS)))
    assert values[3:] == pytest.approx(cubic(1e-3), rel=1e-13)
    assert values[2] != pytest.approx(cubic(1e-3), rel=1e-4)
    assert np.isinf(errors[:3]).all()
    assert errors[5:].max() < 1e-12


@pytest.mark.parametrize("smooth", [np.exp, np.cos, lambda h: 1 / (3 + h)])
def test_the_errors_cover_the_distance_to_a_smooth_function(smooth):
    values, errors = Extrapolation(STEPS, 1000, 1)(smooth(1 / np.array(STEPS)))
    assert (abs(values - smooth(1e-3)) <= errors).all()
    assert errors.min() < 1e-5


def test_an_event_within_one_step_of_every_clock_is_counted_as_missed():
    extrapolation = Extrapolation(STEPS, 10**6, 1)
    assert extrapolation.missed(1).min() < 1e-10
    assert extrapolation.missed(1000).min() == pytest.approx(1e-3, rel=0.01)


def test_stencils_interpolate_a_polynomial_up_to_the_ends():
    x = np.array([0, 0.03, 0.5, 0.97, 1])
    at, weights = stencils(x, 12, 4)
    assert (at.min(), at.max()) == (0, 12)
    assert (at**4.0 * weights).sum(axis=1) == pytest.approx((12 * x) ** 4, abs=1e-9)


def test_relative_errors():
    assert Approximation(-2, 0.5).relative == 0.25
    assert Approximation(0, 0).relative == 0
    assert Approximation(0, 1e-30).relative == Approximation(math.nan, 1).relative == math.inf
