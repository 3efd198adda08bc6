"""The common grid of some amounts: their greatest common divisor, and each one's multiple of it."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from markovq.chain.arithmetic import value_numbers
from markovq.chain.linear.lifting import Numbers
from markovq.distribution.quantiles import ROUNDING
from markovq.errors import MarkovqError
from markovq.messages import listing
from markovq.numeric.kinds import Number

_FINEST = 10**6
"""The most grid points within the smallest float amount; any float lies on a fine enough grid."""
_MOST_STEPS = 2**53


def common_grid(amounts: np.ndarray, numbers: Numbers) -> tuple[Number, np.ndarray]:
    """Return the spacing, and the whole number of spacings in each amount."""
    which = value_numbers(amounts)
    some = np.empty(which.max(initial=-1) + 1, dtype=np.intp)
    some[which] = np.arange(len(which))
    values = numbers.lower(amounts[some]).tolist()
    nonzero = [value for value in values if value != 0]
    if not nonzero:
        return 1, np.zeros(len(amounts), dtype=np.int64)
    if numbers.kind == "symbolic" and not all(value.is_Rational for value in values):
        raise _off_grid(nonzero)
    if numbers.kind == "float" and not all(value.is_integer() for value in values):
        unit = min(map(abs, nonzero))
        ratios = (_simple(value / unit) for value in values)
    else:
        unit = 1.0 if numbers.kind == "float" else 1
        ratios = (Fraction(value) for value in values)

    known, parts = [], 1
    for ratio in ratios:
        if ratio is None or (parts := math.lcm(parts, ratio.denominator)) > _MOST_STEPS:
            raise _off_grid(nonzero)
        known.append(ratio)
    common = math.gcd(*(int(ratio * parts) for ratio in known))
    steps = [int(ratio * parts) // common for ratio in known]
    if max(map(abs, steps)) > _MOST_STEPS:
        raise _off_grid(nonzero)
    spacing: Number = unit * Fraction(common, parts)
    if numbers.kind == "float":
        spacing = float(_simple(spacing) or spacing)
    return int(spacing) if spacing == 1 else spacing, np.array(steps, dtype=np.int64)[which]


def _simple(value: float) -> Fraction | None:
    """Return the simplest fraction that `value` is a rounding of, if there is one."""
    for finest in (1, 10**3, _FINEST) if math.isfinite(value) else ():
        fraction = Fraction(value).limit_denominator(finest)
        if abs(fraction - value) <= ROUNDING / 4 * abs(value):
            return fraction
    return None


def _off_grid(values: list[Number]) -> MarkovqError:
    return MarkovqError(
        f"The amounts on the edges ({listing(values, str)}) are not whole multiples of one step, "
        "which pmf, cdf and their kin need. Round them to a common step, or use the moments and "
        "pgf, which need none."
    )
