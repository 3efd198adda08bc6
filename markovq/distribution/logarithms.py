"""Logarithms of probabilities, also of those that are too small for a float.

Near 1, log(p) is log1p of minus the complement, which is computed directly. Far out, where p
underflows, log(p) is the straight line of the geometric tail. That line is first compared with a
probability that still fits a float, since a wait can be slow to settle into its tail.
"""

from __future__ import annotations

import math
import sys
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from markovq.errors import MarkovqError, warn

if TYPE_CHECKING:
    from markovq.distribution.base import Distribution

Function = Literal["pmf", "pdf", "cdf", "sf"]

_TINY = 1e-290  # nearer to underflow, the terms of a probability lose digits
_CHECKED_AT = math.log(1e-250)
_SETTLED = 1e-6  # in a logarithm near -600


def logarithms(t: Distribution, name: Function, times: np.ndarray) -> np.ndarray:
    """Return the logarithm of the function `name` at each of the times."""
    values = getattr(t, name)(times)
    if values.dtype == object:
        return np.array([_exact_log(t, value) for value in values])
    t = t._floats()
    with np.errstate(divide="ignore"):
        logs = np.log(values)
    if name in ("cdf", "sf") and np.any(large := values > 0.5):
        logs[large] = np.log1p(0.0 - (t.sf if name == "cdf" else t.cdf)(times[large]))
    possible, points = t._located(times, on_grid_only=name == "pmf")
    if np.any(tiny := values[possible] < _TINY):
        at = np.flatnonzero(possible)[tiny]
        logs[at] = _beyond_floats(t, name, points[tiny], logs[at])
    return logs


def _exact_log(t: Distribution, value: Any) -> Any:
    if t.kind == "symbolic":
        sympy = sys.modules["sympy"]
        return sympy.log(value) if value != 0 else -sympy.oo
    top, bottom = Fraction(value).as_integer_ratio()
    if 2 * top > bottom:
        return math.log1p((top - bottom) / bottom)
    shift = bottom.bit_length() - top.bit_length()
    return math.log((top << shift) / bottom) - shift * math.log(2) if top else -math.inf


def _beyond_floats(t: Distribution, name: Function, k: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Mend the logarithms of tiny values at the grid points `k`, or warn that they are lost."""
    least, greatest = t._support()
    lost = (k >= least) & (k <= greatest) if least < math.inf else np.zeros(len(k), dtype=bool)
    if name == "sf":
        lost &= k < greatest
    elif t.continuous:
        lost &= k > least
    elif name == "pmf" and lost.any():  # amid larger values, a zero is a step that T skips
        inner = k[lost]
        before = t._sf(np.maximum(inner - 1, least))
        lost[lost] = (t._cdf(inner) < 1e-250) | (before - t._masses()[1] < 1e-250)
    if name != "cdf" and lost.any() and (line := _tail_line(t)):
        height, slope, anchor = line
        if np.any(far := lost & (k > anchor)):
            _warn_if_unsettled(t, height + slope * anchor, anchor)
            if name == "sf":
                height += -math.log(-slope) if t.continuous else slope - _log_gap(slope)
            logs[far], lost[far] = height + slope * k[far], False
    if np.any(lost & (logs < math.log(sys.float_info.min))):
        warn(
            f"Some values of the {name} are below the range of floats, and no geometric tail gives "
            "them, so their logarithms are -inf or inexact. For a small model in steps, give its "
            "probabilities as fractions."
        )
    return logs


def _log_gap(slope: float) -> float:
    return math.log(-math.expm1(slope))


def _tail_line(t: Distribution) -> tuple[float, float, float] | None:
    """Return log pmf(k) ~ height + slope * k, and the last k at which floats can check that."""
    try:
        if t.continuous:
            height, rate = t._exponential_tail()
            return height, -rate, max((height - _CHECKED_AT) / rate, 0)
        factor, ratio = tail = t.tail()
    except (MarkovqError, NotImplementedError):
        return None
    if not (factor > 0 and ratio > 0):
        return None
    slope = math.log(ratio) if ratio < 0.5 else math.log1p(-tail.gap)
    height = math.log(factor) - slope
    return height, slope, max(float(np.floor((_CHECKED_AT - height) / slope)), 1)


def _warn_if_unsettled(t: Distribution, expected: float, k: float) -> None:
    found = (t._pdf if t.continuous else t._pmf)(np.array([k], dtype=float))[0]
    miss = abs(math.log(found) - expected) if found > 0 else math.inf
    if miss > _SETTLED:
        warn(
            "Logarithms of probabilities below 1e-290 come from the geometric tail, which this "
            f"wait has not quite reached there: they may be off by {miss:.2g}. For a small model "
            "in steps, give its probabilities as fractions."
        )
