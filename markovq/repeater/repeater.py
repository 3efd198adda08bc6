"""The repeater: what a user describes, and everything that one can ask of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from markovq.errors import MarkovqError, PluginError, suggestion
from markovq.numeric.kinds import Number, is_symbolic
from markovq.repeater.assembly import assemble
from markovq.repeater.model import checks
from markovq.repeater.model.fiber import fiber_step
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.plugins.declarations import parse_options
from markovq.repeater.plugins.loading import blamed_on
from markovq.repeater.plugins.registry import installed
from markovq.repeater.protocol import Protocol

if TYPE_CHECKING:
    import numpy as np

    from markovq.chain.chain import Chain
    from markovq.distribution.base import Distribution


class Repeater:
    """A quantum repeater: `segments` segments in a row, and a protocol that joins their links.

    `p` is the chance that a segment makes a link in one step: one value, or one per segment. `a` is
    the chance that a swap succeeds: one value, or one per inner node. Floats give floats,
    `Fraction`s give exact results, and SymPy symbols give formulas.

    `scheme` is ``"doubling"``, ``"sequential"``, a tree such as ``((0, 1), 2)``, the name of a
    plugin's scheme, or a `Scheme`. Any other keyword is a plugin's option; ``markovq plugins``
    lists them. `plugins` adds rules, schemes, or objects with hooks, to this repeater alone.

    Raises `MarkovqError` at once for a bad value or a combination that is not defined.
    """

    step_seconds: float | None = None
    """The length of a step, if `from_fiber` made this repeater."""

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
        self._unprepared = assemble(self._registry, **self._arguments)
        if plugins:
            self._arguments["plugins"] = plugins
        self._solved: dict[str, Distribution] = {}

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
    ) -> Repeater:
        """Make a repeater over a fibre whose total length is `length_km`, in equal segments.

        A segment of length L0 has p = efficiency * exp(-L0 / attenuation_km), and a step lasts
        L0 / speed_km_per_s: see `step_seconds` and ``waiting_time(unit="s")``. The other keywords
        are those of `Repeater`, and their times stay in steps.
        """
        if "p" in rest:
            raise MarkovqError("The fibre sets p. Leave p out, or give it as `efficiency`.")
        p, seconds = fiber_step(segments, length_km, attenuation_km, efficiency, speed_km_per_s)
        repeater = cls(segments, p, a, **rest)
        repeater.step_seconds = seconds
        return repeater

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
    def protocol(self) -> Protocol:
        """The transitions state by state, for plugins that compute results of their own."""
        protocol, scheme = self._unprepared, self._unprepared.scheme
        if self.model.tree is not None:
            return protocol
        with blamed_on(self._registry.owner(scheme), f"{type(scheme).__name__}.prepare"):
            prepared = scheme.prepare(protocol)
        if not isinstance(prepared, Scheme):
            raise PluginError(f"`prepare` of {protocol.describe(scheme)} must return a Scheme.")
        return protocol if prepared is scheme else protocol.replace(scheme=prepared)

    def replace(self, **changes: Any) -> Repeater:
        """Return a repeater with some keywords changed. It keeps `step_seconds`."""
        return _rebuilt(type(self), self._arguments | changes, self.step_seconds)

    def swap_tree(self) -> Any:
        """Return the scheme as nested pairs of segment numbers, if it is a tree."""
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

    # Its chain

    def chain(self, *, count_failures: bool = False) -> Chain:
        """Return the Markov chain, with timed edges for generation and zero-time ones for swaps.

        The start is its first state. With `count_failures`, the reward ``"failures"`` counts the
        swaps that fail. If the rules let a run get stuck, the labels ``"stuck"`` and
        ``"delivered"`` tell the two ends apart.
        """
        from markovq.repeater.explicit.chains import explicit_chain

        return explicit_chain(self.protocol, count_failures)

    def lumped_chain(self) -> Chain:
        """Return the smallest chain with the same waiting time: eliminated, then lumped.

        A tree's is joined from its subtrees' lumped chains where the rules allow it. Its `blocks`
        then hold pairs of the two halves' lumped states; for all the states of a block, use
        ``r.chain().eliminate_zero_time().lump()``.
        """
        from markovq.repeater.methods import lumped_chain

        return lumped_chain(self.protocol)

    # Its waiting time

    def waiting_time(
        self,
        *,
        method: str = "auto",
        unit: str = "steps",
        step_time: Number | None = None,
        failure_time: Number | None = None,
    ) -> Distribution:
        """Return the distribution of the number of steps K until an end-to-end link exists.

        `method` is ``"tree"`` (floats and a swap tree, of any size), ``"chain"`` (any model that is
        small enough) or ``"auto"``. ``unit="s"`` gives seconds, for a repeater `from_fiber`.

        With `step_time` or `failure_time`, it is the distribution of K * step_time +
        L * failure_time instead, where L counts failed swaps; a `failure_time` needs the chain.
        With ``unit="s"`` both are in seconds.
        """
        from markovq.repeater import methods

        step = self._step(unit, step_time)
        if unit == "steps" and (step_time is not None or failure_time is not None):
            unit = "time units"
        if checks.checked("failure_time", 0 if failure_time is None else failure_time, _duration):
            return methods.two_time_scales(self.protocol, method, step, failure_time, unit)
        methods.check_method(method)
        if method not in self._solved:
            self._solved[method] = methods.waiting_time(self.protocol, method)
        steps = self._solved[method]
        return steps if unit == "steps" else steps.scaled(step, unit)

    def _step(self, unit: str, step_time: Number | None) -> Number:
        if unit not in ("steps", "s"):
            raise MarkovqError(f"unit is {checks.shown(unit)}; give 'steps' or 's'.")
        if step_time is not None:
            if checks.checked("step_time", step_time, _duration) == 0:
                raise MarkovqError("step_time is 0; give a duration above 0.")
            return step_time
        if unit == "s" and self.step_seconds is None:
            raise MarkovqError(
                "The length of a step is unknown. Use Repeater.from_fiber, or give step_time."
            )
        return self.step_seconds if unit == "s" else 1

    def simulate(self, runs: int, rng: Any = None) -> np.ndarray:
        """Return the waiting times of `runs` independent runs, in steps. No chain is built.

        `rng` is a seed or a NumPy `Generator`. A simulation that would take hours warns early.
        """
        from markovq.repeater.simulate.sampling import simulate

        return simulate(self.protocol, checks.checked("runs", runs, checks.whole(1)), rng)

    def estimate(self, runs=None, *, precision=None, rng=None, confidence=0.95):
        from markovq.repeater.simulate.estimates import estimate

        return estimate(self.protocol, runs, precision, rng, confidence)

    # Plugins' results

    def result(self, name: str, /, **options: Any) -> Any:
        """Compute a result that a plugin registered. ``r.<name>(**options)`` does the same."""
        results = self._registry.results
        if name not in results:
            self._registry.refuse_if_disabled("keyword", name)
            raise MarkovqError(
                f"There is no result {name!r}.{suggestion(name, results)} "
                f"The results are {', '.join(results)}.{self._registry.failures()}"
            )
        result = results[name]
        values = parse_options({option.name: option for option in result.options}, options)
        with blamed_on(self._registry.owner(result), name):
            return result.compute(self, **values)

    def automatic_results(self) -> list[str]:
        """Return the names of the results that this model's options call for."""
        names = []
        for name, result in self._registry.results.items():
            with blamed_on(self._registry.owner(result), f"`automatic` of {name}"):
                if result.automatic is not None and result.automatic(self.model):
                    names.append(name)
        return names

    def link_quality(self) -> Any:
        """Return the delivered link's mean `werner` parameter, `fidelity` and `secret_key_rate`."""
        return self.result("link_quality")

    def __getattr__(self, name: str) -> Any:
        registry = vars(self).get("_registry")
        if registry is None or name not in registry.results:
            hint = suggestion(name, dir(self)) if registry and name[0] != "_" else ""
            if name in ("draw", "to_graphviz", "graph", "states", "write"):
                hint = f" Its chain has: use `.chain().{name}`."
            raise AttributeError(f"A Repeater has no attribute {name!r}.{hint}")
        return partial(self.result, name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._registry.results})


def _own_copy(value: Any) -> Any:
    """`replace` reads the arguments again, by when the caller's list may have changed."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, list | Iterator) else value


def _rebuilt(kind: type[Repeater], arguments: dict[str, Any], seconds: float | None) -> Repeater:
    repeater = kind(**arguments)
    repeater.step_seconds = seconds
    return repeater


def _duration(value: Any) -> Number:
    value = checks.number(value)
    if not is_symbolic(value) and not 0 <= value < float("inf"):
        raise ValueError("give a finite duration, 0 or more")
    return value
