import numpy as np
import pytest

from markovq.numeric.sorting import numbered, stable_order


@pytest.mark.parametrize("seed", range(40))
def test_rows_are_ordered_and_numbered_as_numpy_does(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([0, 1, 2, 50, 400])
    keys = [
        rng.integers(0, rng.choice([1, 3, 60]), size) * rng.choice([1, 1, 50, 2**55, -1])
        for _ in range(rng.integers(1, 4))
    ]
    keys = [rng.permutation([key, np.sort(key)])[0] for key in keys]
    keys[-1] = keys[-1] / 3 if seed % 3 == 0 else keys[-1]
    assert stable_order(*keys).tolist() == np.lexsort(keys[::-1]).tolist()
    rows = list(zip(*(key.tolist() for key in keys), strict=True))
    assert numbered(*keys).tolist() == [sorted(set(rows)).index(row) for row in rows]
