"""One plugin: loading it, and asking its hooks. Each has a manager of its own, to fail alone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

import pluggy

from markovq.errors import MarkovqError, MarkovqWarning, PluginError, suggestion
from markovq.repeater.model import checks
from markovq.repeater.model.noise import Noise
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.route import Route
from markovq.repeater.model.rules import Rule
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.plugins import hookspecs
from markovq.repeater.plugins.declarations import Option, Result

T = TypeVar("T")

HOOKS = [name for name in vars(hookspecs) if name.startswith("markovq_")]


@dataclass(frozen=True, eq=False)
class Plugin:
    """What one plugin registered, or the `problem` that keeps it from being used."""

    name: str
    distribution: str | None = None
    """The package that installed it; None for one passed as ``plugins=[...]``."""
    summary: str = ""
    options: tuple[Option, ...] = ()
    schemes: tuple[Scheme, ...] = ()
    results: tuple[Result, ...] = ()
    examples: tuple[dict[str, Any], ...] = ()
    problem: str | None = None
    source: object = field(default=None, repr=False)
    hooks: Any = field(default=None, repr=False)
    yielded: frozenset[str] = frozenset()
    """The names that it left to other plugins."""

    def is_asked_for(self, model: Model, given: Mapping[str, Any]) -> bool:
        """Whether the model uses it. `given` holds the options that differ from their default."""
        if not self.options and not self.schemes:
            return self.distribution is None
        return any(option.name in given for option in self.options) or any(
            scheme.name == model.scheme for scheme in self.schemes
        )

    def noise(self, model: Model) -> Noise:
        """Return the model's noise with what it adds."""
        if self.hooks is None:
            return model.noise
        with blamed_on(self.name, "markovq_noise"):
            noise = _collect([self.hooks.markovq_noise(model=model) or model.noise], Noise)[0]
            return _checked_noise(noise, model.segments)

    def defaults_on(self, route: Route) -> dict[str, Any]:
        """Return the options that it sets on a route."""
        with blamed_on(self.name, "markovq_route"):
            return dict(self.hooks.markovq_route(route=route) or {}) if self.hooks else {}

    def rules(self, model: Model) -> tuple[Rule, ...]:
        """Return the rules that it adds to a model."""
        if self.hooks is None:
            return (self.source,) if isinstance(self.source, Rule) else ()
        with blamed_on(self.name, "markovq_rules"):
            return _collect(self.hooks.markovq_rules(model=model), Rule)


def load(source: object, name: str | None = None, distribution: str | None = None) -> Plugin:
    """Return the plugin that `source` is: a module or object with hooks, a rule, or a scheme."""
    name = name or getattr(source, "__name__", None) or type(source).__name__
    if isinstance(source, type):
        raise PluginError(f"The plugin {name!r} is a class; pass an instance, {name}(...).")
    summary = (source.__doc__ or "").strip().partition("\n")[0]
    if isinstance(source, Rule | Scheme):
        schemes = _named((source,)) if isinstance(source, Scheme) else ()
        return Plugin(name, distribution, summary, schemes=schemes, source=source)
    hooks = _hooks_of(source, name)
    with blamed_on(name, "markovq_options"):
        options = _collect(hooks.markovq_options(), Option)
    with blamed_on(name, "markovq_schemes"):
        schemes = _named(_collect(hooks.markovq_schemes(), Scheme))
    with blamed_on(name, "markovq_results"):
        results = _collect(hooks.markovq_results(), Result)
    with blamed_on(name, "markovq_examples"):
        examples = tuple(dict(item) for answer in hooks.markovq_examples() for item in answer)
    parts = options, schemes, results, examples
    return Plugin(name, distribution, summary, *parts, source=source, hooks=hooks)


@contextmanager
def blamed_on(plugin: str, place: str) -> Iterator[None]:
    """Let a plugin's own refusal through, and turn any other exception into one that names it."""
    try:
        yield
    except (MarkovqError, MarkovqWarning):  # a warning is raised where a filter asks for that
        raise
    except Exception as error:
        raise PluginError(f"The plugin {plugin!r} failed in {place}: {described(error)}") from error


def described(error: BaseException) -> str:
    """Return an exception as the end of a sentence."""
    return f"{type(error).__name__}: {error}".rstrip(".: ") + "."


def _hooks_of(source: object, name: str) -> Any:
    manager = pluggy.PluginManager("markovq")
    manager.add_hookspecs(hookspecs)
    meant = [key for key in dir(source) if key.startswith("markovq_")]
    meant = [key for key in meant if callable(getattr(source, key))]
    for key in meant:
        if manager.parse_hookimpl_opts(source, key) is None:
            raise PluginError(f"The plugin {name!r} must mark {key} with @markovq.hookimpl.")
        if key not in HOOKS:
            raise PluginError(
                f"The plugin {name!r} has {key}, which is no hook.{suggestion(key, HOOKS)}"
            )
    with blamed_on(name, "registration"):
        manager.register(source)
        manager.check_pending()
    if not manager.get_hookcallers(source):
        raise PluginError(
            f"{checks.shown(source)} is not a plugin. Give a Rule, a Scheme, or a module or "
            f"object with some of the hooks {', '.join(HOOKS)}."
        )
    return manager.hook


def _collect(answers: list[Any], kind: type[T]) -> tuple[T, ...]:
    items = [x for answer in answers for x in ([answer] if isinstance(answer, kind) else answer)]
    for item in items:
        if not isinstance(item, kind):
            raise TypeError(
                f"it returned {checks.shown(item)}, not an instance of markovq.{kind.__name__}"
            )
    return tuple(items)


def _checked_noise(noise: Noise, segments: int) -> Noise:
    """Return the noise in floats and tuples, or raise `ValueError` for a field that is none."""
    counts = segments, segments - 1, segments + 1, segments + 1, segments
    fields: dict[str, Any] = {}
    for (name, value), count in zip(asdict(noise).items(), counts, strict=True):
        try:
            value = checks.each(_factor if name.endswith("values") else _rate)(value)
            if isinstance(value, tuple) and len(value) != count:
                raise ValueError(f"give one number, or a list of {count}")
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} is {checks.shown(value)}; {error}") from None
        fields[name] = value
    return Noise(**fields)


def _factor(value: Any) -> float:
    return float(checks.probability(value))


def _rate(value: Any) -> float:
    if not float(checks.number(value)) >= 0:
        raise ValueError("give a rate of 0 or more")
    return float(value)


def _named(schemes: tuple[Scheme, ...]) -> tuple[Scheme, ...]:
    for scheme in schemes:
        if not scheme.name or not isinstance(scheme.name, str):
            raise PluginError(f"The scheme {type(scheme).__name__} needs a `name`, as text.")
    return schemes
