"""From a sample to means, with their standard errors and intervals.

The rate and the key rate are smooth functions of the means of the time and of the link. Their
errors come from the delta method, which keeps the correlation between a run's time and its link.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from markovq.repeater.methods.simulation.blocks import Sample
from markovq.repeater.model.noise import Correlations

FEW_RUNS = 100


class Measured(NamedTuple):
    """A quantity's estimate and standard error, before it is clipped to the values it can take."""

    centre: float
    standard_error: float
    least: float = 0.0
    most: float = math.inf

    @property
    def value(self) -> float:
        """The estimate."""
        return self._clipped(self.centre)

    def interval(self, errors: float) -> tuple[float, float]:
        """Return the interval that reaches so many standard errors to either side."""
        margin = errors * self.standard_error
        return self._clipped(self.centre - margin), self._clipped(self.centre + margin)

    def _clipped(self, value: float) -> float:
        return min(max(value, self.least), self.most)


def errors_for(confidence: float, count: int) -> float:
    """Return the standard errors in Student's interval for the mean of `count` values."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, (1 + confidence) / 2))


def measure(sample: Sample) -> dict[str, Measured]:
    """Return what independent runs say about the wait and, if it has them, about the links."""
    scale = float(sample.times.max()) or 1.0  # the squares of long waits would overflow
    mean = float(np.mean(sample.times / scale)) * scale
    relative = sample.times / mean - 1
    spread = float(relative.std(ddof=1))
    found = {
        "mean": Measured(mean, mean * _error(relative)),
        "std": Measured(mean * spread, mean * _error(relative**2) / (2 * spread or 1)),
        "rate": Measured(1 / mean, _error(relative) / mean),
    }
    if sample.links is None:
        return found
    # Measured from the first link, equal links have exactly their own mean, and no error.
    x, y, z = offsets = (sample.links - sample.links[0]).T
    link = Correlations(*(sample.links[0] + offsets.mean(axis=1)).tolist())
    fraction = 1 - _entropy(link.error_x) - _entropy(link.error_z)
    key = _slope(link.x) * x + _slope(link.z) * z - fraction * relative
    return found | {
        "werner": Measured(link.werner, _error(x + y + z) / 3, -1 / 3, 1.0),
        "fidelity": Measured(link.fidelity, _error(x + y + z) / 4, 0.0, 1.0),
        "secret_key_rate": Measured(fraction / mean, _error(key) / mean),
        "error_x": Measured(link.error_x, _error(x) / 2, 0.0, 1.0),
        "error_z": Measured(link.error_z, _error(z) / 2, 0.0, 1.0),
    }


def _error(values: np.ndarray) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def _entropy(chance: float) -> float:
    from scipy.special import entr

    return float(entr(chance) + entr(1 - chance)) / math.log(2)


def _slope(correlation: float) -> float:
    """Return the derivative of the secret fraction by x or z."""
    return math.atanh(correlation) / math.log(2) if abs(correlation) < 1 else 0.0
