"""The repeater: what a user describes, and everything that one can ask of it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from types import MappingProxyType, MethodType
from typing import TYPE_CHECKING, Any, Self

from markovq.errors import MarkovqError, PluginError, suggestion, warn
from markovq.repeater.assembly import assemble
from markovq.repeater.model import checks
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.route import (
    Route,
    equal_spans,
    likely_slips,
    seconds_twin,
    unequal_spans,
    with_table,
)
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.plugins.declarations import parse_options
from markovq.repeater.plugins.idle_options import given_by_user, options_unchecked, warn_of_idle
from markovq.repeater.plugins.loading import blamed_on
from markovq.repeater.plugins.registry import NEWER_METHODS, bundled, installed
from markovq.repeater.protocol import Protocol
from markovq.repeater.questions import Questions
from markovq.repeater.result_methods import add_plugins, method_for
from markovq.repeater.summary import scaled, with_seconds
from markovq.reports.notebook import tabular


class Repeater(Questions):
    """A quantum repeater: segments in a row, and a protocol that joins their links.

    In each step, every free segment tries to make a link (an entangled pair). Swaps then join
    adjacent links into longer ones, until one link spans the whole repeater.

    Parameters
    ----------
    segments
        The number of segments, n.
    p
        The chance that a segment makes a link in one step: one value, or n. Floats give floats,
        `Fraction`s give exact results, and SymPy symbols give formulas.
    a
        The chance that a swap succeeds: one value, or one for each of the n - 1 inner nodes.
    scheme
        The order of the swaps: ``"doubling"``, ``"sequential"``, a tree of segment numbers such as
        ``((0, 1), 2)``, the name of a plugin's scheme, or a `Scheme`.
    plugins
        Rules, schemes, or objects with hooks, for this repeater alone.
    **options
        The plugins' options. The bundled ones follow; ``markovq plugins`` lists all.

    Raises
    ------
    MarkovqError
        At once, for a bad value or a combination that is not defined.

    Examples
    --------
    >>> r = mq.Repeater(segments=1024, p=0.1, a=0.5)
    >>> round(r.waiting_time().mean(), 1)
    372385.2
    """

    _route: Route | None = None

    def __init__(
        self,
        segments: int,
        p: Any,
        a: Any = 1,
        scheme: Any = "doubling",
        *,
        plugins: Iterable[object] = (),
        **options: Any,
    ) -> None:
        plugins = _listed(plugins)
        own = [scheme] if isinstance(scheme, Scheme) else []
        self._registry = installed().extended([*plugins, *own])
        given = {"segments": segments, "p": p, "a": a, "scheme": scheme, **options}
        self._arguments = {name: _own_copy(value) for name, value in given.items()}
        self._unprepared = assemble(
            self._registry, self.step_seconds, self._route, **self._arguments
        )
        self._unchecked = given_by_user(options)  # for being idle, until the first question
        if plugins:
            self._arguments["plugins"] = plugins
        self._prepared, self._shared = {}, {}
        for name in self._registry.results.keys() & {*NEWER_METHODS, *self._registry.taken}:
            if getattr(type(self), name, None) == getattr(Repeater, name, None):  # theirs wins
                setattr(self, name, MethodType(method_for(self._registry.results[name]), self))

    @classmethod
    def from_fiber(
        cls,
        segments: int,
        length_km: float,
        a: Any = 1,
        *,
        attenuation_km: float = 22,
        efficiency: Any = 1,
        speed_km_per_s: float = 200_000,
        **rest: Any,
    ) -> Self:
        """Make a repeater over a fibre that is cut into equal segments.

        A segment of length L0 has p = efficiency * exp(-L0 / attenuation_km), and a step lasts
        L0 / speed_km_per_s. This is the paper's model, and it leaves out the time that the news of
        a successful swap takes, the decay of a link during its attempt, and gates. With many
        segments it can even deliver sooner than light crosses the fibre. `from_route` counts all
        of these.

        Parameters
        ----------
        segments, a
            As for `Repeater`.
        length_km
            The length of the whole fibre.
        attenuation_km
            The length over which the light falls by the factor e.
        efficiency
            The chance of a link over no distance: one value, or one for each segment.
        speed_km_per_s
            The speed of light in the fibre.
        **rest
            The other keywords of `Repeater`. Times are in steps, unless a name ends in
            ``_seconds``.

        Returns
        -------
        Repeater
            It has `step_seconds`, and gives ``waiting_time(unit="s")``.

        Raises
        ------
        MarkovqError
            If `p` is given too, or a length or speed is not above 0.

        Examples
        --------
        >>> r = mq.Repeater.from_fiber(4, length_km=200, a=0.5)
        >>> r.step_seconds, round(r.waiting_time(unit="s").mean(), 4)
        (0.00025, 0.0206)
        """
        if "p" in rest:
            raise MarkovqError("The fibre sets p. Leave p out, or give it as `efficiency`.")
        route, p = equal_spans(segments, length_km, attenuation_km, efficiency, speed_km_per_s)
        return _made(cls, route.step_seconds, route, segments, p, a, **rest)

    @classmethod
    def from_route(
        cls,
        spans_km: Any,
        a: Any = 1,
        *,
        loss_db: Any = None,
        attenuation_km: Any = 22,
        efficiency: Any = 1,
        speed_km_per_s: float = 200_000,
        attempt_seconds: Any = 0,
        gate_seconds: float = 0,
        **rest: Any,
    ) -> Self:
        """Make a repeater over spans of any lengths, where light and gates take their time.

        A message crosses a span of length L in L / speed_km_per_s, and an attempt takes at least
        that long. Every swap waits for the news of those before it, and a link decays from the
        start of its attempt; ``signals=None`` and ``heralding=False`` turn these off.

        The step is the longest into which all these times fit exactly. If there is none, they are
        rounded by at most 0.5%, with a warning, and ``model.route.rounding`` says by how much.

        Parameters
        ----------
        spans_km
            The lengths in order, or a table with a row for each span, as `read_route` takes it.
            One length together with ``segments=n`` gives n equal spans.
        a
            As for `Repeater`.
        loss_db
            The measured loss of each whole span. None stands for one that was not measured.
        attenuation_km
            The length over which the light falls by the factor e, in a span that was not measured.
        efficiency
            The chance of a link over no distance. A span's p is this times its transmittance.
        speed_km_per_s
            The speed of light in the fibre.
        attempt_seconds
            The least time of an attempt: the period of the source.
        gate_seconds
            The time that a swap or a distillation takes.
        **rest
            The other keywords of `Repeater`. Give times by the names that end in ``_seconds``,
            since the others count steps, whose length depends on the route.

        Returns
        -------
        Repeater
            It has `step_seconds`, and gives ``waiting_time(unit="s")``. Its results have each rate
            per second too. `loss_db`, `attenuation_km`, `efficiency` and `attempt_seconds` may each
            be one value or one for each span.

        Raises
        ------
        MarkovqError
            If a span makes no sense, or no link would ever be delivered.

        Examples
        --------
        >>> r = mq.Repeater.from_route([42, 67, 31, 88], a=0.5, dephasing_seconds=0.2)
        >>> r.step_seconds, round(r.waiting_time(unit="s").mean(), 4)
        (5e-06, 0.1057)
        >>> round(r.link_quality().werner, 3)
        0.702
        """
        if isinstance(spans_km, str | os.PathLike) or hasattr(type(spans_km), "columns"):
            from markovq.formats.route_table import read_route

            given = {"loss_db": loss_db, "attenuation_km": attenuation_km}
            given |= {"efficiency": efficiency, "attempt_seconds": attempt_seconds}
            defaults = Repeater.from_route.__kwdefaults__ or {}
            given = {k: v for k, v in given.items() if not _is_default(v, defaults[k])} | rest
            times = {"speed_km_per_s": speed_km_per_s, "gate_seconds": gate_seconds}
            return cls.from_route(a=a, **times, **with_table(given, read_route(spans_km)))
        for name in rest.keys() & {"p", "length_km"}:
            raise MarkovqError(f"The spans set {name}. Leave it out; `efficiency` scales p.")
        route, p = unequal_spans(
            rest.pop("segments", None),
            spans_km=spans_km,
            loss_db=loss_db,
            attenuation_km=attenuation_km,
            efficiency=efficiency,
            speed_km_per_s=speed_km_per_s,
            attempt_seconds=attempt_seconds,
            gate_seconds=gate_seconds,
        )
        plugins = rest["plugins"] = _listed(rest.get("plugins", ()))
        options = installed().extended(plugins).defaults_on(route) | rest
        repeater = _made(cls, route.step_seconds, route, len(p), list(p), a, **options)
        repeater._unchecked = given_by_user(rest)
        if not given_by_user(["spans_km"]):
            return repeater
        in_steps = [name for name in rest if seconds_twin(name) in repeater._registry.options]
        for slip in likely_slips(route, {name: repeater.model.bundled(name) for name in in_steps}):
            warn(slip)
        if route.rounding:
            warn(
                f"The route's times are rounded to whole steps of {route.step_seconds:.3g} s, by "
                f"at most {100 * route.rounding:.2g}%. The chances are not rounded."
            )
        return repeater

    def _stretched(self, length_km: float) -> Self:
        """Return the same hardware on a fibre of another length, with spans in proportion."""
        if (route := self._route) is None:
            raise MarkovqError("This needs a fibre. Use `Repeater.from_route` or `from_fiber`.")
        fiber, factor = dict(route.given), length_km / route.total("spans_km", self.segments)
        own = {name: value for name, value in self._arguments.items() if name != "p"}
        with options_unchecked():
            if "length_km" in fiber:
                fiber["length_km"] = length_km
                return self.from_fiber(**own | fiber)
            for name, value in self._registry.defaults_on(route).items():
                if _is_default(own.get(name), _own_copy(value)):
                    del own[name]
            for name in list(own):  # the step will change, so a time keeps its seconds
                if (twin := seconds_twin(name)) in self._registry.options:
                    own[twin] = scaled(own.pop(name), route.step_seconds)
            fiber |= {name: scaled(fiber[name], factor) for name in ("spans_km", "loss_db")}
            return self.from_route(**own | fiber)

    # What it is

    @property
    def segments(self) -> int:
        """The number of segments."""
        return self.model.segments

    @property
    def model(self) -> Model:
        """The checked parameters."""
        return self._unprepared.model

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The keywords that make this repeater, as they were given."""
        return MappingProxyType(self._arguments)

    @cached_property
    def protocol(self) -> Protocol:  # type: ignore[override]
        """The transitions state by state, for plugins that compute results of their own."""
        protocol, scheme = self._unprepared, self._unprepared.scheme
        warn_of_idle(self._registry, protocol, self._unchecked)
        self._unchecked = frozenset()
        if self.model.tree is not None:
            return protocol
        with blamed_on(self._registry.owner(scheme), f"{type(scheme).__name__}.prepare"):
            prepared = scheme.prepare(protocol)
        if not isinstance(prepared, Scheme):
            raise PluginError(f"`prepare` of {protocol.describe(scheme)} must return a Scheme.")
        return protocol if prepared is scheme else protocol.replace(scheme=prepared)

    def replace(self, **changes: Any) -> Self:
        """Return a repeater with some keywords changed.

        Over a fibre it keeps p and `step_seconds`, and so the length of each segment. To cut the
        same fibre into other segments, call `from_fiber` again.

        Parameters
        ----------
        **changes
            Keywords of `Repeater`. None turns an option off.

        Returns
        -------
        Repeater

        Examples
        --------
        >>> mq.Repeater(4, 0.1).replace(a=0.5)
        Repeater(segments=4, p=0.1, a=0.5, scheme='doubling')
        """
        kept = dict(self._arguments)
        for name, option in self._registry.options.items():
            if option.seconds_of and changes.keys() & {name, option.seconds_of}:
                kept = {k: v for k, v in kept.items() if k not in (name, option.seconds_of)}
        other = _rebuilt(type(self), kept | changes, self.step_seconds, self._route)
        other._unchecked = given_by_user({*self._unchecked, *changes})
        other._shared = self._shared
        return other

    def _with_step_seconds(self, seconds: float) -> Self:
        other = _rebuilt(type(self), self._arguments, seconds, self._route)
        other._unchecked = self._unchecked
        return other

    def _expect(self, results: Iterable[str]) -> None:
        """If one of these results is a search, no option counts as idle."""
        if any(self._registry.results[name].searches for name in results):
            self._unchecked = frozenset()

    def swap_tree(self) -> Any:
        """Return the scheme as nested pairs of segment numbers.

        Returns
        -------
        tuple
            Or the number 0, for a single segment.

        Raises
        ------
        MarkovqError
            If the scheme is not a tree.

        Examples
        --------
        >>> mq.Repeater(3, 0.1).swap_tree()
        ((0, 1), 2)
        """
        if self.model.tree is None:
            raise MarkovqError(
                f"The scheme {self.model.scheme!r} is not a tree. Give 'doubling', 'sequential' "
                "or nested pairs."
            )
        return self.model.tree.nested()

    def __repr__(self) -> str:
        shown = (f"{name}={checks.shown(value)}" for name, value in self._arguments.items())
        return f"Repeater({', '.join(shown)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self._arguments, self.step_seconds, self._route)

    # Plugins' results

    def result(self, name: str, /, **options: Any) -> Any:
        """Compute a result that a plugin registered. ``r.<name>(**options)`` does the same.

        Parameters
        ----------
        name
            The result's name, as ``markovq plugins`` lists it.
        **options
            Its own options.

        Returns
        -------
        object
            A dataclass, a mapping, or a list of them.

        Raises
        ------
        MarkovqError
            If there is no such result, or it refuses this repeater.

        Examples
        --------
        >>> round(mq.Repeater(2, 0.1, werner=0.9).result("link_quality").werner, 2)
        0.81
        """
        results = self._registry.results
        if name not in results:
            self._registry.refuse_if_disabled("keyword", name)
            raise MarkovqError(
                f"There is no result {name!r}.{suggestion(name, results)} "
                f"The results are {', '.join(results)}.{self._registry.failures()}"
            )
        result = results[name]
        values = parse_options({option.name: option for option in result.options}, options)
        self._expect([name])
        with blamed_on(self._registry.owner(result), name), options_unchecked():
            return tabular(with_seconds(result.compute(self, **values), self.step_seconds))

    def automatic_results(self) -> list[str]:
        """Return the names of the results that this model's options or rules call for.

        Returns
        -------
        list of str
            The commands show these unasked.

        Examples
        --------
        >>> mq.Repeater(2, 0.1, werner=0.9).automatic_results()
        ['link_quality']
        """
        names = []
        changes_quality = self.model.kind != "symbolic" and self._unprepared.changes_quality
        for name, result in self._registry.results.items():
            with blamed_on(self._registry.owner(result), f"`automatic` of {name}"):
                is_called_for = result.automatic is not None and result.automatic(self.model)
                if is_called_for or (result.shows_quality and changes_quality):
                    names.append(name)
        return names

    if not TYPE_CHECKING:  # so that a type checker notices a misspelt method

        def __getattr__(self, name: str) -> Any:
            registry = vars(self).get("_registry")
            if registry is None or name not in registry.results:
                hint = suggestion(name, dir(self)) if registry and name[0] != "_" else ""
                if name in ("draw", "to_graphviz", "graph", "states", "write"):
                    hint = f" Its chain has: use `.chain().{name}`."
                raise AttributeError(f"A Repeater has no attribute {name!r}.{hint}")
            return MethodType(method_for(registry.results[name]), self)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._registry.results})


add_plugins(Repeater, bundled())


def _own_copy(value: Any) -> Any:
    """`replace` reads the arguments again, by when the caller's list may have changed."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if type(value) is dict:
        return dict(value)
    return list(value) if isinstance(value, list | Iterator) else value


def _listed(plugins: Any) -> tuple[object, ...]:
    return tuple(plugins) if isinstance(plugins, Iterable) else (plugins,)


def _is_default(value: Any, default: Any) -> bool:
    return _own_copy(value) == default


def _made(kind: Any, seconds: float | None, route: Any, /, *arguments: Any, **keywords: Any) -> Any:
    """Make a repeater that knows its fibre and its step from the first, as its plugins need."""
    repeater = kind.__new__(kind)
    repeater.step_seconds, repeater._route = seconds, route
    repeater.__init__(*arguments, **keywords)
    repeater.step_seconds = seconds
    return repeater


def _rebuilt(
    kind: type[Repeater], arguments: dict[str, Any], seconds: float | None, route: Any = None
) -> Any:
    with options_unchecked():
        return _made(kind, seconds, route, **arguments)
