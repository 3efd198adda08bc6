"""The numbers of a waiting time that ``solve`` prints and a sweep tabulates, by the same names."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from markovq.errors import AccuracyError, MarkovqError, TooLargeError, warn
from markovq.repeater.plugins.declarations import Option, fields_of
from markovq.reports.values import as_data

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


def plugin_results(
    repeater: Repeater, asked: dict[str, dict[str, Any]], timing: dict[str, Any]
) -> Iterator[tuple[str, Any]]:
    """Yield the name and the fields of each result that is asked for, or that the model implies.

    One that nobody asked for, and that is out of reach, is left out with a warning. Results know
    nothing of the time of failed swaps, so with that there are no rates per second.
    """
    step = None if timing.get("failure_time") else repeater.step_seconds
    for name in dict.fromkeys([*repeater.automatic_results(), *asked]):
        try:
            value = repeater.result(name, **asked.get(name, {}))
        except (TooLargeError, AccuracyError) as error:
            if name in asked:
                raise
            warn(f"Leaving out the result {name}. {error}")
            continue
        fields = fields_of(value)
        if step is not None and isinstance(fields, dict):
            fields = _with_rates_per_second(fields, value, step)
        # The JSON of the released results, and of outsiders', keeps its form.
        yield name, as_data(fields) if repeater._registry.results[name].yields else fields


def _with_rates_per_second(fields: dict[str, Any], value: Any, step: float) -> dict[str, Any]:
    """Follow each rate by its counterpart per second, which the dataclass's metadata name."""
    declared = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    names = {x.name: name for x in declared if (name := x.metadata.get("per_second"))}

    def extended(entries: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, entry in entries.items():
            yield key, dict(extended(entry)) if names and key == "intervals" and entry else entry
            if key in names and isinstance(entry, tuple):
                yield names[key], tuple(end / step for end in entry)
            elif key in names and entry is not None:
                yield names[key], entry / step

    return dict(extended(fields))
