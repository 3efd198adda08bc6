"""In a worker: compute the results of one point. Whatever goes wrong becomes part of its row."""

from __future__ import annotations

import platform
import threading
from collections.abc import Iterator
from typing import Any

import cloudpickle

from markovq import __version__
from markovq.errors import MarkovqError, PluginError, warnings_to
from markovq.repeater.plugins.idle_options import options_unchecked
from markovq.repeater.plugins.loading import described
from markovq.repeater.plugins.registry import installed
from markovq.repeater.repeater import Repeater
from markovq.repeater.summary import plugin_results, summary, take_results, with_step_time
from markovq.size_limits import limits
from markovq.sweeps.cells import plain
from markovq.sweeps.columns import ON_FIBER, QUANTILE, RESULTS
from markovq.sweeps.tasks import TIMING, Task, registry_for

_worker = threading.local()
"""What the points of one worker share, as the repeaters of one search do."""


def compute(task: Task) -> dict[str, Any]:
    """Return the point's results by column, as far as they could be had."""
    row: dict[str, Any] = {}
    heard: list[str] = []
    with warnings_to(heard.append), options_unchecked():
        try:
            keywords = _unpacked(task)
            with limits(**task.limits):
                for column, value in _results(keywords):
                    row[column] = _sendable(plain(value))
        except MarkovqError as error:
            row["error"] = str(error)
        except (Exception, SystemExit) as error:
            row["error"] = described(error)
    return row | {"warning": " ".join(dict.fromkeys(heard)) or None}


def _unpacked(task: Task) -> dict[str, Any]:
    worker = f"The worker on {platform.node()}"
    if task.version != __version__:
        raise MarkovqError(
            f"{worker} has markovq {__version__}, not {task.version}. Install the same everywhere."
        )
    here = {plugin.name: plugin for plugin in installed().plugins}
    for name in task.plugins:
        if name not in here or here[name].problem:
            cure = here[name].problem if name in here else "Install it on every worker."
            raise PluginError(f"{worker} lacks the plugin {name!r}. {cure}")
    try:
        return cloudpickle.loads(task.keywords)
    except ImportError as error:
        raise PluginError(
            f"{worker} lacks the module {error.name!r} of a plugin. Install it on every worker."
        ) from error


def _results(keywords: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    timing = {name: keywords.pop(name) for name in TIMING if name in keywords}
    levels = keywords.pop("quantiles", ())
    registry = registry_for(keywords)
    asked = take_results(registry, keywords)
    make: Any = Repeater.from_fiber if "length_km" in keywords else Repeater
    repeater = (Repeater.from_route if registry.route_keywords(keywords) else make)(**keywords)
    repeater = with_step_time(repeater, timing)
    repeater._shared = vars(_worker)

    figures = summary(repeater, levels, **timing)
    figures |= {"relative_error": figures["error"], "method_used": figures["method"]}
    yield from ((name, figures[name]) for name in (*RESULTS, *ON_FIBER) if name in figures)
    yield from ((f"{QUANTILE}{level!r}", value) for level, value in figures["quantiles"].items())
    for name, fields, _ in plugin_results(repeater, asked, timing, figures["mean"]):
        for field, value in (fields if isinstance(fields, dict) else {"rows": fields}).items():
            yield f"{name}.{field}", value


def _sendable(value: Any) -> Any:
    """A plugin's own classes need not exist at the other end."""
    if isinstance(value, list):
        return [_sendable(item) for item in value]
    if isinstance(value, dict):
        return {key: _sendable(item) for key, item in value.items()}
    return value if type(value) in (type(None), bool, int, float) else f"{value}"
