"""One clock's hazard, -log P(T > k | T >= k), until it has settled on its geometric tail.

A quick segment renews its link once in every period, and keeps that rhythm for hundreds of them.
Stepping so far is slow. But the probabilities are then a sum of a few damped waves, so they obey a
linear recurrence, which is fitted to the steps taken. What ripple is left at the end is small, and
the tail's straight line is fitted through it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from markovq.repeater.methods.rescaling.clocks import Clock

_MOST_PERIODS, _SETTLED, _MOST_HAZARD = 200, 1e-10, 50
_FITTED, _AVERAGED = 14, 60
"""The fewest periods that a recurrence is fitted to, and that a line is averaged over."""
_LITTLE_WORK = 2e8
"""In steps times edges. With more, a clock is stepped only as far as its line needs."""
_LAGS = np.linspace(0, 1, 96) ** 1.5


class Hazards(NamedTuple):
    """The hazards, and the line that their sum H tends to. Its time is in periods."""

    by_period: np.ndarray
    """A row for each period."""
    stepped: int
    """How many of these were reached by stepping."""
    height: float
    rate: float
    rate_error: float
    ripple: float
    """How far H still strays from the line."""

    def line(self, periods: np.ndarray) -> np.ndarray:
        """Return the line at these times."""
        return self.height + self.rate * periods

    def summed(self, periods: int) -> np.ndarray:
        """Return H at each step of so many periods, going on along the line if need be."""
        later = np.arange(self.by_period.size + 1, periods * (steps := self.by_period.shape[1]) + 1)
        return np.concatenate([[0], self.by_period[:periods].cumsum(), self.line(later / steps)])


@np.errstate(all="ignore")
def hazards_of(clock: Clock) -> Hazards:
    """Return the hazards of a clock."""
    periods, steps = 4, clock.steps
    most = int(np.clip(_LITTLE_WORK / (steps * clock.size().edges), _AVERAGED, _MOST_PERIODS))
    while True:
        law = clock.first_steps(periods * steps)
        if _is_over(found := _hazards(law, steps)) or periods == most:
            return _with_line(found, periods)
        if periods >= _FITTED:
            found, check = (_hazards(_continued(x, steps), steps) for x in (law, law[:, :-steps]))
            end = next(end for end in range(periods, _MOST_PERIODS + 1) if _is_over(found[:end]))
            doubt = abs((found - check)[:end].cumsum()).max()
            if doubt <= _SETTLED + 1e-5 * _unsettled(found[:end]):
                return _with_line(found[:end], periods)
        periods = min(periods + max(2, periods // 3), most)


def _hazards(law: np.ndarray, steps: int) -> np.ndarray:
    return np.log1p(law[0] / law[1]).reshape(-1, steps)


def _is_over(hazards: np.ndarray) -> bool:
    is_late = len(hazards) == _MOST_PERIODS or not hazards.sum() < _MOST_HAZARD
    return is_late or _unsettled(hazards) <= _SETTLED


def _unsettled(hazards: np.ndarray) -> float:
    """Return by what share the hazard still varies in the last two periods."""
    return float(np.ptp(hazards[-2:]) / hazards[-1].mean())


def _continued(law: np.ndarray, steps: int) -> np.ndarray:
    """Continue the pmf and the sf, a period at a time, by the recurrence of their later part."""
    known = law.shape[1]
    lags = steps + np.unique(np.rint(_LAGS * (known // 4))).astype(int)
    fitted = np.arange(known * 3 // 5, known)[:, None]
    earlier, now = (law[0, x] / law[1, fitted] for x in (fitted - lags, fitted))
    factors = np.linalg.lstsq(earlier, now[:, 0], rcond=1e-13)[0]
    law = np.pad(law, [(0, 0), (0, _MOST_PERIODS * steps - known)])
    for period in np.arange(known, law.shape[1]).reshape(-1, steps):
        law[:, period] = law[:, period[:, None] - lags] @ factors
    return law


def _with_line(hazards: np.ndarray, stepped: int) -> Hazards:
    """Take the line of the last period, or that of a smooth average over the later ones."""
    (periods, steps), total = hazards.shape, hazards.cumsum()
    times, rate = np.arange(1, len(total) + 1) / steps, hazards[-1].sum()
    height, error = total[-1] - rate * periods, rate * _unsettled(hazards)
    if periods >= _AVERAGED:
        windows = [np.sin(np.pi * (x * (1 - times / periods)).clip(max=1)) ** 6 for x in (2, 3)]
        mean, other = (steps * np.average(hazards.ravel(), weights=w) for w in windows)
        if 2 * abs(mean - other) < error:
            rate, error = mean, 2 * abs(mean - other)
            height = np.average(total - rate * times, weights=windows[0])
    ripple = abs(total - height - rate * times)[-2 * steps :].max()
    return Hazards(hazards, stepped, height, rate, error, ripple)
