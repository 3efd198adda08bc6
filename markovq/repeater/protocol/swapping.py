"""The middle phase of a step: rules act and links are swapped, perhaps up to a delivery."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

from markovq.errors import PluginError, TooLargeError
from markovq.numeric.kinds import Number
from markovq.repeater.model import checks
from markovq.repeater.model.draws import Draw
from markovq.repeater.model.rules import Rule
from markovq.repeater.model.schemes import Move
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.plugins.loading import described
from markovq.repeater.protocol.ending import Ending
from markovq.repeater.protocol.parts import Outcome

Action = Move | tuple[Rule, Draw]

_LAST = (("(no more swaps)", True),)
"""Added to the data of a delivery after which the step goes on, but its swapping does not."""


class Swapping(Ending):
    """The swaps of a step, and its end."""

    _merged: Callable[[tuple[Link, ...]], list[tuple[Number, Link | None]]]
    _next: Callable[[State], tuple[State, Action | None]]
    _last: Callable[[State], State]

    def moves(self, state: State) -> list[Move]:
        """Return the scheme's moves that every rule allows; none while a rule has to act.

        Parameters
        ----------
        state
            A settled state. Only one in the phase ``"swap"`` has moves.

        Returns
        -------
        list of Move
            The best first. `outcomes` makes the first.

        Examples
        --------
        >>> protocol = mq.Repeater(3, 0.5, 0.5, "dynamic").protocol
        >>> state = protocol.made(protocol.start, tuple(map(protocol.new_link, range(3))))
        >>> [move.runs[0][0].right for move in protocol.moves(state)]
        [1, 2]
        """
        if state.phase != "swap" or not isinstance(self._next(state)[1], Move):
            return []
        return self._allowed(state)

    def swap(self, state: State, move: Move) -> list[tuple[Number, State, int]]:
        """Return the outcomes of a move.

        Parameters
        ----------
        state
            A state in the phase ``"swap"``.
        move
            One of its `moves`.

        Returns
        -------
        list of tuple
            For each outcome: its probability, the settled state, and the number of failed swaps.

        Raises
        ------
        PluginError
            If the move's links are not in the state, or are not adjacent.

        Examples
        --------
        >>> protocol = mq.Repeater(2, 0.5, 0.75).protocol
        >>> state = protocol.made(protocol.start, (protocol.new_link(0), protocol.new_link(1)))
        >>> outcomes = protocol.swap(state, protocol.moves(state)[0])
        >>> [(chance, protocol.name(after), failed) for chance, after, failed in outcomes]
        [(0.75, '[11]', 0), (0.25, '00', 1)]
        """
        outcomes: list[tuple[Number, State, int]] = [(1, state, 0)]
        for run in move.runs:
            results, so_far, outcomes = self._merged(run), outcomes, []
            for weight, before, failures in so_far:
                try:
                    rest = before.without(*run)
                except ValueError as error:
                    what = described(error)
                    raise self._guard.fault(self.scheme, "moves", [before], what) from None
                for chance, link in results:
                    after = rest if link is None else rest.adding(link)
                    for swapped in self._calls["swapped"]:
                        after = swapped(after, run, link is not None)
                    outcomes.append((weight * chance, after, failures + (link is None)))
        if move.last:
            return [(w, self._last(s), k) for w, s, k in outcomes]
        return [(weight, self._next(after)[0], failures) for weight, after, failures in outcomes]

    def delivered_link(self, state: State) -> Link:
        """Return the link that a state delivers.

        Parameters
        ----------
        state
            A state in the phase ``"delivered"``. It has other links too if the protocol is
            `running`.

        Returns
        -------
        Link
            One of ``state.links``.

        Examples
        --------
        >>> protocol = mq.Repeater(1, 0.5).protocol
        >>> protocol.delivered_link(protocol.made(protocol.start, (protocol.new_link(0),)))
        Link(left=0, right=1, age=0, tags=())
        """
        return (self.running and self._whole_link(_before_delivery(state))) or state.links[0]

    def _acted(self, state: State) -> list[Outcome]:
        """Return the outcomes of the next move, or of the draw of a rule that acts first."""
        action = self._next(state)[1]
        if isinstance(action, Move):
            return [(weight, after) for weight, after, _ in self.swap(state, action)]
        assert action is not None, "a settled state in the swap phase has something to do"
        rule, draw = action
        changed = [(w, self._changed(state, f, rule, "act", state)) for w, f in draw.changes]
        after = [(weight, self._settle(other)) for weight, other in changed]
        if all(other == state for _, other in after):
            what = (
                "its draw changes nothing in the state, so it would be made for ever; return "
                "None, or note in a tag that it was made."
            )
            raise self._guard.fault(rule, "act", [state], what)
        return after

    def _settle(self, state: State) -> State:
        return self._next(state)[0]

    def _look_ahead(self, state: State) -> tuple[State, Action | None]:
        if delivered := self._delivered(state):
            return delivered, None
        action = self._action(state)
        return (state if action else self._finish(state)), action

    def _action(self, state: State) -> Action | None:
        for rule, act in self._actors:
            if (draw := act(state)) is not None:
                return rule, draw
        first = self._allowed(state, every=False)
        return first[0] if first else None

    def _allowed(self, state: State, every: bool = True) -> list[Move]:
        vetoes, moves = self._calls["allows"], []
        seen, withheld = state, self._calls["offers_link"] and self._withheld(state)
        if withheld:
            vetoes = [lambda _, run: not any(link in withheld for link in run), *vetoes]
            seen = state.without(*withheld) if self.scheme.spans_only else state
        try:
            for move in self._moves(seen) or ():
                if type(move) is not Move or not (move.runs or move.last):
                    raise TypeError(
                        f"it gave {checks.shown(move)}, not a Move such as Move.swap(a, b)"
                    )
                if not vetoes or all(allows(state, run) for allows in vetoes for run in move.runs):
                    moves.append(move)
                    if not every:
                        break
            return moves
        except (PluginError, TooLargeError):
            raise
        except Exception as error:
            raise self._guard.fault(self.scheme, "moves", [state], described(error)) from error

    def _withheld(self, state: State) -> list[Link]:
        offers = self._calls["offers_link"]
        return [link for link in state.links if not all(offer(state, link) for offer in offers)]

    def _merge(self, run: tuple[Link, ...]) -> list[tuple[Number, Link | None]]:
        """Return the possible results of swapping a run: a link, or None for failure."""
        links = len(run) > 1 and all(isinstance(link, Link) for link in run)
        if not links or any(a.right != b.left for a, b in pairwise(run)):
            raise PluginError(
                f"{self._guard.title(self.scheme)} swaps {run}; "
                "a run must be two or more adjacent links, from left to right."
            )
        a = self._through("swap_chance", math.prod(self.model.a(x.left) for x in run[1:]), run)
        link = Link(run[0].left, run[-1].right, self._oldest(run), self._tags)
        results = [(a, self._through("merged", link, run)), (1 - a, None)]
        return results[:1] if a == 1 else results[1:] if a == 0 else results

    def _oldest(self, run: tuple[Link, ...]) -> int:
        return max([link.age for link in run])

    def _delivered(self, state: State) -> State | None:
        if (link := self._whole_link(state)) is None:
            return None
        if self.running:
            return state_of(("delivered", state.links, state.data))
        return State("delivered", (link._replace(age=0),), self.start.data)

    def _after_last_move(self, state: State) -> State:
        if (delivered := self._delivered(state)) is None:
            return self._finish(state)
        return delivered._replace(data=state.data + _LAST) if self.running else delivered

    def _resumed(self, delivered: State) -> State:
        """Return the settled state after a delivery, in a repeater that keeps running."""
        link = self.delivered_link(delivered)
        state = _before_delivery(delivered).without(link)
        for after_delivery in self._calls["after_delivery"]:
            state = after_delivery(state, link)
        return self._last(state) if delivered.data[-1:] == _LAST else self._settle(state)

    def _whole_link(self, state: State) -> Link | None:
        for link in state.links:
            if link.left > 0:
                break
            whole = link.right == self.model.segments
            verdicts = self._calls["offers_link"] + self._calls["delivers"] if whole else ()
            if whole and all(verdict(state, link) for verdict in verdicts):
                return link
        return None


def _before_delivery(state: State) -> State:
    return state_of(
        ("swap", state.links, state.data[:-1] if state.data[-1:] == _LAST else state.data)
    )
