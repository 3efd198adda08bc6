"""The repeater: what a user describes, and everything that one can ask of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from types import MappingProxyType, MethodType
from typing import TYPE_CHECKING, Any, Self

from markovq.errors import MarkovqError, PluginError, suggestion
from markovq.repeater.assembly import assemble
from markovq.repeater.model import checks
from markovq.repeater.model.fiber import fiber_step
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.plugins.declarations import parse_options
from markovq.repeater.plugins.idle_options import given_by_user, options_unchecked, warn_of_idle
from markovq.repeater.plugins.loading import blamed_on
from markovq.repeater.plugins.registry import bundled, installed
from markovq.repeater.protocol import Protocol
from markovq.repeater.questions import Questions
from markovq.repeater.result_methods import add_plugins, method_for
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
        plugins = tuple(plugins) if isinstance(plugins, Iterable) else (plugins,)
        own = [scheme] if isinstance(scheme, Scheme) else []
        self._registry = installed().extended([*plugins, *own])
        given = {"segments": segments, "p": p, "a": a, "scheme": scheme, **options}
        self._arguments = {name: _own_copy(value) for name, value in given.items()}
        self._unprepared = assemble(self._registry, self.step_seconds, **self._arguments)
        self._unchecked = given_by_user(options)  # for being idle, until the first question
        if plugins:
            self._arguments["plugins"] = plugins
        self._prepared, self._shared = {}, {}
        for name in self._registry.results.keys() & {"estimate", "methods", *self._registry.taken}:
            if getattr(type(self), name, None) is getattr(Repeater, name, None):  # theirs wins
                setattr(self, name, MethodType(method_for(self._registry.results[name]), self))

    @classmethod
    def from_fiber(
        cls,
        segments: int,
        length_km: float,
        a: Any = 1,
        *,
        attenuation_km: float = 22,
        efficiency: float = 1,
        speed_km_per_s: float = 200_000,
        **rest: Any,
    ) -> Self:
        """Make a repeater over a fibre that is cut into equal segments.

        A segment of length L0 has p = efficiency * exp(-L0 / attenuation_km), and a step lasts
        L0 / speed_km_per_s.

        Parameters
        ----------
        segments, a
            As for `Repeater`.
        length_km
            The length of the whole fibre.
        attenuation_km
            The length over which the light falls by the factor e.
        efficiency
            The chance of a link over no distance.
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
        p, seconds = fiber_step(segments, length_km, attenuation_km, efficiency, speed_km_per_s)
        return _made(cls, seconds, segments, p, a, **rest)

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
        other = _rebuilt(type(self), self._arguments | changes, self.step_seconds)
        other._unchecked = given_by_user({*self._unchecked, *changes})
        other._shared = self._shared
        return other

    def _with_step_seconds(self, seconds: float) -> Self:
        other = _rebuilt(type(self), self._arguments, seconds)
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
        return _rebuilt, (type(self), self._arguments, self.step_seconds)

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
            return tabular(result.compute(self, **values))

    def automatic_results(self) -> list[str]:
        """Return the names of the results that this model's options call for.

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
        for name, result in self._registry.results.items():
            with blamed_on(self._registry.owner(result), f"`automatic` of {name}"):
                if result.automatic is not None and result.automatic(self.model):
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


def _made(kind: Any, seconds: float | None, /, *arguments: Any, **keywords: Any) -> Any:
    """Make a repeater that knows the length of a step from the first, as its plugins need."""
    repeater = kind.__new__(kind)
    repeater.step_seconds = seconds
    repeater.__init__(*arguments, **keywords)
    repeater.step_seconds = seconds
    return repeater


def _rebuilt(kind: type[Repeater], arguments: dict[str, Any], seconds: float | None) -> Any:
    with options_unchecked():
        return _made(kind, seconds, **arguments)
