"""Probabilities at any k from the powers P^(2^j) of a small chain's matrix.

The matrix includes the end, so its rows sum to one, and each square is scaled to keep that. A
self-loop of 1 - 1e-30 then does no harm by rounding to one: the row's other entries carry the
difference with all their digits, and nothing is ever subtracted.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from markovq.chain.pmf.total_law import CDF, PMF, SF
from markovq.chain.walks.walk import Walk
from markovq.numeric.arrays import mask, run_starts, sums
from markovq.size_limits import current_limits

_LOW_BITS = 8
"""The last bits of k are looked up in a table."""
_ENTRIES_AT_ONCE = 2_000_000
_FLOPS = 3e10


class Squaring:
    """The last two states are 'ended at this tick' and 'ended before'."""

    def __init__(self, walk: Walk) -> None:
        self._flow, self._size = walk.flow, walk.flow.size + 2
        self._start = np.append(walk.start, 0)
        self._powers: list[np.ndarray] = []

    def seconds_to(self, k: float) -> float:
        """Return about how long the powers for k would take, or `inf` if they do not fit."""
        count = max(math.frexp(k)[1], _LOW_BITS)
        if count * self._size**2 > 2 * current_limits().edges:
            return math.inf
        return max(count - len(self._powers), 0) * 2 * self._size**3 / _FLOPS

    def at(self, k: np.ndarray) -> np.ndarray:
        """Return the table of pmf, cdf and sf."""
        bits = _LOW_BITS
        while bits < math.frexp(k.max())[1] and self._power(bits)[:-2, :-1].any():
            bits += 1
        if bits < math.frexp(k.max())[1]:  # Every run has ended by then.
            k, bits = k.clip(max=2.0**bits), bits + 1
        distinct, which = np.unique(k, return_inverse=True)
        parts = np.array_split(distinct, 1 + len(distinct) * self._size // _ENTRIES_AT_ONCE)
        return np.concatenate([self._ascending(part, bits) for part in parts])[which]

    def _ascending(self, k: np.ndarray, bits: int) -> np.ndarray:
        """Apply the powers from the highest bit down, once for all k that agree so far."""
        rows, row = self._start[None].copy(), np.zeros(len(k), dtype=np.intp)
        for bit in range(bits - 1, _LOW_BITS - 1, -1):
            prefix = np.floor(np.ldexp(k, -bit))
            starts = run_starts(prefix)
            if len(starts) > len(rows):
                rows, row = rows[row[starts]], mask(starts, len(k)).cumsum() - 1
            half = prefix[starts] / 2
            odd = np.flatnonzero(half != np.floor(half))
            if len(odd):
                rows[odd] = rows[odd] @ self._power(bit)
        low = np.fmod(k, 2**_LOW_BITS).astype(np.intp)
        return np.einsum("ks,kcs->kc", rows[row], self._low[low])

    @cached_property
    def _low(self) -> np.ndarray:
        """The pmf, cdf and sf at each small k, from each state."""
        low = np.zeros((3, self._size))
        low[PMF, -2] = low[CDF, -2:] = low[SF, :-2] = 1
        for bit in range(_LOW_BITS):
            low = np.concatenate((low, low @ self._power(bit).T))
        return low.reshape(-1, 3, self._size)

    def _power(self, bit: int) -> np.ndarray:
        flow, size, powers = self._flow, self._size, self._powers
        while len(powers) <= bit:
            if powers:
                power = powers[-1] @ powers[-1]
            else:
                power = sums(flow.source * size + flow.target, flow.probability, size**2)
                power = power.reshape(size, size)
                power[-2:, -1] = 1
            powers.append(power / power.sum(axis=1, keepdims=True))
        return powers[bit]
