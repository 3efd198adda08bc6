from fractions import Fraction

import numpy as np
import pytest

from markovq.repeater.methods.tree.tables.quadrature import ORDER, SMOOTH_ORDER, rule, sample_points


@pytest.mark.parametrize("order", [SMOOTH_ORDER, ORDER])
@pytest.mark.parametrize("n", [1, 7, 20, 21, 128, 129, 3000])
def test_a_rule_sums_powers_exactly(order, n):
    nodes, weights = rule(np.array([float(n)]), order)
    for degree in 0, 1, order, 2 * order - 1:
        exact = Fraction(sum(j**degree for j in range(n)), n**degree)
        assert (weights * (nodes / n) ** degree).sum() == pytest.approx(float(exact), rel=1e-12)


def test_sample_points_are_distinct_steps_that_include_both_ends():
    widths = np.arange(ORDER, 600.0)
    points = sample_points(np.full(len(widths), 5.0), 5 + widths)
    assert np.all(np.diff(points, axis=0) >= 1) and np.all(points % 1 == 0)
    assert np.all(points[0] == 5) and np.all(points[-1] == 4 + widths)
