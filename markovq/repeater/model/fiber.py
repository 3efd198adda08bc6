"""From a fibre's length and losses to a chance per step and the length of a step."""

from __future__ import annotations

import math
from typing import Any

from markovq.errors import MarkovqError
from markovq.repeater.model import checks


def fiber_step(
    segments: int, length_km: Any, attenuation_km: Any, efficiency: Any, speed_km_per_s: Any
) -> tuple[float, float]:
    """Return p = efficiency * exp(-L0 / L_att), and the step L0 / c in seconds."""
    length = _finite("length_km", length_km) / checks.checked("segments", segments, checks.whole(1))
    attenuation = checks.checked("attenuation_km", attenuation_km, checks.positive)
    if _finite("efficiency", efficiency) > 1:
        raise MarkovqError(f"efficiency is {efficiency}; give a number above 0 and at most 1.")
    p = efficiency * math.exp(-length / attenuation)
    if p < 1e-300:
        raise MarkovqError(
            f"A segment of {length:g} km lets too little light through for floats. "
            "Take more segments, and give lengths in kilometres."
        )
    return p, length / _finite("speed_km_per_s", speed_km_per_s)


def _finite(name: str, value: Any) -> float:
    if checks.checked(name, value, checks.positive) == math.inf:
        raise MarkovqError(f"{name} is inf; give a finite number.")
    return float(value)
