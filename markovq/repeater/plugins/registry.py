"""The plugins at hand, installed or passed in, and the names that they claim."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoint, PackageNotFoundError, distribution, entry_points
from itertools import permutations
from typing import Any

from markovq.errors import MarkovqError, PluginError, suggestion, warn
from markovq.repeater.model.route import Route
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.model.trees import NAMED_TREES
from markovq.repeater.plugins.declarations import Option, Result
from markovq.repeater.plugins.loading import Plugin, described, load

CORE_KEYWORDS = ("segments", "p", "a", "scheme", "plugins")
FIBER_KEYWORDS = ("length_km", "attenuation_km", "efficiency", "speed_km_per_s")
ROUTE_KEYWORDS = ("spans_km", "loss_db", "attempt_seconds", "gate_seconds")
"""These are newer than the first release, so a plugin that uses one of the names keeps it."""
NEWER_METHODS = ("estimate", "from_route", "methods")
"""Likewise, a plugin's result of such a name hides the method of a `Repeater`."""
_CORE_METHODS = (
    *("arguments", "automatic_results", "chain", "from_fiber", "lumped_chain", "model"),
    *("protocol", "replace", "result", "simulate", "step_seconds", "swap_tree", "waiting_time"),
)
_CORE_CLAIMS = {
    *(("keyword", name) for name in CORE_KEYWORDS + FIBER_KEYWORDS + _CORE_METHODS),
    *(("scheme", name) for name in (*NAMED_TREES, "tree")),
}


class Registry:
    """Some plugins, and the options, schemes and results of those that work."""

    def __init__(self, plugins: Iterable[Plugin]) -> None:
        self.plugins = tuple(plugins)
        self.working = tuple(plugin for plugin in self.plugins if plugin.problem is None)
        self.options: dict[str, Option] = {o.name: o for p in self.working for o in p.options}
        self.results: dict[str, Result] = {r.name: r for p in self.working for r in p.results}
        self.taken = frozenset(name for plugin in self.working for name in plugin.yielded)
        """The names that a plugin left to another."""
        self.result_options: dict[str, tuple[Result, Option]] = {}
        """The results' options that are keywords of their own, each with the result it asks for."""
        pairs = [(result, option) for result in self.results.values() for option in result.options]
        for result, option in sorted(pairs, key=lambda pair: pair[1].yields):
            if option.name not in self.options and option.name not in self.results:
                self.result_options.setdefault(option.name, (result, option))
        self.schemes: dict[str, str] = {name: text for name, (_, text) in NAMED_TREES.items()}
        self.schemes |= {s.name: s.help for p in self.working for s in p.schemes}

    def extended(self, sources: Iterable[object]) -> Registry:
        """Return a registry with these plugins too. This one is left as it is."""
        plugins = list(self.plugins)
        for source in sources:
            if any(source is plugin.source and not plugin.problem for plugin in plugins):
                continue
            new = load(source)
            plugins = [_giving_way(old, [new]) for old in plugins]
            if problem := _clash_with_core(new):
                raise PluginError(problem)
            for index, old in enumerate(plugins):
                if old.problem is None and (problem := _clash(new, old)):
                    if old.distribution in (None, "markovq"):
                        raise PluginError(problem)
                    warn(f"{problem} The one passed in `plugins` is used.")
                    plugins[index] = replace(old, problem=problem)
            plugins.append(new)
        return Registry(plugins)

    def route_keywords(self, names: Iterable[str]) -> list[str]:
        """Return those of some keywords that describe a route, and that no plugin uses."""
        return [name for name in names if name in ROUTE_KEYWORDS and not self.uses(name)]

    def uses(self, name: str) -> bool:
        """Whether a keyword is a plugin's option, result, or option of a result."""
        return name in self.options or name in self.results or name in self.result_options

    def defaults_on(self, route: Route) -> dict[str, Any]:
        """Return the options that a route sets, unless the user gives them."""
        defaults = {k: v for plugin in self.working for k, v in plugin.defaults_on(route).items()}
        for name in defaults.keys() & self.taken:
            raise MarkovqError(
                f"A route needs the bundled option {name}, but another plugin has that name here. "
                "Leave that plugin out, or rename its option."
            )
        return defaults

    def scheme(self, name: str) -> Scheme:
        """Return a plugin's scheme."""
        for plugin in self.working:
            for scheme in plugin.schemes:
                if scheme.name == name:
                    return scheme
        self.refuse_if_disabled("scheme", name)
        raise MarkovqError(
            f"There is no scheme {name!r}.{suggestion(name, self.schemes)} Give one of "
            f"{', '.join(self.schemes)}, or a tree such as ((0, 1), 2).{self.failures()}"
        )

    def owner(self, item: Scheme | Result) -> str:
        """Return the name of the plugin that registered a scheme or result."""
        return next(p.name for p in self.working if any(item is x for x in p.schemes + p.results))

    def refuse_if_disabled(self, kind: str, name: str) -> None:
        """Raise the problem of the plugin that would have given this keyword or scheme."""
        for plugin in self.plugins:
            if plugin.problem and ((kind, name) in _claims(plugin) or name == plugin.name):
                raise PluginError(plugin.problem)

    def failures(self) -> str:
        """Return, for the end of a message, the plugins whose names are unknown as they failed."""
        return "".join(f" {p.problem}" for p in self.plugins if p.problem and p.source is None)


