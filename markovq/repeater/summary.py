"""The numbers of a waiting time that ``solve`` prints and a sweep tabulates, by the same names."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from markovq.errors import AccuracyError, MarkovqError, TooLargeError, warn
from markovq.repeater.methods.explicit.ancestry.follower import UnknownQuality
from markovq.repeater.plugins.declarations import Option, Result, fields_of
from markovq.repeater.plugins.idle_options import options_unchecked
from markovq.reports.values import DIGITS, as_data, text_of, with_decimal

if TYPE_CHECKING:
    from markovq.repeater.plugins.registry import Registry
    from markovq.repeater.repeater import Repeater


def with_step_time(repeater: Repeater, timing: dict[str, Any]) -> Repeater:
    """Over a fibre, let a given `step_time` also convert the times of decay and the rates."""
    if repeater.step_seconds is None or timing.get("step_time") is None:
        return repeater
    return repeater._with_step_seconds(float(repeater._step("s", timing["step_time"])))


def summary(repeater: Repeater, levels: Sequence[float] = (), **timing: Any) -> dict[str, Any]:
    """Return the moments, the rate and the quantiles; over a fibre, in seconds too.

    `timing` goes to `Repeater.waiting_time`. Over a fibre its durations are in seconds. A
    deviation or quantile that cannot be had is None, with a warning.
    """
    step = repeater.step_seconds
    if step is not None and any(timing.get(t) is not None for t in ("step_time", "failure_time")):
        timing["unit"], step = "s", 1
    time = repeater.waiting_time(**timing)
    mean = time.mean()
    numbers = {"mean": mean, "std": _if_possible("the standard deviation", time.std)}
    if time.kind == "exact":  # its root is no fraction
        numbers["variance"] = time.var()
    values = _if_possible("the quantiles", lambda: time.ppf(levels).tolist()) if levels else None
    numbers["quantiles"] = dict(zip(levels, values or [None] * len(levels), strict=True))
    numbers |= {"rate": 1 / mean, "unit": time.unit, "method": time.method, "error": time.error}
    return numbers if step is None else numbers | in_seconds(numbers, step)


def _if_possible(what: str, compute: Callable[[], Any]) -> Any:
    try:
        return compute()
    except MarkovqError as error:
        warn(f"Leaving out {what}. {error}")
        return None


def in_seconds(numbers: dict[str, Any], step: float) -> dict[str, Any]:
    """Return the mean, the deviation, the quantiles and the rate for a step of `step` seconds."""
    quantiles = numbers["quantiles"].items()
    return {
        "mean_seconds": numbers["mean"] * step,
        "std_seconds": None if numbers["std"] is None else numbers["std"] * step,
        "quantiles_seconds": {q: None if k is None else k * step for q, k in quantiles},
        "pairs_per_second": numbers["rate"] / step,
    }


def take_results(registry: Registry, keywords: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Remove from `keywords` what asks for a plugin's result: its name, or one of its options.

    Return the options of each result that is asked for.
    """
    given = {name: keywords.pop(name) for name in registry.result_options if name in keywords}
    named = {name: keywords.pop(name) for name in registry.results if name in keywords}
    takes = {r.name: [option.name for option in r.options] for r in registry.results.values()}
    wanted = {name for name in named if named[name]}
    # An option that only one result takes goes first, and may settle whose a shared one is.
    for name in sorted(given, key=lambda name: sum(name in names for names in takes.values())):
        result, option = registry.result_options[name]
        if result.name not in named and not any(_shares(registry, x, option) for x in wanted):
            wanted.add(result.name)
    return {
        name: {option: given[option] for option in takes[name] if option in given}
        for name in registry.results
        if name in wanted
    }


def _shares(registry: Registry, result: str, option: Option) -> bool:
    return any(own.name == option.name for own in registry.results[result].options)


class Reported(NamedTuple):
    """A plugin's result in a report."""

    name: str
    fields: Any
    """For JSON and tables. A rate is per step, and has a counterpart on the report's clock."""
    shown: Any
    """For a reader. Every rate and time is on the report's clock, and has its unit."""


def plugin_results(
    repeater: Repeater, asked: dict[str, dict[str, Any]], timing: dict[str, Any], mean: Any
) -> Iterator[Reported]:
    """Yield each result that is asked for, or that the model implies. `mean` is the `summary`'s.

    One that nobody asked for, and that is out of reach, is left out with a warning.
    """
    for name in dict.fromkeys([*repeater.automatic_results(), *asked]):
        try:
            value = repeater.result(name, **asked.get(name, {}))
        except (TooLargeError, AccuracyError, UnknownQuality) as error:
            if name in asked:
                raise
            warn(f"Leaving out the result {name}. {error}")
            continue
        yield reported(repeater, name, value, timing, mean)


def reported(
    repeater: Repeater,
    name: str,
    value: Any,
    timing: dict[str, Any] | None = None,
    mean: Any = None,
) -> Reported:
    """Return the value of the result `name` on the report's clock."""
    result = repeater._registry.results[name]
    clock = _Clock(repeater, result, timing or {}, mean)
    shown: Any
    fields, shown = clock.convert(value) if _has_times(value) else (fields_of(value),) * 2
    if titles := _declared(value, "title"):
        shown = {titles.get(key, key): item for key, item in shown.items()}
    # The JSON of the released results, and of outsiders', keeps its form.
    return Reported(name, as_data(fields) if result.yields else fields, shown)


