import math

import numpy as np
import pytest

from markovq.numeric.long_sums import long_sum


@pytest.mark.parametrize("count", [0, 1, 64, 65, 200, 10**4, 10**15])
@pytest.mark.parametrize("rate", [1e-12, 1e-3, 2.0])
def test_a_geometric_sum(count, rate):
    found = long_sum(lambda k: np.exp(-rate * k), count)
    assert found.total == pytest.approx(math.expm1(-rate * count) / math.expm1(-rate), rel=1e-13)


def test_a_kink_is_found():
    found = long_sum(lambda k: np.maximum(k - 777_777, 0), 10**6)
    assert found.total == pytest.approx(222_222 * 222_223 / 2, rel=1e-12)


def test_a_rough_function_gets_its_error():
    found = long_sum(lambda k: k % 2, 10**9, most_values=2_000)
    assert found.error > 1e6
