"""The quick way up a tree without windows: P(T > k) = sum of c_i (1 - mu_i)^k, with few terms.

The later of two such times is again such a sum. With s = 1/z - 1 and F(s) = sum of c_i / (s + mu_i)
a round has the generating function H = 1 - s F, and repeating it until the swap succeeds gives

    (F + (1 - a) w H) / (a + (1 - a) s (F + w H)),   with w = (1 - z^pause) / s,

in place of F. That is sampled on the unit circle and fitted by a new short sum. The terms cancel,
so errors are absolute: the sums serve for moments and for probabilities that are not small.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markovq.repeater.methods.tree.modes.partial_fractions import partial_fractions
from markovq.repeater.methods.tree.tables.fitting import Unfit
from markovq.repeater.model.joins import Join

_ATTEMPTS = [(16, 3e-13), (24, 1e-12), (32, 3e-12)]
"""Conjugate pairs of terms, and the most by which they may miss the generating function."""

_SAMPLES_PER_PAIR = 5
_EVEN = 8  # up to this angle times the mean, samples are evenly spaced; beyond it, by a ratio
_FAINT = 1e-13  # where the generating function is smaller, it needs few samples
_ROUNDING = 2e-16


@dataclass(frozen=True)
class Modes:
    """P(T > k) = sum of weights * (1 - rates)^k. Complex terms come in conjugate pairs."""

    weights: np.ndarray
    rates: np.ndarray
    error: float = 0.0
    """The estimated error of a probability, and the relative one of the mean."""

    @classmethod
    def geometric(cls, p: float) -> Modes:
        """Return the wait for one segment."""
        return cls(np.ones(1, complex), np.full(1, p, complex))

    @cached_property
    def mean(self) -> float:
        return float((self.weights / self.rates).sum().real)

    @property
    def variance(self) -> float:
        return float((self.weights * (2 - self.rates) / self.rates**2).sum().real) - self.mean**2

    @property
    def rings(self) -> bool:
        """Whether a term swings for long, as when a wait can end only at every other step.

        Its peak on the unit circle is narrower than the samples' spacing. Moments do not feel it.
        """
        sizes = np.abs(self.rates)
        lasting = 2 * self.rates.real - sizes**2 < 0.05 * sizes
        return bool(np.any(lasting & (np.abs(self.weights) > min(1e-9, 1e-3 / self.mean))))

    def sf(self, k: np.ndarray) -> np.ndarray:
        """Return P(T > k)."""
        upper = self.rates.imag >= 0
        x, y = self.rates[upper].real, self.rates[upper].imag
        # log(1 - rate); NumPy's log1p loses the digits of a tiny complex number.
        logs = np.log1p(np.maximum(x * (x - 2) + y * y, 2.0**-53 - 1)) / 2
        logs = np.where(x > 0.5, np.log(np.hypot(1 - x, y) + 1e-300), logs)
        logs = logs - 1j * np.arctan2(y, 1 - x)
        weights = self.weights[upper] * np.where(y > 0, 2, 1)
        parts = np.array_split(np.minimum(k, 1e4 * self.mean), len(k) // 512 + 1)
        return np.concatenate(
            [(np.exp(part[:, None] * logs) * weights).real.sum(1) for part in parts]
        )


def later_of(a: Modes, b: Modes, swap: float) -> Modes:
    """Return the round that waits for both, at a join whose swap has this chance."""
    if a is b:
        i, j = np.triu_indices(len(a.rates))
        weights = [2 * a.weights, a.weights[i] * a.weights[j] * np.where(i == j, -1, -2)]
        rates = [a.rates]
    else:
        i, j = np.indices((len(a.rates), len(b.rates))).reshape(2, -1)
        weights = [a.weights, b.weights, -a.weights[i] * b.weights[j]]
        rates = [a.rates, b.rates]
    rates.append(a.rates[i] + b.rates[j] - a.rates[i] * b.rates[j])
    every = np.concatenate(weights)
    # Errors in the two tails add up, unless failed swaps spread them out again.
    shares = np.array([a.mean, b.mean]) / (a.mean + b.mean)
    errors = np.array([a.error, b.error])
    error = shares @ errors + swap**4 * min(2 * shares * errors)
    return Modes(every, np.concatenate(rates), float(error + _ROUNDING * np.abs(every).sum()))


def repeated_moments(round_: Modes, join: Join) -> tuple[float, float]:
    """Return the mean and the variance of the time until a round succeeds."""
    a, lost = float(join.a), round_.mean + join.pause
    failures = float(1 - join.a) / a
    return round_.mean + failures * lost, (round_.variance + failures * lost**2) / a


def repeated(round_: Modes, join: Join) -> Modes:
    """Return the time until a round succeeds, or raise `Unfit`."""
    a, fail = float(join.a), float(1 - join.a)
    mean = repeated_moments(round_, join)[0]

    def transform(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return s and the new F, in units of the mean, and |H|."""
        s = np.expm1(1j * angles)
        f = np.einsum("ij,j->i", np.reciprocal(s[:, None] + round_.rates), round_.weights)
        h = 1 - s * f
        paused = -np.expm1(-1j * join.pause * angles) / s * h
        return s * mean, (f + fail * paused) / (a + fail * s * (f + paused)) / mean, np.abs(h)

    # A coarse look at the whole circle tells where the generating function has faded for good.
    widest = min(math.pi, 1e8 / round_.mean)
    angles = np.geomspace(0.5 / mean, widest, int(math.log2(widest * mean)) + 4)
    angles[0] = 1e-4 / mean
    coarse_s, coarse_f, h = transform(angles)
    alive = np.flatnonzero(a * h > _FAINT * (1 - fail * h)).max(initial=0)
    top = angles[min(alive + 1, len(angles) - 1)]
    exact = len(round_.rates) // 2 + 1  # enough for all terms, if there is no pause
    for pairs, allowed in [(exact, 2e-14), *_ATTEMPTS] if exact < _ATTEMPTS[0][0] else _ATTEMPTS:
        count = _SAMPLES_PER_PAIR * pairs + 10
        spread = (np.arange(count) + 0.5) / count * math.asinh(top * mean / _EVEN)
        s, f, _ = transform(_EVEN * np.sinh(spread) / mean)
        support = np.linspace(2, count - 3, pairs).round().astype(int)
        weights, rates, misfit = partial_fractions(
            np.append(s, coarse_s),
            np.append(f, coarse_f),
            support,
            # Drop terms that grow, or that last far longer than the wait: they are spurious.
            keep=lambda rates: 2 * rates.real - np.abs(rates) ** 2 / mean > 0.5,
        )
        if misfit <= allowed:
            return Modes(weights, rates / mean, round_.error + 2 * misfit)
    raise Unfit
