"""Run a plugin through small repeaters, alone and with each bundled plugin."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from markovq.errors import MarkovqError, PluginError, TooLargeError
from markovq.repeater.plugin import load
from markovq.repeater.registry import installed
from markovq.repeater.repeater import Repeater
from markovq.size_limits import current_limits, limits
from markovq.testing.agreement import check_answers, suspects
from markovq.testing.audit import audit

_MOST_STATES = 30_000
_CHANCES = (0.55, 0.7, 0.45, 0.6)


@dataclass
class Report:
    """What `check_plugin` tried. Each model is given by its keywords, as text."""

    passed: list[str] = field(default_factory=list)
    """The models that passed every check."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The models that a plugin refused, or combinations that were too large, with the reason."""

    def __repr__(self) -> str:
        return f"<{len(self.passed)} models passed, {len(self.skipped)} skipped>"


def check_plugin(
    *plugins: object, segments: int | Iterable[int] = (1, 2, 3, 4), **keywords: Any
) -> Report:
    """Check a plugin, or raise a `PluginError` that names the plugin, the rule and the state.

    Give what you would give `Repeater`: ``check_plugin(MyRule(0.1))``, ``check_plugin(module,
    loss=0.1)``, or for an installed plugin ``check_plugin(loss=0.1)``. Use numbers, not symbols.

    For each number of `segments`, with equal and unequal p and a, and then together with each
    bundled plugin, it checks that: probabilities sum to one; states are hashable, well formed and
    finitely many; rules and schemes are pure, and read no age beyond their `max_age`; a link is
    always delivered in the end; simulation agrees with the solver; and every shortcut agrees with
    the explicit chain.
    """
    sizes = list(segments) if isinstance(segments, Iterable) else [segments]
    keywords["plugins"] = plugins = (*plugins, *keywords.get("plugins", ()))
    if not plugins and len(keywords) == 1:
        raise MarkovqError("Give check_plugin a plugin, or the options of an installed one.")
    report, refusal = Report(), None
    with limits(states=min(_MOST_STATES, current_limits().states)):
        for own in _ways_to_use(keywords):
            for model, alone in _models(own, sizes):
                try:
                    repeater = Repeater(**model)
                except PluginError:
                    raise
                except MarkovqError as error:
                    report.skipped[_text(model)], refusal = str(error), refusal or error
                    continue
                _check(repeater, _text(model), alone, report)
    if refusal and not report.passed:
        raise refusal
    return report


def _check(repeater: Repeater, model: str, alone: bool, report: Report) -> None:
    try:
        audit(repeater.protocol)
        check_answers(repeater)
    except TooLargeError as error:
        if not alone:
            report.skipped[model] = str(error)
            return
        raise PluginError(
            f"With {model}, {suspects(repeater.protocol)} may make states without end. "
            f"If they are only many, pass fewer `segments`. {error}"
        ) from None
    except MarkovqError as error:
        raise PluginError(f"{error} (With {model}.)") from error
    report.passed.append(model)


def _ways_to_use(keywords: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the given keywords or, if they leave a plugin off, each way to turn it on."""
    ways = []
    for plugin in map(load, keywords["plugins"]):
        if any(option.name in keywords for option in plugin.options):
            continue
        if plugin.examples and "scheme" not in keywords:
            ways += [keywords | example for example in plugin.examples]
        elif plugin.schemes and "scheme" not in keywords:
            ways += [keywords | {"scheme": scheme.name} for scheme in plugin.schemes]
        elif plugin.options and not plugin.schemes:
            raise MarkovqError(
                f"The plugin {plugin.name!r} is off until it is given an option. "
                f"Call check_plugin(..., {plugin.options[0].name}=...)."
            )
    return ways or [keywords]


def _models(own: dict[str, Any], sizes: list[int]) -> Iterator[tuple[dict[str, Any], bool]]:
    """Yield each model's keywords, and whether the plugin is alone in it."""

    def unequal(n: int) -> dict[str, Any]:
        p = [_CHANCES[i % 4] for i in range(n)]
        return {"segments": n, "p": p, "a": [round(x + 0.25, 2) for x in p[1:]]}

    for n in sizes:
        yield {"segments": n, "p": 0.6, "a": 0.8} | own, True
        if n > 1 and not own.keys() >= {"p", "a"}:
            yield unequal(n) | own, True
    n = min(sizes, key=lambda size: abs(size - 3))
    bundled = [plugin for plugin in installed().working if plugin.distribution == "markovq"]
    for example in (example for plugin in bundled for example in plugin.examples):
        if not own.keys() & example.keys():
            yield unequal(n) | own | example, False


def _text(model: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in model.items() if name != "plugins")
