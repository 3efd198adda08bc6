"""From the lengths and losses of a fibre's spans to chances, and to times in whole steps."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from markovq.errors import AccuracyError, MarkovqError
from markovq.repeater.model import checks

_Each = float | tuple[float, ...]

_TOLERANCE = 0.005
"""The most that an attempt or a piece of news is rounded."""
_EXACT = 1e-10
_FINEST = 400
"""The most steps to the shortest time. With half as many, rounding is within the tolerance."""
_MOST_DB = 150
_DB_PER_NEPER = 10 / math.log(10)


@dataclass(frozen=True)
class Route:
    """The fibre beneath a repeater, as ``model.route``. `from_route` and `from_fiber` make it.

    A field that concerns the spans is one number for all, or a tuple.

    Examples
    --------
    >>> route = mq.Repeater.from_route([42, 66], loss_db=[9, 15]).model.route
    >>> route.step_seconds, route.travel_steps, route.rounding
    (3e-05, (7, 11), 0.0)
    """

    spans_km: _Each
    """The length of each span."""
    loss_db: _Each
    """The loss in each span's fibre, measured or from its length, without the efficiency."""
    efficiency: _Each
    """The chance of a link over no distance."""
    step_seconds: float
    """The length of a step."""
    attempt_steps: int | tuple[int, ...] = 1
    """The steps that an attempt takes."""
    travel_steps: int | tuple[int, ...] = 1
    """The steps in which a message crosses each span."""
    gate_steps: int = 0
    """The steps that a swap or a distillation takes."""
    rounding: float = 0.0
    """The largest share by which an attempt or a piece of news was rounded to whole steps."""
    given: tuple[tuple[str, Any], ...] = ()
    """The keywords that described it."""

    def total(self, field: str, segments: int) -> float:
        """Return the sum of a field over all spans.

        Parameters
        ----------
        field
            ``"spans_km"`` or ``"loss_db"``.
        segments
            The number of spans.

        Returns
        -------
        float

        Examples
        --------
        >>> mq.Repeater.from_fiber(4, 200).model.route.total("spans_km", 4)
        200.0
        """
        value = getattr(self, field)
        return math.fsum(value) if isinstance(value, tuple) else value * segments


def equal_spans(
    segments: int, length_km: Any, attenuation_km: Any, efficiency: Any, speed_km_per_s: Any
) -> tuple[Route, _Each]:
    """Return a fibre whose step is L0 / c, and p = efficiency * exp(-L0 / L_att)."""
    given = {"length_km": length_km, "attenuation_km": attenuation_km, "efficiency": efficiency}
    given["speed_km_per_s"] = speed_km_per_s
    segments = checks.checked("segments", segments, checks.whole(1))
    length = checks.checked("length_km", length_km, _finite) / segments
    nepers = length / checks.checked("attenuation_km", attenuation_km, checks.positive)
    efficiency = checks.checked("efficiency", efficiency, checks.each(_efficiency))
    checks.one_per("segment", segments, "efficiency", efficiency)
    several = isinstance(efficiency, tuple)
    chances = [x * math.exp(-nepers) for x in (efficiency if several else [efficiency])]
    if min(chances) < 1e-300:
        raise MarkovqError(
            f"A segment of {length:g} km lets too little light through for floats. "
            "Take more segments, and give lengths in kilometres."
        )
    step = length / checks.checked("speed_km_per_s", speed_km_per_s, _finite)
    route = Route(length, nepers * _DB_PER_NEPER, efficiency, step, given=(*given.items(),))
    return route, tuple(chances) if several else chances[0]


def unequal_spans(segments: Any, **given: Any) -> tuple[Route, tuple[float, ...]]:
    """Return the route that the keywords of `Repeater.from_route` describe, and each span's p."""
    spans = checks.checked("spans_km", given["spans_km"], checks.each(_length))
    if not isinstance(spans, tuple):
        spans = (spans,) * checks.checked("segments", segments or 1, checks.whole(1))
    if not spans or segments not in (None, len(spans)):
        wanted = f"{checks.shown(segments)}, as `segments` says" if spans else "one at least"
        raise MarkovqError(f"spans_km has {len(spans)} values; give {wanted}.")

    def each(name: str, check: checks.Check) -> tuple[Any, ...]:
        given[name] = checks.checked(name, given[name], checks.each(check))
        return tuple(map(checks.one_per("span", len(spans), name, given[name]), range(len(spans))))

    given["spans_km"], efficiencies = spans, each("efficiency", _efficiency)
    losses = each("loss_db", _loss), each("attenuation_km", checks.positive)
    nepers = list(map(_nepers, range(len(spans)), spans, *losses))
    speed = checks.checked("speed_km_per_s", given["speed_km_per_s"], _finite)
    # Every time is measured by the length of fibre that light crosses in it.
    periods = [seconds * speed for seconds in each("attempt_seconds", _duration)]
    attempts = tuple(map(max, spans, periods))
    gate = checks.checked("gate_seconds", given["gate_seconds"], _duration) * speed
    step, rounding = _step({*spans}, {*attempts}, gate)
    route = Route(
        spans,
        tuple(x * _DB_PER_NEPER for x in nepers),
        efficiencies,
        step / speed,
        tuple(round(x / step) for x in attempts),
        tuple(round(x / step) for x in spans),
        round(gate / step),
        rounding,
        (*given.items(),),
    )
    return route, tuple(x * math.exp(-loss) for x, loss in zip(efficiencies, nepers, strict=True))


