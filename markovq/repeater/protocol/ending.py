"""The last phase of a step: the rules make their draws, and the links that are left grow older."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from markovq.repeater.model.rules import Rule
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.protocol.parts import Outcome, Parts
from markovq.size_limits import check_limit


class Ending(Parts):
    """The end of a step."""

    _enders: list[tuple[Rule, Any]]
    _older: Callable[[Link], Link]

    def sample_end(self, state: State, pick: Callable[[Sequence[Any]], Any]) -> State:
        """Return one outcome of the end of a step, without listing the others.

        Parameters
        ----------
        state
            A state in the phase ``"end"``.
        pick
            Given one draw's pairs of weight and change, returns the pair that happens.

        Returns
        -------
        State
            The state in which the next step begins.

        Examples
        --------
        >>> class Loss(mq.Rule):
        ...     def end(self, state):
        ...         return [mq.Draw.maybe(0.1, mq.Discard(link)) for link in state.links]
        >>> protocol = mq.Repeater(2, 0.5, plugins=[Loss()]).protocol
        >>> state = protocol.made(protocol.start, (protocol.new_link(0),))
        >>> protocol.name(protocol.sample_end(state, lambda changes: changes[0]))
        '00'
        """
        for rule, end in self._enders:
            for draw in end(asked := state):
                if (change := pick(draw.changes)[1]) is not None:
                    state = self._changed(state, change, rule, "end", asked)
        return self._aged(state)

    def _finish(self, state: State) -> State:
        after = before = state_of(("end", state.links, state.data))
        for rule, end in self._enders:
            for draw in end(asked := after):
                if len(draw.changes) > 1:
                    return before
                after = self._changed(after, draw.changes[0][1], rule, "end", asked)
        return self._aged(after)

    def _end(self, state: State) -> list[Outcome]:
        """Multiply out the rules' draws, merging equal states after each."""
        states: list[Outcome] = [(1, state)]
        for rule, end in self._enders:
            following = []
            for weight, before in states:
                branches = [(weight, before)]
                for draw in end(before):
                    size = len(branches) * len(draw.changes)
                    check_limit("states", size, "The end of one step has {} outcomes or more")
                    branches = self._merging(
                        (v * w, self._changed(branch, change, rule, "end", before))
                        for v, branch in branches
                        for w, change in draw.changes
                    )
                following += branches
            states = self._merging(following) if len(states) > 1 else following
        return [(weight, self._aged(after)) for weight, after in states]

    def _merging(self, outcomes: Iterable[Outcome]) -> list[Outcome]:
        merged: dict[Hashable, Outcome] = {}
        for weight, state in outcomes:
            known = merged.get(key := self._identity(state))
            merged[key] = (known[0] + weight if known else weight), state
        return list(merged.values())

    def _identity(self, state: State) -> Hashable:
        return state

    def _aged(self, state: State) -> State:
        links = tuple(sorted(map(self._older, state.links))) if self._max_age else state.links
        return state_of(("generate", links, state.data))

    def _one_step_older(self, link: Link) -> Link:
        return link.set("age", min(link.age + 1, self._max_age))
