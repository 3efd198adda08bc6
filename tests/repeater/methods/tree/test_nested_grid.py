"""The nested grids against plain sums."""

import math

import numpy as np
import pytest

from markovq.repeater.methods.tree.multigrid.grid import NestedGrid

GRIDS = [NestedGrid.exact(40_000), *(NestedGrid.covering(40_000, 512, n) for n in (1, 7))]
K = np.arange(40_000.0)
SMOOTH = K * np.exp(-K / 900) / 900**2


def moments(values):
    return [values @ (K / 1000) ** order for order in range(4)]


@pytest.mark.parametrize("grid", GRIDS)
def test_gathering_and_shifting_keep_three_moments(grid):
    ragged = np.random.default_rng(1).random(len(K)) ** 9 * (K < 20_000)
    shifted = grid.shifted(grid.gathered(K, ragged[None])[0], 1234)
    assert grid.moments(shifted, 1000) == pytest.approx(moments(np.roll(ragged, 1234)), rel=1e-12)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("period", "p"), [(1, 0.01), (21, 0.05), (700, 0.9), (5000, 1.0)])
def test_a_comb_has_the_moments_of_its_attempts(grid, period, p):
    mass, first, second, _ = grid.moments(grid.comb(period, p), period)
    assert (mass, first, second) == pytest.approx((1, 1 / p, (2 - p) / p**2), rel=2e-6)


@pytest.mark.parametrize("grid", GRIDS[1:])
@pytest.mark.parametrize(("rate", "window"), [(0, math.inf), (0, 3), (1e-3, 2500), (2, 40)])
def test_stored_weights(grid, rate, window):
    kernel = np.exp(-rate * K) * (window >= K) - (K == 0) / 2
    (factor,) = grid.storing([(rate, window)])
    found = grid.inverse(grid.spectrum(grid.gathered(K, SMOOTH[None])[0]) * factor)
    for level, phase, node in (0, -1, 300), (1, 0, 100), (1, -1, 400):
        k = int(grid.steps()[level, phase, node])
        assert found[level, phase, node] == pytest.approx(kernel[: k + 1] @ SMOOTH[k::-1], rel=1e-6)


def test_phases_can_be_given_up():
    fine, coarse = GRIDS[2], GRIDS[1]
    taken = coarse.taken(fine.gathered(K, SMOOTH[None]), fine)
    assert coarse.moments(taken[0], 1000) == pytest.approx(moments(SMOOTH), rel=1e-6)