def _declared(record: Any, key: str) -> dict[str, Any]:
    fields = dataclasses.fields(record) if dataclasses.is_dataclass(record) else ()
    return {field.name: field.metadata[key] for field in fields if key in field.metadata}


def _has_times(value: Any) -> bool:
    """Whether a record, or the first of some rows, declares a rate or a time in its metadata."""
    record = value[0] if isinstance(value, list) and value else value
    return bool(_declared(record, "per_second") or _declared(record, "in_steps"))


def with_seconds(record: Any, step: float | None) -> Any:
    """Over a fibre, fill in the twins in seconds that a record's class has for its fields."""
    twins = {key: f"{key}_seconds" for key in _declared(record, "in_steps")}
    if step is None or not (twins or _declared(record, "per_second")):
        return record
    for key, value in vars(record).copy().items():
        if name := twins.get(key) or _declared(record, "per_second").get(key):
            if hasattr(type(record), name):
                object.__setattr__(record, name, scaled(value, step if key in twins else 1 / step))
        elif isinstance(value, list):
            for row in value:
                with_seconds(row, step)
    return record


def scaled(value: Any, factor: Any) -> Any:
    """Return a number, or each of several, times a factor. None stays None."""
    if isinstance(value, list | tuple):
        return [scaled(item, factor) for item in value]
    return None if value is None else value * factor


class _Clock:
    """Converts one result from steps to the unit of a report."""

    def __init__(self, repeater: Repeater, result: Result, timing: dict[str, Any], mean: Any):
        self._repeater, self._result, self._mean = repeater, result, mean
        self._durations = {k: v for k, v in timing.items() if k in ("step_time", "failure_time")}
        self._on_fiber = repeater.step_seconds is not None
        self._unit = "second" if self._on_fiber else "time unit" if self._durations else "step"

    def convert(self, record: Any) -> tuple[Any, Any]:
        """Return the `fields` and the `shown` of a record, or of a list of them."""
        if isinstance(record, list):
            pairs = [self.convert(row) for row in record]
            return [fields for fields, _ in pairs], [shown for _, shown in pairs]
        fields: Any = fields_of(record)
        rates, times = _declared(record, "per_second"), _declared(record, "in_steps")
        step, spans = self._step(record), dict(fields.get("intervals") or {})
        data: dict[str, Any] = {}
        shown: dict[str, Any] = {}
        for key, value in fields.items():
            data[key], shown[key] = self.convert(value) if _has_times(value) else (value, value)
            if key == "error" and isinstance(value, float):
                shown[key] = f"about {value:.0e}" if value else "none"
            if key in times and self._on_fiber and step is not None:
                data[f"{key}_seconds"] = scaled(value, step)
            if key in times and value is not None:
                converts = self._durations and step is not None
                time, unit = (scaled(value, step), self._unit) if converts else (value, "step")
                shown[key] = f"{with_decimal(time)} {unit}s"
                if self._on_fiber and not self._durations:
                    shown[key] += f" ({text_of(scaled(value, step), 6)} s)"
            elif key in rates and value is not None and step is None:
                shown[key] = "unknown"
            elif key in rates and value is not None:
                what = rates[key].removesuffix("_per_second")
                name = rates[key] if self._on_fiber else f"{what}_per_time_unit"
                rows = {key: (1, "step")}
                if self._unit != "step":
                    data[name] = value / step
                    spans |= {name: tuple(end / step for end in spans[key])} if key in spans else {}
                    # Over a fibre, a report without durations gives every rate both ways.
                    rows[key if self._durations else name] = step, self._unit
                for row, (length, unit) in rows.items():
                    number = with_decimal(value / length, 6 if key in spans else DIGITS)
                    shown[row] = f"{number} {what.replace('_', ' ')} per {unit}"
        if spans:
            data["intervals"] = shown["intervals"] = spans
            if self._durations:
                own = fields["intervals"]
                shown["intervals"] = {
                    key: tuple(end / step for end in ends) if key in rates else ends
                    for key, ends in own.items()
                    if step is not None or key not in rates
                }
        return data, shown

    def _step(self, record: Any) -> Any:
        """Return the mean duration of a step, with its share of the failed swaps, or None."""
        repeater, result = self._repeater, self._result
        if not self._durations.get("failure_time"):
            return repeater.step_seconds or self._durations.get("step_time") or 1
        if result.searches:
            warn(f"{result.name} chooses by steps alone, as if failed swaps took no time.")
        reason = "It does not count failed swaps."
        try:
            with options_unchecked():
                own = result.repeater_of and result.repeater_of(repeater, record)
            if own is repeater:
                return self._mean / repeater.waiting_time().mean()
            if own is not None:
                timed = own.waiting_time(unit="s" if self._on_fiber else "steps", **self._durations)
                return timed.mean() / own.waiting_time().mean()
        except (TooLargeError, AccuracyError) as error:
            reason = str(error)
        warn(f"The rates of {result.name} per {self._unit} are unknown. {reason}")
        return None
