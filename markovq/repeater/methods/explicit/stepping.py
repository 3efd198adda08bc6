"""Take many steps of a chain at once, for results over the runs that end by a given step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from markovq.progress import task

_NEGLIGIBLE = 1e-18


def visits_until(
    step: sparse.sparray, ends: np.ndarray, times: Iterable[int]
) -> Iterator[np.ndarray]:
    """Yield the mean visits to each state from state 0, up to and with each of the rising `times`.

    ``step @ x`` moves the weights x on by one step. The states `ends` have no edges.
    """
    size = step.shape[0]
    x, visits, done = np.eye(1, size)[0], np.zeros(size), 0
    with task(f"Stepping through {size:,} states") as update:
        for time in times:
            count = time + 1 - done
            # Seconds, roughly: dense products against sparse ones.
            if count.bit_length() * size**3 * 1e-10 < count * (step.nnz * 2e-9 + 1e-5) - 1e-3:
                visits, x = _by_doubling(step.toarray(), visits, x, count)
            else:
                for taken in range(count):
                    visits, x = visits + x, step @ x
                    if taken % 64 == 63:
                        update(done + taken, time)
                        if x.sum() <= _NEGLIGIBLE * visits[ends].sum():
                            break
            done += count
            yield visits


def _by_doubling(
    power: np.ndarray, visits: np.ndarray, x: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    total = np.eye(len(x))  # the sum of all lower powers
    while count:
        if count & 1:
            visits, x = visits + total @ x, power @ x
        total, power, count = total + power @ total, power @ power, count >> 1
    return visits, x
