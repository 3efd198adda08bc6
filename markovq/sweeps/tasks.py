"""What a worker is sent for one point: names and values, since it shares nothing else with us."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import cloudpickle

from markovq import __version__
from markovq.errors import MarkovqError, suggestion
from markovq.repeater.model import checks
from markovq.repeater.model.parameters import _chance
from markovq.repeater.plugins.loading import described
from markovq.repeater.plugins.registry import (
    CORE_KEYWORDS,
    FIBER_KEYWORDS,
    ROUTE_KEYWORDS,
    Registry,
    installed,
)
from markovq.size_limits import current_limits
from markovq.sweeps import columns

TIMING = ("method", "step_time", "failure_time")
"""The keywords of `Repeater.waiting_time` that can be parameters."""
_OURS = (*CORE_KEYWORDS, *FIBER_KEYWORDS, *ROUTE_KEYWORDS, *TIMING, "quantiles")


class Task(NamedTuple):
    """One point, ready to send."""

    keywords: bytes
    """The parameters. They are unpacked inside the task, so that a failure is the point's own."""
    plugins: tuple[str, ...]
    """The installed plugins that it needs."""
    limits: dict[str, int]
    version: str


def registry_for(keywords: Mapping[str, Any]) -> Registry:
    """Return the installed plugins and the point's own."""
    return installed().extended(own_plugins(keywords))


def own_plugins(keywords: Mapping[str, Any]) -> list[Any]:
    """Return the plugins that the point brings along, as a list."""
    plugins = keywords.get("plugins")
    return [] if plugins is None else list(plugins) if isinstance(plugins, Iterable) else [plugins]


def check_names(keywords: Mapping[str, Any]) -> None:
    """Refuse, before any work, a mistake that would fail every point alike."""
    registry = registry_for(keywords)
    known = [*_OURS, *registry.options, *registry.results, *registry.result_options]
    for name in keywords:
        if name not in known:
            registry.refuse_if_disabled("keyword", name)
            raise MarkovqError(
                f"There is no parameter {name!r}.{suggestion(name, known)} "
                f"The parameters are {', '.join(known)}.{registry.failures()}"
            )
        if columns.holds_a_result(name) or name in (*columns.MESSAGES, columns.POINT):
            raise MarkovqError(
                f"The option {name!r} has the name of a column of a sweep's table. "
                "Rename it in its plugin."
            )
    if route := registry.route_keywords(keywords):
        if "spans_km" not in route:
            raise MarkovqError(f"{route[0]} describes a route, so give its spans_km too.")
        if isinstance(keywords["spans_km"], str | os.PathLike):
            raise MarkovqError("spans_km is a file. Give its numbers, by `**mq.read_route(file)`.")
        for name in keywords.keys() & {"p", "length_km"}:
            raise MarkovqError(f"spans_km and {name} both set p. Give only one of them.")
        return
    if "segments" not in keywords:
        raise MarkovqError("The number of segments is missing. Give it as in segments=4.")
    if ("p" in keywords) == ("length_km" in keywords):
        raise MarkovqError("A sweep needs either p or length_km, which sets p. Give one of them.")
    if "p" in keywords and (fiber := [name for name in FIBER_KEYWORDS if name in keywords]):
        raise MarkovqError(f"{fiber[0]} describes a fibre, so give length_km in place of p.")


def check_shared(fixed: Mapping[str, Any]) -> None:
    """Refuse a bad value that all points share, so that it leaves no table in the way."""
    chances = checks.each(_chance)
    for name, check in (("segments", checks.whole(1)), ("p", chances), ("a", chances)):
        if name in fixed:
            checks.checked(name, fixed[name], check)
    registry = registry_for(fixed)
    if isinstance(scheme := fixed.get("scheme"), str) and scheme not in registry.schemes:
        registry.scheme(scheme)
    for name, option in registry.options.items():
        if fixed.get(name) is not None:
            option.parse(fixed[name])


def task_for(keywords: Mapping[str, Any]) -> Task:
    """Pack one point, with the limits now in force."""
    words = [*keywords, keywords.get("scheme")]
    needed = tuple(
        plugin.name
        for plugin in installed().working
        if any(item.name in words for item in _offers(plugin))
    )
    return Task(_packed(keywords), needed, asdict(current_limits()), __version__)


def _offers(plugin: Any) -> list[Any]:
    of_results = [option for result in plugin.results for option in result.options]
    return [*plugin.options, *plugin.schemes, *plugin.results, *of_results]


def _packed(keywords: Mapping[str, Any]) -> bytes:
    """Code that a worker cannot import, such as a script's or a notebook's, travels whole."""
    plugins = own_plugins(keywords)
    with ExitStack() as stack:
        for index, plugin in enumerate(plugins):
            module = inspect.getmodule(plugin if inspect.ismodule(plugin) else type(plugin))
            if module is None or _can_be_imported(module):
                continue
            if module is plugin:
                hooks = {k: v for k, v in vars(module).items() if k.startswith("markovq_")}
                plugins[index] = SimpleNamespace(__name__=module.__name__, **hooks)
            if module.__name__ in sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps({**keywords, "plugins": plugins})
        except Exception as error:
            raise MarkovqError(
                f"The plugins cannot be sent to the workers: {described(error)} "
                "Keep open files, locks and the like out of them."
            ) from error


def _can_be_imported(module: ModuleType) -> bool:
    package = module.__name__.partition(".")[0]
    return package != "__main__" and any(
        finder.find_spec(package, None) for finder in sys.meta_path
    )
