"""The figures of a waiting time that ``solve`` prints and a sweep tabulates, by the same names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from markovq.errors import AccuracyError, MarkovqError, TooLargeError, warn
from markovq.repeater.plugins.declarations import fields_of

if TYPE_CHECKING:
    from markovq.repeater.plugins.registry import Registry
    from markovq.repeater.repeater import Repeater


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
    figures = {"mean": mean, "std": _if_possible("the standard deviation", time.std)}
    if time.kind == "exact":  # its root is no fraction
        figures["variance"] = time.var()
    values = _if_possible("the quantiles", lambda: time.ppf(levels).tolist()) if levels else None
    figures["quantiles"] = dict(zip(levels, values or [None] * len(levels), strict=True))
    figures |= {"rate": 1 / mean, "unit": time.unit, "method": time.method, "error": time.error}
    return figures if step is None else figures | in_seconds(figures, step)


def _if_possible(what: str, compute: Callable[[], Any]) -> Any:
    try:
        return compute()
    except MarkovqError as error:
        warn(f"Leaving out {what}. {error}")
        return None


def in_seconds(figures: dict[str, Any], step: float) -> dict[str, Any]:
    """Return the mean, the deviation, the quantiles and the rate for a step of `step` seconds."""
    quantiles = figures["quantiles"].items()
    return {
        "mean_seconds": figures["mean"] * step,
        "std_seconds": None if figures["std"] is None else figures["std"] * step,
        "quantiles_seconds": {q: None if k is None else k * step for q, k in quantiles},
        "pairs_per_second": figures["rate"] / step,
    }


def take_results(registry: Registry, keywords: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Remove from `keywords` what asks for a plugin's result: its name, or one of its options.

    Return the options of each result that is asked for.
    """
    asked = {}
    for result in registry.results.values():
        options = {o.name: keywords.pop(o.name) for o in result.options if o.name in keywords}
        if keywords.pop(result.name, bool(options)):
            asked[result.name] = options
    return asked


def plugin_results(
    repeater: Repeater, asked: dict[str, dict[str, Any]]
) -> Iterator[tuple[str, Any]]:
    """Yield the name and the fields of each result that is asked for, or that the model implies.

    One that nobody asked for, and that is out of reach, is left out with a warning.
    """
    for name in dict.fromkeys([*repeater.automatic_results(), *asked]):
        try:
            yield name, fields_of(repeater.result(name, **asked.get(name, {})))
        except (TooLargeError, AccuracyError) as error:
            if name in asked:
                raise
            warn(f"Leaving out the result {name}. {error}")
