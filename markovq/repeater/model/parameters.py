"""A repeater's checked parameters, as plugins see them."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Set
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from markovq.numeric.kinds import Kind, Number, is_symbolic, kind_of
from markovq.repeater.model import checks
from markovq.repeater.model.noise import Noise
from markovq.repeater.model.route import Route
from markovq.repeater.model.trees import SwapTree


class Model:
    """The checked parameters of one repeater. `Repeater` makes it, and plugins only read it.

    Examples
    --------
    >>> model = mq.Repeater(4, 0.1, 0.5, cutoff=7).model
    >>> model.segments, model.scheme, model.options["cutoff"], model.kind
    (4, 'doubling', 7, 'float')
    """

    noise: Noise = Noise()
    """The imperfections of links, swaps and memories."""
    step_seconds: float | None = None
    """The length of a step, for a repeater over a fibre."""
    route: Route | None = None
    """The fibre's spans, for a repeater over one."""

    def __init__(
        self,
        segments: int,
        p: Any,
        a: Any,
        scheme: str,
        tree: SwapTree | None,
        options: Mapping[str, Any],
        symbolic: bool = False,
        taken: Set[str] = frozenset(),
    ) -> None:
        self._taken = taken
        self.segments: int = segments
        """The number of segments, n. They lie between the nodes 0 to n."""
        self.scheme: str = scheme
        """The scheme's name; ``"tree"`` for a tree given as nested pairs."""
        self.tree: SwapTree | None = tree
        """The swap tree, or None if the scheme is not a tree."""
        self.options: Mapping[str, Any] = MappingProxyType(dict(options))
        """The value of every plugin's every option, given or default."""
        ps = _chances("p", p, "segment", segments)
        swaps = _chances("a", a, "inner node", segments - 1)
        self.kind: Kind = "symbolic" if symbolic else kind_of(ps + swaps)
        """``"symbolic"`` if any parameter is; else ``"float"`` or ``"exact"``, as p and a are."""
        self._p, self._a = _of_kind(ps, self.kind), _of_kind(swaps, self.kind)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "options": dict(self.options)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, options=MappingProxyType(state["options"]))

    def p(self, segment: int) -> Number:
        """Return the chance that a segment makes a link in one step.

        Parameters
        ----------
        segment
            From 0 to n - 1.

        Returns
        -------
        number
            A float, a fraction or a SymPy expression, as `kind` says.

        Examples
        --------
        >>> mq.Repeater(2, [0.1, 0.2]).model.p(1)
        0.2
        """
        return self._p[segment if len(self._p) > 1 else 0]

    def a(self, node: int) -> Number:
        """Return the chance that a swap at an inner node succeeds.

        Parameters
        ----------
        node
            From 1 to n - 1.

        Returns
        -------
        number
            A float, a fraction or a SymPy expression, as `kind` says.

        Examples
        --------
        >>> mq.Repeater(3, 0.1, [0.5, 0.9]).model.a(1)
        0.5
        """
        return self._a[node - 1 if len(self._a) > 1 else 0]

    def bundled(self, option: str) -> Any:
        """Return the value of an option, unless it gave way to another plugin's.

        An option that `yields` loses its name to a plugin that uses the same one. `options` then
        holds that plugin's value, which may mean something else.

        Parameters
        ----------
        option
            Its name.

        Returns
        -------
        object
            The value; None if the option gave way, or does not exist.

        Examples
        --------
        >>> mq.Repeater(2, 0.1, deadline=50).model.bundled("deadline")
        50
        """
        return None if option in self._taken else self.options.get(option)

    def rescaled(self, scale: float) -> Model:
        """Return the model on another clock.

        Parameters
        ----------
        scale
            The length of the new step, in old steps.

        Returns
        -------
        Model
            In floats. Each p is 1 - (1 - p)^scale, and memories decay `scale` times as fast. The
            `options` are left as they are.

        Examples
        --------
        >>> mq.Repeater(2, 0.5).model.rescaled(2).p(0)
        0.75
        """
        model = copy.copy(self)
        model._p = tuple([1.0 if p == 1 else -math.expm1(scale * math.log1p(-p)) for p in self._p])
        model._a, model.kind = _of_kind(self._a, "float"), "float"
        model.noise = self.noise.rescaled(scale)
        return model

    def chances_between(self, left: int, right: int) -> tuple[tuple[Number, ...], ...]:
        """Return a key that is equal for two equally long stretches if their p and a are.

        Parameters
        ----------
        left, right
            The nodes at the ends of the stretch.

        Returns
        -------
        tuple
            The stretch's p and its a. Each is empty if it is the same all along the repeater.

        Examples
        --------
        >>> mq.Repeater(3, [0.1, 0.2, 0.3], 0.5).model.chances_between(1, 3)
        ((0.2, 0.3), ())
        """
        return (
            self._p[left:right] if len(self._p) > 1 else (),
            self._a[left : right - 1] if len(self._a) > 1 else (),
        )


def _chances(name: str, value: Any, what: str, count: int) -> tuple[Number, ...]:
    """Return one value if all are the same, else all `count`."""
    value = checks.checked(name, value, checks.each(_chance))
    checks.one_per(what, count, name, value)
    if not isinstance(value, tuple):
        return (value,)
    return value[:1] if len({(type(item), item) for item in value}) == 1 else value


def _of_kind(values: tuple[Number, ...], kind: Kind) -> tuple[Number, ...]:
    """Among floats a whole 1 stays, to go along with a plugin's numbers of any kind. Elsewhere it
    becomes a fraction, so that a rule can divide it without making a float. Among symbols 0.3
    becomes 3/10, or rounding would litter the formula.
    """
    if kind == "float":
        return tuple([x if type(x) is int else float(x) for x in values])
    return tuple([Fraction(repr(x)) if type(x) in (int, float) else x for x in values])


def _chance(value: Any) -> Number:
    value = checks.number(value)
    if not is_symbolic(value) and not 0 < value <= 1:
        raise ValueError("give a probability above 0 and at most 1")
    return value