@cache
def installed() -> Registry:
    """Return the plugins of the entry-point group ``markovq``, markovq's own first."""
    plugins = [_load_entry(entry) for entry in entry_points(group="markovq")]
    plugins.sort(key=lambda plugin: (plugin.distribution != "markovq", plugin.name))
    plugins = [_giving_way(plugin, plugins) for plugin in plugins]
    problems = {plugin: plugin.problem or _clash_with_core(plugin) for plugin in plugins}
    for plugin, other in permutations([p for p in plugins if not problems[p]], 2):
        # Ours keep their names. Between two others neither wins, or results would depend on luck.
        if plugin.distribution != "markovq":
            problems[plugin] = problems[plugin] or _clash(plugin, other)
    return Registry(replace(plugin, problem=problems[plugin]) for plugin in plugins)


def bundled() -> list[Plugin]:
    """Return markovq's own plugins, without loading any other."""
    try:
        entries = distribution("markovq").entry_points.select(group="markovq")
    except PackageNotFoundError:  # the source runs without being installed
        return []
    return [_load_entry(entry) for entry in entries]


def _load_entry(entry: EntryPoint) -> Plugin:
    package = entry.dist.name if entry.dist else "an unknown package"
    try:
        return load(entry.load(), entry.name, package)
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, MarkovqError) else described(error)
        problem = (
            f"The plugin {entry.name!r} of {package} failed to load: {cause} Mend or uninstall it."
        )
        return Plugin(entry.name, package, problem=problem)


def _claims(plugin: Plugin) -> Iterator[tuple[str, str]]:
    """Options and results share one namespace, since both become flags."""
    yield from (("keyword", option.name) for option in plugin.options)
    yield from (("scheme", scheme.name) for scheme in plugin.schemes)
    yield from (("keyword", result.name) for result in plugin.results)
    yield from (("keyword", name) for name in _result_options(plugin))


def _result_options(plugin: Plugin) -> set[str]:
    """Results may share an option. One that yields is no claim: it only loses its flag."""
    return {o.name for result in plugin.results for o in result.options if not o.yields}


def _giving_way(plugin: Plugin, others: Iterable[Plugin]) -> Plugin:
    """Return the plugin without those of its options and results that yield to another's."""
    claimed = {
        name
        for other in others
        if other is not plugin and not other.problem
        for kind, name in _claims(other)
        if kind == "keyword"
    }
    parts: list[Option | Result] = [*plugin.options, *plugin.results]
    lost = {part.name for part in parts if part.yields} & claimed
    if not lost:
        return plugin
    return replace(
        plugin,
        options=tuple(option for option in plugin.options if option.name not in lost),
        results=tuple(result for result in plugin.results if result.name not in lost),
        examples=tuple(example for example in plugin.examples if not example.keys() & lost),
        yielded=plugin.yielded | lost,
    )


def _clash_with_core(plugin: Plugin) -> str | None:
    claims = list(_claims(plugin))
    for kind, name in claims:
        if (kind, name) in _CORE_CLAIMS or claims.count((kind, name)) > 1:
            how = "twice" if claims.count((kind, name)) > 1 else "as markovq itself does"
            return f"The plugin {plugin.name!r} uses the {kind} {name!r} {how}; rename it."
    return None


def _clash(plugin: Plugin, other: Plugin) -> str | None:
    for kind, name in sorted(set(_claims(plugin)) & set(_claims(other))):
        return (
            f"The plugins {_title(plugin)} and {_title(other)} both use the {kind} {name!r}; "
            "rename or remove one."
        )
    return None


def _title(plugin: Plugin) -> str:
    return repr(plugin.name) + (f" (of {plugin.distribution})" if plugin.distribution else "")
