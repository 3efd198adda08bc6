"""A distribution's curve from a few hundred evaluations, however long the wait.

Where T takes too many values to plot each, a point of the pmf is its mean over a short stretch,
which is a difference of the cdf. So no probability falls between the points.
"""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from markovq.errors import MarkovqError

if TYPE_CHECKING:
    from markovq.distribution.base import Distribution

POINTS = 400
MOST_STEMS = 60
_MOST_SCATTERED_STEMS = 15


class Window(NamedTuple):
    """The times to show. T takes the values first, first + step, ...; or all, if step is 0."""

    first: float
    last: float
    step: float
    logarithmic: bool

    @property
    def size(self) -> float:
        return round((self.last - self.first) / self.step) + 1 if self.step else math.inf

    def times(self, most: int) -> np.ndarray:
        """At most this many of the times, evenly spread on the axis, with both ends."""
        if self.size <= most:
            return self.first + self.step * np.arange(self.size)
        times = (np.geomspace if self.logarithmic else np.linspace)(self.first, self.last, most)
        if not self.step:
            return times
        return self.first + self.step * np.unique(np.rint((times - self.first) / self.step))

    def bins(self, most: int) -> np.ndarray:
        """The edges of at most this many bins, each halfway between two values of T."""
        return self._replace(last=self.last + self.step).times(most + 1) - self.step / 2


def window_of(t: Distribution, logx: bool, logy: bool, upto: float | None) -> Window:
    finite = t.cdf(math.inf)
    if not finite > 0:
        raise MarkovqError("The wait never ends, so there is nothing to plot. Check the start.")
    levels = [1e-4 if logx or logy else 1e-9, 0.5, 1 - (1e-5 if logy else 4e-3)]
    first, middle, last = t.ppf(finite * np.array(levels))
    if upto is not None:
        if not isinstance(upto, Real) or not first <= float(upto) < math.inf:
            raise MarkovqError(f"upto is {upto!r}; give a time after {first:g}, where T begins.")
        last = float(upto)
    if t.continuous:
        return Window(max(first, 1e-9 * last) if logx else 0, last, 0, logx)
    step = float(t.spacing)
    # Some chains end only on, say, every other step; the zeros between are not worth a line.
    nearby = np.arange(-POINTS // 2, POINTS // 2)
    taken = nearby[t.pmf(middle + step * nearby) > 0]
    period = int(np.gcd.reduce(np.diff(taken))) if len(taken) > 1 else 1
    if all(round((end - middle) / step) % period == 0 for end in (first, t.ppf(finite * 0.99))):
        step *= period
    if logx and first <= 0:
        first += step * (math.floor(-first / step) + 1)
    return Window(first, max(first, last), step, logx)


class PlottedValues(NamedTuple):
    times: np.ndarray
    values: np.ndarray
    stems: bool = False
    """Whether these are all the values that T takes in the window, and few enough to show each."""


def curve_of(t: Distribution, kind: str, window: Window) -> PlottedValues:
    if kind != "pmf" or window.size <= POINTS:
        times = window.times(POINTS)
        if window.step:  # back onto the grid, which a sum of floats can miss
            times = t.spacing * np.rint(times / t.spacing)
        values = getattr(t, kind)(times)
        few = window.size <= MOST_STEMS or np.count_nonzero(values) <= _MOST_SCATTERED_STEMS
        return PlottedValues(times, values, kind == "pmf" and bool(few))
    edges = window.bins(POINTS)
    below, above = t.cdf(edges), t.sf(edges)
    masses = np.where(below[1:] < above[1:], np.diff(below), -np.diff(above)).clip(0)
    if 0 < len(taken := np.flatnonzero(masses)) <= MOST_STEMS:  # perhaps one value in each bin
        times = t.ppf(below[taken] + masses[taken] / 2)
        if np.allclose(values := t.pmf(times), masses[taken], rtol=1e-6, atol=0):
            return PlottedValues(times, values, stems=True)
    return PlottedValues((edges[1:] + edges[:-1]) / 2, masses * window.step / np.diff(edges))


def tail_of(t: Distribution, kind: str, times: np.ndarray) -> np.ndarray:
    if t.continuous:
        raise MarkovqError("A continuous time has no geometric tail. Leave out tail.")
    tail = t.tail()
    weight, gap = float(tail[0]), float(getattr(tail, "gap", 1 - tail[1]))
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        masses = weight * np.exp((times / t.spacing - 1) * np.log1p(-gap))
        later = masses * (1 - gap) / gap
    return {"pmf": masses, "sf": t.sf(math.inf) + later, "cdf": t.cdf(math.inf) - later}[kind]
