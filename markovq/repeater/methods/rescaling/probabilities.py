"""The probabilities of the waiting time, from its cumulative hazard H(t) = -log P(T > t).

No link expires in the first period, which so has the law without a cutoff. In each later period H
is smooth, with a kink at either end. Every clock's H is interpolated to the same Chebyshev points
within each period, and extrapolated from there. In the end H is straight: the geometric tail.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from markovq.distribution.tail import Tail
from markovq.errors import TooLargeError
from markovq.repeater.methods.accuracy import REFUSED
from markovq.repeater.methods.rescaling.clocks import Clock
from markovq.repeater.methods.rescaling.extrapolation import Approximation, degrees_within, stencils
from markovq.repeater.methods.rescaling.hazards import Hazards, hazards_of
from markovq.repeater.methods.rescaling.ladder import Ladder
from markovq.size_limits import current_limits

Function = Literal["pmf", "cdf", "sf"]

_AIM, _COST, _RARE = 2e-8, 4, 1e-3
_STEPS_PER_EDGE = 10
"""A usable table is refined only while steps times edges stay below so many times the limit."""
_POINTS = chebyshev.chebpts2(33)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1)).T
_TO_SLOPES = chebyshev.chebval(_POINTS, chebyshev.chebder(_TO_SERIES.T, scl=2))


class _Table(NamedTuple):
    """H, with a row for each period; slopes and rates are per period."""

    based: bool
    """Whether `series` holds only the difference from the law without a cutoff."""
    series: np.ndarray
    errors: np.ndarray
    slope_errors: np.ndarray
    last: Approximation
    """H at the end of the last period."""
    rate: Approximation
    """The slope from there on."""
    error: float
    """The greatest error of a probability."""


class Probabilities:
    """The probabilities on the true clock, each with its estimated error."""

    def __init__(self, ladder: Ladder) -> None:
        self._ladder, self._period = ladder, ladder.true.steps

    def probabilities(self, name: Function, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values at whole times `k`, and their absolute errors."""
        ladder = self._ladder
        values, errors = np.full(len(k), math.nan), np.full(len(k), math.inf)
        early = k <= self._period
        plain = (early | (not early.all() and self._is_as_without_cutoff)) & ladder.has_baseline
        if plain.any():
            values[plain] = getattr(ladder.true.uncut.time, name)(k[plain])
            errors[plain] = np.where(early[plain], 0, ladder.exposure)
        values[k == 0], errors[k == 0] = name == "sf", 0
        if (rest := ~plain & (k > 0)).any() and (table := self._table):
            with np.errstate(all="ignore"):
                values[rest], errors[rest] = self._from_table(table, name, k[rest])
        return values, np.where(np.isnan(errors + values), math.inf, errors)

    def error_until(self, k: float) -> float:
        """Return the greatest error of the cdf up to the time k."""
        if self._ladder.has_baseline and (k <= self._period or self._is_as_without_cutoff):
            return 0.0 if k <= self._period else self._ladder.exposure
        if not (table := self._table):
            return math.inf
        if k == math.inf:
            return table.error
        starts = np.arange(len(table.series)) * float(self._period) + 1
        times = np.concatenate([starts[starts < k], np.floor(np.geomspace(1, max(k, 1), 200))])
        return float(self.probabilities("cdf", times)[1].max())

    def start_of_tail(self) -> float:
        """Return the time from which the tail is taken as geometric."""
        return len(self._table.series) * self._period if self._table else math.inf

    def tail(self) -> tuple[Tail, float] | None:
        """Return the geometric tail, and the greater relative error of its two numbers."""
        if not (table := self._table):
            return None
        (rate, rate_error), periods = table.rate, len(table.series)
        gap = -math.expm1(-rate / self._period)
        factor = gap * math.exp(min(rate * periods - table.last.value, 700))
        error = table.rate.relative + rate_error * periods + table.last.error
        return Tail((factor, math.exp(-rate / self._period)), gap), float(error)

    @cached_property
    def _is_as_without_cutoff(self) -> bool:
        """Whether so few runs outlast a period that ignoring the cutoff beats the table."""
        exposure = self._ladder.exposure
        if self._ladder.is_idle:
            return True
        return exposure < _RARE and (self._table is None or self._table.error > exposure)

    # Reading the table

    def _from_table(
        self, table: _Table, name: Function, k: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        total, error = self._cumulative_hazard(table, k)
        sf = np.exp(-total)
        if name != "pmf":
            return sf if name == "sf" else -np.expm1(-total), _spread(total, error)
        step, step_error = self._hazard(table, k)
        pmf = sf * np.expm1(step)
        return pmf, _spread(total - step, error) * step + (sf + pmf) * step_error

    def _cumulative_hazard(self, table: _Table, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        beyond = k / self._period - len(table.series)
        total = table.last.value + table.rate.value * beyond
        error = table.last.error + table.rate.error * beyond
        if (inside := beyond <= 0).any():
            rows, x = self._places(k[inside])
            total[inside], error[inside] = _summed(table.series, rows, x), table.errors[rows]
            if table.based:
                total[inside] += self._ladder.true.uncut.cumulative_hazard(k[inside])
        return total.clip(min=0), error

    def _hazard(self, table: _Table, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """H(k) - H(k - 1), as an integral of the slope: the difference would lose its digits."""
        step, error = (np.full(len(k), x / self._period) for x in table.rate)
        if (inside := k / self._period <= len(table.series)).any():
            rows, x = self._places(k[inside])
            slopes = chebyshev.chebder(table.series, axis=1) / self._period
            step[inside] = sum(
                weight * _summed(slopes, rows, x + (point - 1) / self._period)
                for point, weight in zip(*legendre.leggauss(3), strict=True)
            )
            error[inside] = table.slope_errors[rows] / self._period
            if table.based:
                step[inside] += self._ladder.true.uncut.hazard(k[inside])
        return step.clip(min=0), error

    def _places(self, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each time's period, and its place there from -1 to 1."""
        rows = np.ceil(k / self._period).astype(np.intp) - 1
        return rows, 2 * (k / self._period - rows) - 1

    # Making the table

    @cached_property
    def _table(self) -> _Table | None:
        most_work, periods = math.inf, 0

        def measure(clock: Clock) -> Hazards:
            if clock.steps * periods * clock.size().edges > most_work:
                raise TooLargeError("Stepping this clock would take too long.")
            return hazards_of(clock)

        def combine(clocks: Sequence[Clock], found: Sequence[Hazards]) -> tuple[Any, float]:
            nonlocal most_work, periods
            table, error = self._combine(clocks, found)
            if error <= REFUSED:
                most_work, periods = _STEPS_PER_EDGE * edges, found[0].stepped
            return table, error

        edges = current_limits().edges
        return self._ladder.climb("the probabilities", measure, combine, _AIM, _COST)

    def _combine(
        self, clocks: Sequence[Clock], hazards: Sequence[Hazards]
    ) -> tuple[_Table | None, float]:
        ways = {False, self._ladder.has_baseline}
        tables = [self._extrapolated(clocks, hazards, based) for based in ways]
        best = min(tables, key=lambda table: table.error)
        return (best, best.error) if best.error < math.inf else (None, math.inf)

    @np.errstate(all="ignore")
    def _extrapolated(
        self, clocks: Sequence[Clock], hazards: Sequence[Hazards], based: bool
    ) -> _Table:
        """Return the table of the degree that gives the least error of a probability."""
        ladder, periods = self._ladder, len(hazards[0].by_period)
        totals = [found.summed(periods) for found in hazards]
        finest = _at_points(totals[0], clocks[0].steps)[0]
        before = end = 0.0
        last_period = np.array([periods - 1, periods])
        tails = np.array([found.line(last_period) for found in hazards])
        if based:
            uncut = [c.uncut.cumulative_hazard(np.arange(periods * c.steps + 1.0)) for c in clocks]
            totals = [total - base for total, base in zip(totals, uncut, strict=True)]
            tails -= [h[last_period * c.steps] for h, c in zip(uncut, clocks, strict=True)]
            before, end = ladder.true.uncut.cumulative_hazard(last_period * float(self._period))
        samples = np.array([_at_points(h, c.steps) for h, c in zip(totals, clocks, strict=True)])
        extrapolation = ladder.extrapolation(clocks)
        floor = extrapolation.noise * 10 + ladder.unresolved(extrapolation, clocks[0], rare=True)
        floor = floor[:, None, None]

        def at_target(of_clocks: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Errors come from the clock, from interpolating in time, and from quick events."""
            values, errors = extrapolation(of_clocks)
            total = errors[:, 0] + abs(values[:, 0] - values[:, -1]) + floor * size
            return values[:, 0], total.max(axis=-1)

        steepest = abs(finest @ _TO_SLOPES).max(axis=1, keepdims=True)
        values, errors = at_target(samples, np.maximum(finest, steepest))
        _, slope_errors = at_target(samples @ _TO_SLOPES, steepest * len(_POINTS))
        tails = tails[:, None, None]
        rates, rate_errors = at_target(np.diff(tails), steepest[-1:])
        lasts, last_errors = at_target(tails[..., 1:], np.maximum(finest[-1:], steepest[-1:]))
        series = values @ _TO_SERIES
        truncation = abs(series[..., -2:]).sum(axis=-1)
        errors += truncation
        slope_errors += truncation * 2 * len(_POINTS) ** 2
        rates = rates.ravel() + end - before
        rate_errors = rate_errors.ravel() + hazards[0].rate_error
        last_errors = last_errors.ravel() + 2 * hazards[0].ripple

        first = int(ladder.has_baseline)
        far = np.where(rates > 0, rate_errors / rates, math.inf) * math.exp(-finest[-1, -1] - 1)
        far += _spread(finest[-1, -1], last_errors)
        worst = np.maximum(_spread(finest[:, 0], errors)[:, first:].max(axis=1), far)
        j = int(np.argmin(worst := np.where(np.isnan(worst), math.inf, worst)))
        rate = Approximation(float(rates[j]), float(rate_errors[j]))
        last = Approximation(float(lasts.ravel()[j] + end), float(last_errors[j]))
        return _Table(based, series[j], errors[j], slope_errors[j], last, rate, float(worst[j]))


def _at_points(total: np.ndarray, steps: int) -> np.ndarray:
    """Return H at each period's Chebyshev points, by each of two degrees."""
    starts = np.arange(0, len(total) - 1, steps)[:, None, None]
    ways = [stencils((_POINTS + 1) / 2, steps, degree) for degree in degrees_within(steps)]
    return np.array([(total[starts + at] * weights).sum(axis=-1) for at, weights in ways])


def _summed(series: np.ndarray, rows: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the value of each row's Chebyshev series at its own x (Clenshaw's recurrence)."""
    near, far = np.zeros_like(x), np.zeros_like(x)
    for column in series.T[:0:-1]:
        near, far = column[rows] + 2 * x * near - far, near
    return series[rows, 0] + x * near - far


def _spread(total: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Return how far exp(-total) can be off, without overflow where both are huge."""
    return np.exp(error - total) * -np.expm1(-error)
