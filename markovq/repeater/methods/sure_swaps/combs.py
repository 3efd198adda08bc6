"""The links' times where attempts and news take time.

Segment i makes its link at a time t_i that is a multiple of its attempt's length, so its law is a
comb. Its news then needs D_i steps, and the wait is T = max(t_i + D_i).

Sums run over the combs' teeth. Where a comb has too many, neighbours are merged into one tooth at
their mean time. That errs by the square of their share of the mean, which half as many teeth show.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

MOST_SEGMENTS, MOST_TEETH, ALL_TEETH = 5_000, 2048, 10**6
"""The teeth are those of one comb in a pass for quality, and those of all in any sum."""
FADED = 40
"""A link is missing after FADED / rate attempts only with a chance that is lost in rounding."""
_ENTRIES = 2**20


class Teeth(NamedTuple):
    """The times at which one segment can make its link, and their chances."""

    times: np.ndarray
    chances: np.ndarray


class Arrivals(NamedTuple):
    """The law of T on the teeth of all segments, given that each link comes on one of them."""

    teeth: list[Teeth]
    times: np.ndarray
    """The values of T, rising."""
    pmf: np.ndarray
    log_chance: float
    """That of the condition."""
    merging: float
    """0 if every tooth stands for itself, and else the least relative error to expect."""


@dataclass(frozen=True, eq=False)
class Combs:
    """The times of a repeater whose swaps never fail. Each array has an entry for each segment."""

    rates: np.ndarray
    """-log(1 - p)."""
    periods: np.ndarray
    """The steps that an attempt takes."""
    delays: np.ndarray
    """D_i."""
    window: int | None = None
    """Under a cutoff, how many attempts may follow the one that makes the first link.

    The periods are then equal, and T is counted within a round whose first attempt makes a link.
    """

    def log_done(self, k: np.ndarray) -> np.ndarray:
        """Return log P(T <= k)."""
        return self._logs(k)[0]

    def log_last(self, k: np.ndarray) -> np.ndarray:
        """Return log P(T = k)."""
        done, none_last = self._logs(k)
        with np.errstate(divide="ignore"):
            return done + np.log(-np.expm1(none_last))

    @np.errstate(all="ignore")
    def _logs(self, k: np.ndarray) -> np.ndarray:
        """Return log P(T <= k) and, given that, log P(T < k)."""
        sums, count = np.zeros((2, len(k))), len(self.rates)
        for part in np.array_split(np.arange(count), min(len(k) * count // _ENTRIES + 1, count)):
            rate, since = self.rates[part, None], np.maximum(k - self.delays[part, None], 0)
            attempts, phase = np.divmod(since, self.periods[part, None])
            done = log_made(rate * attempts)
            last = np.fmin(-np.expm1(-rate) * np.exp(-rate * (attempts - 1) - done), 1)
            sums += done.sum(axis=0), np.where(phase, 0, np.log1p(-last)).sum(axis=0)
        return sums

    @np.errstate(divide="ignore", invalid="ignore")
    def arrivals(self, most: int, until: float = math.inf, faded: float = FADED) -> Arrivals:
        """Return the law of T up to the step `until`, on at `most` teeth for each segment."""
        counts = np.minimum(
            np.ceil(faded / self.rates), np.floor((until - self.delays) / self.periods)
        )
        if self.window is not None:
            counts = np.minimum(counts, self.window + 1)
        if counts.min() < 1:
            return Arrivals([], np.empty(0), np.empty(0), -math.inf, 0.0)
        teeth = [_teeth(*x, most) for x in zip(self.rates, self.periods, counts, strict=True)]
        ends = [x.times + delay for x, delay in zip(teeth, self.delays, strict=True)]
        times, place = np.unique(np.concatenate(ends), return_inverse=True)

        def by_time(growths: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
            """Return how much a logarithm grows at each time, and how much after it."""
            at = np.bincount(place, np.concatenate(growths))
            return at, np.append(0, at[:0:-1]).cumsum()[::-1]

        growths = [_log_growth(x.chances) for x in teeth]
        growth, later = by_time(growths)
        pmf = np.exp(-later) * -np.expm1(-growth)
        if self.window is not None:  # less the cases in which no first attempt makes a link
            without = [np.append(0, _log_growth(x.chances[1:])) for x in teeth]
            log_none = sum([np.log(x.chances[1:].sum()) for x in teeth])
            if log_none > -1:
                log_none = sum([np.log1p(-x.chances[0]) for x in teeth])
            gain, rest = by_time([np.fmax(a - b, 0) for a, b in zip(without, growths, strict=True)])
            none = log_none - rest
            pmf = pmf * -np.expm1(none) + np.exp(none - later - growth) * np.expm1(-gain)
        possible = times >= max(x[0] for x in ends)
        log_chance = float(log_made(self.rates * counts).sum())
        merging = 0.05 / most**2 if counts.max() > most else 0.0
        return Arrivals(teeth, times[possible], pmf[possible].clip(min=0), log_chance, merging)


def log_made(x: np.ndarray) -> np.ndarray:
    """Return log(1 - exp(-x))."""
    return np.where(x < 0.7, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def _teeth(rate: float, period: float, count: float, most: int) -> Teeth:
    """Return the first `count` teeth of a comb. Merged ones lie closest where it begins."""
    if count <= most:
        before, sizes, offsets = np.arange(count), np.ones(int(count)), np.zeros(1)
    else:
        shares = np.linspace(0, 1, most, endpoint=False) ** 2 * -math.expm1(-rate * count / 3)
        before = np.unique(np.floor(-3 / rate * np.log1p(-shares)))
        sizes = np.diff(before, append=count)
        # The mean of a geometric law cut off at `sizes`; its series where the formula cancels.
        offsets = np.where(
            rate * sizes < 1e-3,
            (sizes - 1) * (6 - rate * (sizes + 1)) / 12,
            1 / np.expm1(rate) - sizes / np.expm1(rate * sizes),
        )
    chances = np.exp(-rate * before) * np.expm1(-rate * sizes) / math.expm1(-rate * count)
    return Teeth((before + 1 + offsets) * period, chances)


def _log_growth(chances: np.ndarray) -> np.ndarray:
    """Return how much each chance raises the logarithm of their running sum."""
    return np.log1p(chances / np.append(0, chances[:-1]).cumsum()[: len(chances)])
