"""A whole protocol: its transitions, and the forms in which faster methods can take it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any

from markovq.chain.typeset import TypesetName
from markovq.errors import NoShortcut
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.rules import Rule, stated
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.model.state import State
from markovq.repeater.model.state_names import state_name
from markovq.repeater.protocol.as_tree import TreeParts
from markovq.repeater.protocol.generation import Generation
from markovq.repeater.protocol.parts import Outcome
from markovq.repeater.protocol.structure import Structure

_REMEMBERED = 2**17


class Protocol(Generation):
    """A model with its rules and its scheme: all the transitions of a repeater, state by state.

    Take it from `Repeater.protocol`. A state is *settled* when chance or time comes next; phases
    that would change it in one certain way, or not at all, are passed through at once.

    Parameters
    ----------
    model
        The checked parameters.
    rules
        The rules, in any order.
    scheme
        The scheme, already prepared.
    owners
        The name of the plugin behind each rule and scheme, by its `id`, for messages.

    Raises
    ------
    PluginError
        If two rules declare the same name, or a value that cannot be hashed.

    Examples
    --------
    >>> protocol = mq.Repeater(2, 0.5, 0.75).protocol
    >>> [protocol.name(state) for _, state in protocol.outcomes(protocol.start)]
    ['00', '01', '10', '11']
    """

    def __init__(
        self,
        model: Model,
        rules: Iterable[Rule],
        scheme: Scheme,
        owners: Mapping[int, str] | None = None,
    ) -> None:
        super().__init__(model, rules, scheme, owners)
        self._remember(_REMEMBERED)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = [*self.rules, self.scheme]
        owners = [self._owners.get(id(part)) for part in parts]
        return _rebuilt, (self.model, parts, owners), {"running": self.running}

    @cached_property
    def _structure(self) -> Structure:
        return Structure(self)

    @property
    def changes_quality(self) -> bool:
        """Whether some rule uses `Degrade` or `Draw.operating`, as far as is known."""
        return self._structure.why_steps_needed(quality=True) is not None

    def _remember(self, size: int) -> None:
        """Keep so many answers of each kind. Lists of draws and of attempts take more memory."""
        remembered, briefly = lru_cache(size), lru_cache(size // 32)
        self._busy = briefly(self._attempting)
        self._enders = [(rule, briefly(end)) for rule, end in self._end_methods]
        self._held = remembered(self._segments_held)
        self._fresh = remembered(self._new_link)
        self._merged = remembered(self._merge)
        self._next = remembered(self._look_ahead)
        self._last = remembered(self._after_last_move)
        self._older = remembered(self._one_step_older)

    def outcomes(self, state: State) -> Iterable[Outcome]:
        """Return what can follow a state.

        Parameters
        ----------
        state
            A settled state, such as `start`. The transition takes one step if its phase is
            ``"generate"``, and otherwise no time.

        Returns
        -------
        iterable of tuple
            Pairs of a probability and a settled state. Nothing follows a delivery, unless the
            protocol keeps running (see `replace`).

        Raises
        ------
        PluginError
            If a rule or the scheme fails, or gives an answer that makes no sense.
        NoShortcut
            If a rule makes a `Draw.operating` here, whose chances the state does not tell.

        Examples
        --------
        >>> protocol = mq.Repeater(1, 0.25).protocol
        >>> [(chance, state.phase) for chance, state in protocol.outcomes(protocol.start)]
        [(0.75, 'generate'), (0.25, 'delivered')]
        """
        if state.phase == "generate":
            return self._generation(state)
        if state.phase == "swap":
            return self._acted(state)
        if state.phase == "end":
            return self._end(state)
        return [(1, self._resumed(state))] if self.running else ()

    def replace(
        self,
        *,
        rules: Iterable[Rule] | None = None,
        scheme: Scheme | None = None,
        model: Model | None = None,
        running: bool | None = None,
    ) -> Protocol:
        """Return the protocol with some of its parts changed.

        Parameters
        ----------
        rules, scheme, model
            What to use in place of this protocol's. Nothing is checked or prepared again.
        running
            Whether the repeater keeps running after a delivery. A state in the phase
            ``"delivered"`` then has all its links and data, and the step goes on from it without
            the delivered link, after each rule's `after_delivery`. Otherwise a delivery erases the
            other links, and nothing follows it.

        Returns
        -------
        Protocol

        Examples
        --------
        >>> protocol = mq.Repeater(2, 0.5, cutoff=3).protocol
        >>> len(protocol.rules), len(protocol.replace(rules=[]).rules)
        (1, 0)
        """
        rules = self.rules if rules is None else rules
        owners = dict(self._owners)
        if scheme is not None and id(self.scheme) in owners:
            owners[id(scheme)] = owners[id(self.scheme)]
        other = Protocol(model or self.model, rules, scheme or self.scheme, owners)
        other._guard.seen = self._guard.seen
        other.running = self.running if running is None else running
        return other

    def name(self, state: State) -> TypesetName:
        """Return a state's name.

        Parameters
        ----------
        state
            Any state.

        Returns
        -------
        TypesetName
            A string with one digit per segment, and what the rules' `label` and `mark` add.

        Examples
        --------
        >>> mq.Repeater(4, 0.5).protocol.name(mq.State("generate", (mq.Link(1, 3, age=2),)))
        '0[11](2)0'
        """
        return state_name(state, self.model.segments, self._calls["label"], self._calls["mark"])

    def describe(self, part: Rule | Scheme) -> str:
        """Return a rule or scheme as a message names it.

        Parameters
        ----------
        part
            One of the `rules`, or the `scheme`.

        Returns
        -------
        str
            Its class and its plugin.

        Examples
        --------
        >>> protocol = mq.Repeater(2, 0.5, cc=True).protocol
        >>> protocol.describe(protocol.rules[0])
        "Pauses of the plugin 'cc'"
        """
        return self._guard.title(part)

    def subtree(self, *, noisy: bool = False) -> Subtree:
        """Return the protocol as the tree engine sees it.

        Parameters
        ----------
        noisy
            Whether its leaves and joins carry the model's noise.

        Returns
        -------
        Subtree

        Raises
        ------
        NoShortcut
            If the scheme is not a tree, or a rule does not say how it acts on a join.

        Examples
        --------
        >>> mq.Repeater(2, 0.5, 0.75, cc=True).protocol.subtree().spec.pause
        1
        """
        return self._structure.tree(noisy)

    def tree_parts(self) -> TreeParts:
        """Return the segments, swaps and rounds from which a search builds trees of its own.

        Returns
        -------
        TreeParts
            Its parts carry the model's noise.

        Raises
        ------
        NoShortcut
            If a rule does not say how it acts on a join.

        Examples
        --------
        >>> mq.Repeater(2, [0.5, 0.25]).protocol.tree_parts().leaf(1).spec.p
        0.25
        """
        if reason := self._structure.why_steps_needed(quality=True, in_tree=True):
            raise NoShortcut(reason)
        return TreeParts(self.model, self.rules, self._guard, noisy=True)

    def outline(self) -> Outline:
        """Return what the scheme and all rules do, in the few terms that the fast methods know.

        Returns
        -------
        Outline

        Raises
        ------
        NoShortcut
            If one of them does not define `outlined`, or two do the same thing.

        Examples
        --------
        >>> mq.Repeater(3, 0.5, cutoff=7).protocol.outline().expiry
        7
        """
        return self._structure.outline

    def outline_of(self, part: Rule | Scheme) -> Outline | None:
        """Return all that one rule or the scheme does.

        Parameters
        ----------
        part
            One of the `rules`, or the `scheme`.

        Returns
        -------
        Outline or None
            None if it does not say.

        Examples
        --------
        >>> protocol = mq.Repeater(3, 0.5, 0.5, "asap").protocol
        >>> protocol.outline_of(protocol.scheme).swaps
        'rows'
        """
        return self._structure.outline_of(part)

    def rescaled(self, scale: float) -> Protocol:
        """Return the protocol on a coarser clock.

        Parameters
        ----------
        scale
            How many of this protocol's steps make one new step.

        Returns
        -------
        Protocol
            It is in floats.

        Raises
        ------
        NoShortcut
            If a rule does not say how it changes with the clock.

        Examples
        --------
        >>> coarse = mq.Repeater(3, 0.5, cutoff=9).protocol.rescaled(2)
        >>> coarse.model.p(0), coarse.outline().expiry
        (0.75, 4)
        """
        rules, owners = [], dict(self._owners)
        for rule in self.rules:
            if not stated(rule, "rescaled") or not (
                new := self._guard.method(rule, "rescaled")(scale)
            ):
                raise NoShortcut(
                    f"{self.describe(rule)} does not say how it changes with the clock"
                )
            rules.append(new)
            owners[id(new)] = owners.get(id(rule), type(rule).__name__)
        other = Protocol(self.model.rescaled(scale), rules, self.scheme, owners)
        other._guard.seen = self._guard.seen
        return other


def _rebuilt(model: Model, parts: list[Any], owners: list[str | None]) -> Protocol:
    by_id = {id(part): owner for part, owner in zip(parts, owners, strict=True) if owner}
    return Protocol(model, parts[:-1], parts[-1], by_id)