def with_table(given: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
    """Return the user's keywords together with the columns of a route's table."""
    for name in given.keys() & table.keys():
        raise MarkovqError(f"{name} is given, and the route's table has it too. Give it once.")
    return given | table


def likely_slips(route: Route, times: dict[str, Any]) -> Iterator[str]:
    """Yield a warning for a loss that looks like dB/km, and for `times` that look like seconds."""
    given = dict(route.given)
    losses = [x for x in _values(given["loss_db"]) if x is not None]
    if losses and 0.1 <= min(losses) <= max(losses) <= 1 and min(given["spans_km"]) >= 20:
        yield "loss_db is so low that it may be in dB/km. It is taken as each span's whole loss."
    for name, value in times.items():
        if any(x and x < min(_values(route.attempt_steps)) / 2 for x in _values(value)):
            yield (
                f"{name} counts steps of {route.step_seconds:.3g} s, so it is shorter than an "
                f"attempt. For seconds, give {seconds_twin(name)}."
            )


def seconds_twin(name: str) -> str:
    """Return the name that an option in steps has in seconds."""
    return f"{name.removesuffix('_time')}_seconds"


def _values(each: Any) -> tuple[Any, ...]:
    return each if isinstance(each, tuple) else (each,)


def _nepers(span: int, km: float, measured_db: float | None, attenuation_km: float) -> float:
    """Return -log of a span's transmittance. Even a measured span must be fit for a fibre."""
    if (by_length := km / attenuation_km) * _DB_PER_NEPER > _MOST_DB:
        cure = (
            "attenuation_km is a length and not dB/km: a fibre of 0.2 dB/km has 21.7."
            if attenuation_km < 1
            else "If the lengths are in metres, divide them by 1,000. If it is no fibre, give its "
            "attenuation_km."
        )
        raise AccuracyError(
            f"Span {span} of spans_km is {km:,g} km long, and so much fibre loses "
            f"{by_length * _DB_PER_NEPER:,.0f} dB: no link would ever be made. {cure}"
        )
    return by_length if measured_db is None else measured_db / _DB_PER_NEPER


def _step(travels: set[float], attempts: set[float], gate: float) -> tuple[float, float]:
    """Return the longest step that fits all times, exactly if it can, and its largest rounding."""

    def rounding(step: float) -> float:
        def error(time: float) -> float:
            return round(time / step) * step - time

        # News is a gate and some crossings, so these bound its error.
        news = (abs(error(gate) + error(time)) / (gate + time) for time in travels)
        return max(*news, *(abs(error(time)) / time for time in travels | attempts))

    if (whole := _whole([*travels, *attempts, gate])) is not None:
        return math.gcd(*whole), 0.0
    roundings = {}
    for count in range(1, _FINEST + 1):
        step = min(travels) / count
        roundings[step] = rounding(step)
        if roundings[step] <= _EXACT:
            return step, 0.0
    return next((step, error) for step, error in roundings.items() if error <= _TOLERANCE)


def _whole(values: Iterable[float]) -> list[int] | None:
    values = list(values)
    rounded = list(map(round, values))
    pairs = zip(values, rounded, strict=True)
    return rounded if all(abs(x - whole) <= _EXACT * x for x, whole in pairs) else None


def _finite(value: Any) -> float:
    if checks.positive(value) == math.inf:
        raise ValueError("give a finite number")
    return float(value)


def _length(value: Any) -> float:
    try:
        return _finite(value)
    except ValueError:
        raise ValueError("give the span's length in km, as a number above 0") from None


def _efficiency(value: Any) -> float:
    if _finite(value) > 1:
        raise ValueError("give a number above 0 and at most 1")
    return float(value)


def _loss(value: Any) -> float | None:
    if value is not None and not 0 <= float(checks.number(value)) <= _MOST_DB:
        raise ValueError(
            f"give the whole span's loss in dB, from 0 to {_MOST_DB}, or None if it is not known"
        )
    return None if value is None else float(value)


def _duration(value: Any) -> float:
    if not 0 <= float(checks.number(value)) < 1e9:
        raise ValueError("give a finite time in seconds, 0 or more")
    return float(value)
