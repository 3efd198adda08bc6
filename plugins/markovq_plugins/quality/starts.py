"""Where a search for the best cutoff begins. A poor start costs only time."""

from __future__ import annotations

import math
from typing import Any

import markovq as mq
from markovq_plugins.quality.climbing import Point
from markovq_plugins.quality.trials import ENDLESS, CutoffTrials

_SHORT = 30
"""A search for a single cutoff that seems shorter starts at 0, where chains are smallest."""
_COARSE_CUTOFF, _COARSE_CHANCE, _LEAST_SCALE = 12, 0.06, 5
_MOST_LOOKED_AT = 99


def rough_start(trials: CutoffTrials, most: int) -> Point:
    """Return cutoffs of about the right size, none above `most`."""
    return _start_by_height(trials, most) if trials.by_height else _single_start(trials, most)


def coarse_scale(trials: CutoffTrials, most: int) -> float | None:
    """Return how much longer steps would make trials cheap, or None if they would not."""
    model = trials.repeater.model
    if model.bundled("signals") or (model.bundled("attempt_time") or 1) != 1:
        return None
    if trials.by_height:
        scale = min(_COARSE_CHANCE / max(_chances(model)), most / _COARSE_CUTOFF)
    else:  # with more segments, even a short cutoff needs rescaling
        scale = _time_scale(model, most) / _COARSE_CUTOFF * (model.segments <= 5)
    return scale if scale >= _LEAST_SCALE and trials.levels else None


def with_longer_steps(repeater: mq.Repeater, scale: float) -> mq.Repeater:
    """Return roughly the same repeater, on a clock whose step is `scale` times as long."""
    model = repeater.model

    def each(value: Any, change: Any) -> Any:
        return [change(x) for x in value] if isinstance(value, list | tuple) else change(value)

    changes = {"p": each(repeater.arguments["p"], lambda p: 1 - (1 - float(p)) ** scale)}
    for name in ("coherence_time", "dephasing_time", "coherence_seconds", "dephasing_seconds"):
        if time := model.bundled(name):
            changes[name] = each(time, lambda steps: steps / scale)
    if deadline := model.bundled("deadline"):
        changes["deadline"] = math.ceil(deadline / scale)
    if model.options.get("cc"):  # its pauses would grow with the step
        changes["cc"] = False
    return repeater.replace(**changes)


def _chances(model: mq.Model) -> list[float]:
    """Return the segments' chances per step."""
    time = mq.checks.one_per("segment", model.segments, "", model.bundled("attempt_time") or 1)
    return [float(model.p(i)) / time(i) for i in range(min(model.segments, _MOST_LOOKED_AT))]


def _time_scale(model: mq.Model, most: int) -> int:
    """Return a time between those that it takes to make a link and to spoil one."""
    noise, nodes = model.noise, range(min(model.segments + 1, _MOST_LOOKED_AT))
    making = 1 / min(_chances(model))
    spoiling = 0.25 / (sum(noise.depolarising(i) + noise.dephasing(i) for i in nodes) or 1 / making)
    between = min(spoiling, math.sqrt(making * spoiling), 5 * making)
    return int(min(between, (model.bundled("deadline") or math.inf) / 2, most))


def _single_start(trials: CutoffTrials, most: int) -> Point:
    """Halve the model's own time scale until that cutoff is acceptable."""
    cutoff = _time_scale(trials.repeater.model, most)
    while cutoff >= _SHORT and (rank := trials.score((cutoff,))[0]) != 1:
        if rank < 0:
            return (0,)
        cutoff //= 2
    return (cutoff if cutoff >= _SHORT else 0,)


def _start_by_height(trials: CutoffTrials, most: int) -> Point:
    """Scan cutoffs that grow with the height, as the waiting times do, from long to short."""
    repeater = trials.repeater
    longest = trials[(ENDLESS,) * trials.levels].mean
    longest = min(longest, repeater.model.bundled("deadline") or math.inf)
    shortest = min(longest, 1 / max(_chances(repeater.model)))
    growth = (longest / shortest) ** (1 / max(1, trials.levels))
    scales = [shortest * 2.0**power for power in range(3, -int(math.log2(longest)) - 2, -1)]
    points = [
        tuple(min(most, int(scale * growth**level)) for level in range(trials.levels))
        for scale in scales
    ]
    best = points[0]
    for point in points[1:]:
        if trials.score(point) > trials.score(best):
            best = point
        elif trials.score(best)[0] == 1 and trials.score(point)[1] < trials.score(best)[1] * 0.999:
            break
    return best
