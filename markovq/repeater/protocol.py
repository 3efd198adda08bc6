"""One step of a repeater: generate, swap, end. The explorer and the simulator both run this.

A state is *settled* when chance or time comes next: phases that would change nothing, or would
change it in one certain way, are passed through at once.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

from markovq.chain.typeset import TypesetName
from markovq.errors import PluginError, TooLargeError
from markovq.numeric.kinds import Number
from markovq.repeater.model.draws import Change, Draw, Restart, StartOver
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.rules import STEP_METHODS, Rule, bound, defines, stated
from markovq.repeater.model.schemes import Move, Scheme
from markovq.repeater.model.state import Link, Named, State, state_of
from markovq.repeater.model.state_names import state_name
from markovq.repeater.outlines import outline_of_part, outline_of_protocol
from markovq.repeater.plugins.guard import Guard, answer
from markovq.repeater.plugins.loading import described
from markovq.repeater.shortcuts import NoShortcut, subtree_of
from markovq.size_limits import check_limit

Outcome = tuple[Number, State]
Action = Move | tuple[Rule, Draw]

_REMEMBERED = 2**17
_is_state = answer(State)


class Protocol:
    """A model with its rules and its scheme: all the transitions of a repeater, state by state."""

    def __init__(
        self,
        model: Model,
        rules: Iterable[Rule],
        scheme: Scheme,
        owners: Mapping[int, str] | None = None,
    ) -> None:
        self.model = model
        self.rules = tuple(sorted(rules, key=lambda rule: (rule.order, type(rule).__qualname__)))
        """The rules, in the order in which they run."""
        self.scheme = scheme
        self._owners = owners or {}
        self._guard = Guard(self._owners, model)
        self._calls = {name: self._guarded(name) for name in (*STEP_METHODS, "label", "mark")}
        self._enders = [(r, self._guard.method(r, "end")) for r in self.rules if defines(r, "end")]
        self._actors = [(r, self._guard.method(r, "act")) for r in self.rules if defines(r, "act")]
        self._moves = bound(scheme, "moves", model)
        self._max_age = max([scheme.max_age, *(rule.max_age for rule in self.rules)])
        self._tags = self._declared("tags")
        self.start = State("generate", (), self._declared("data"))
        """The state with no links."""
        self._slots: list[int] = []
        self._held = lru_cache(_REMEMBERED)(self._segments_held)
        self._merged = lru_cache(_REMEMBERED)(self._merge)
        self._older = lru_cache(_REMEMBERED)(self._one_step_older)
        self._next = lru_cache(_REMEMBERED)(self._look_ahead)
        self._last = lru_cache(_REMEMBERED)(lambda s: self._delivered(s) or self._finish(s))
        self._fresh = lru_cache(_REMEMBERED)(lambda i: Link(i, i + 1, 0, self._tags))

    def replace(
        self,
        *,
        rules: Iterable[Rule] | None = None,
        scheme: Scheme | None = None,
        model: Model | None = None,
    ) -> Protocol:
        """Return the protocol with other rules, another scheme or another model."""
        rules = self.rules if rules is None else rules
        owners = dict(self._owners)
        if scheme is not None and id(self.scheme) in owners:
            owners[id(scheme)] = owners[id(self.scheme)]
        return Protocol(model or self.model, rules, scheme or self.scheme, owners)

    def name(self, state: State) -> TypesetName:
        """Return a state's name, such as ``0[11]1``."""
        return state_name(state, self.model.segments, self._calls["label"], self._calls["mark"])

    def describe(self, part: Rule | Scheme) -> str:
        """Return a rule or scheme as a message names it, with its plugin."""
        return self._guard.title(part)

    def subtree(self, *, noisy: bool = False) -> Subtree:
        """Return the protocol as the tree engine sees it, or raise `NoShortcut` with the reason.

        With `noisy`, its leaves and joins carry the model's noise.
        """
        return subtree_of(self.model, self.rules, self._guard, noisy)

    def outline(self) -> Outline:
        """Return the protocol as the fast methods see it, or raise `NoShortcut` with the reason."""
        return outline_of_protocol(self.scheme, self.rules, self._guard)

    def outline_of(self, part: Rule | Scheme) -> Outline | None:
        """Return all that one rule or the scheme does, if it says so."""
        return outline_of_part(part, self._guard)

    def rescaled(self, scale: float) -> Protocol:
        """Return the protocol on a clock whose step is `scale` times as long.

        Raises `NoShortcut` if a rule does not say how it changes with the clock.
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
        return Protocol(self.model.rescaled(scale), rules, self.scheme, owners)

    def outcomes(self, state: State) -> Iterable[Outcome]:
        """Return what can follow a settled state, as pairs of probability and settled state."""
        if state.phase == "generate":
            attempts, data, ahead = self._attempts(state), state.data, self._next
            if self._calls["generated"] or self._calls["attempted"]:
                return [(w, self._generated(state, links)) for w, links in attempts]
            return [(w, ahead(state_of(("swap", links, data)))[0]) for w, links in attempts]
        if state.phase == "end":
            return self._end(state, _every)
        if state.phase == "delivered":
            return ()
        action = self._next(state)[1]
        if isinstance(action, Move):
            return [(weight, after) for weight, after, _ in self.swap(state, action)]
        assert action is not None, "a settled state in the swap phase has something to do"
        rule, draw = action
        after = [(w, self._settle(self._changed(state, f, rule, "act"))) for w, f in draw.changes]
        if all(other == state for _, other in after):
            what = "its draw changes nothing, so it would be made for ever; return None."
            raise self._guard.fault(rule, "act", [state], what)
        return after

    def fan_out(self, state: State) -> float:
        """Return how many outcomes generation has in this state, without listing them."""
        if state.phase != "generate":
            return 0
        return math.prod([count + 1.0 for _, count, p in self.free(state) if p != 1])

    def _settle(self, state: State) -> State:
        return self._next(state)[0]

    def _look_ahead(self, state: State) -> tuple[State, Action | None]:
        if delivered := self._delivered(state):
            return delivered, None
        action = self._action(state)
        return (state if action else self._finish(state)), action

    # Generate

    def free(self, state: State) -> list[tuple[int, int, Number]]:
        """Return (segment, free slots, chance) for each segment that can make a link now."""
        if not self._slots:
            instead = "Only a swap tree whose rules all have a form as a join can be that long."
            check_limit("states", self.model.segments, "Each state has {} segments", instead)
            self._slots = [self._through("slots", 1, i) for i in range(self.model.segments)]
        counts = self._slots.copy()
        for link in state.links:
            for segment in self._held(link):
                counts[segment] -= 1
        free = [(i, count, self.model.p(i)) for i, count in enumerate(counts) if count > 0]
        for chance in self._calls["chance"]:
            free = [(i, count, chance(state, i, p)) for i, count, p in free]
        return [entry for entry in free if entry[2] != 0]

    def new_link(self, segment: int) -> Link:
        """Return the link that a segment makes."""
        return self._fresh(segment)

    def made(self, state: State, links: tuple[Link, ...]) -> State:
        """Return the settled state after generation has made these links."""
        return self._generated(state, tuple(sorted(state.links + links)))

    def _generated(self, before: State, links: tuple[Link, ...]) -> State:
        state = state_of(("swap", links, before.data))
        for generated in self._calls["generated"]:
            state = generated(state)
        if self._calls["attempted"]:
            failed = self._failed(before, links)
            for attempted in self._calls["attempted"]:
                state = attempted(state, failed)
        return self._settle(state)

    def _failed(self, before: State, links: tuple[Link, ...]) -> tuple[int, ...]:
        """Return the segment of each free slot that made no link."""
        failed = []
        for segment, count, _ in self.free(before):
            link = self._fresh(segment)
            failed += [segment] * (count - links.count(link) + before.links.count(link))
        return tuple(failed)

    def _attempts(self, state: State) -> list[tuple[Number, tuple[Link, ...]]]:
        """Return each outcome of generation: its chance, and all links in order, old and new."""
        attempts: list[tuple[Number, tuple[Link, ...]]] = [(1, ())]
        stored = state.links
        for segment, count, p in self.free(state):
            link = self._fresh(segment)
            place = bisect(stored, link)
            before, stored = stored[:place], stored[place:]
            binomial = [(weight, before + (link,) * k) for k, weight in _binomial(count, p)]
            attempts = [(v * w, left + more) for v, left in attempts for w, more in binomial]
        return [(weight, left + stored) for weight, left in attempts] if stored else attempts

    def _segments_held(self, link: Link) -> Sequence[int]:
        return self._through("holds", range(link.left, link.right), link)

    # Swap

    def moves(self, state: State) -> list[Move]:
        """Return the scheme's moves that every rule allows; none while a rule has to act."""
        if state.phase != "swap" or not isinstance(self._next(state)[1], Move):
            return []
        return self._allowed(state)

    def swap(self, state: State, move: Move) -> list[tuple[Number, State, int]]:
        """Return a move's outcomes: probability, settled state, and number of failed swaps."""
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

    def _action(self, state: State) -> Action | None:
        for rule, act in self._actors:
            if (draw := act(state)) is not None:
                return rule, draw
        first = self._allowed(state, every=False)
        return first[0] if first else None

    def _allowed(self, state: State, every: bool = True) -> list[Move]:
        vetoes, moves = self._calls["allows"], []
        try:
            for move in self._moves(state) or ():
                if type(move) is not Move or not (move.runs or move.last):
                    raise TypeError(f"it gave {move!r:.60}, not a Move such as Move.swap(a, b)")
                if not vetoes or all(allows(state, run) for allows in vetoes for run in move.runs):
                    moves.append(move)
                    if not every:
                        break
            return moves
        except (PluginError, TooLargeError):
            raise
        except Exception as error:
            raise self._guard.fault(self.scheme, "moves", [state], described(error)) from error

    def _merge(self, run: tuple[Link, ...]) -> list[tuple[Number, Link | None]]:
        """Return the possible results of swapping a run: a link, or None for failure."""
        links = len(run) > 1 and all(isinstance(link, Link) for link in run)
        if not links or any(a.right != b.left for a, b in pairwise(run)):
            raise PluginError(
                f"{self._guard.title(self.scheme)} swaps {run}; "
                "a run must be two or more adjacent links, from left to right."
            )
        a = self._through("swap_chance", math.prod(self.model.a(x.left) for x in run[1:]), run)
        link = Link(run[0].left, run[-1].right, max(x.age for x in run), self._tags)
        results = [(a, self._through("merged", link, run)), (1 - a, None)]
        return results[:1] if a == 1 else results[1:] if a == 0 else results

    def _delivered(self, state: State) -> State | None:
        for link in state.links:
            if link.left > 0:
                break
            whole = link.right == self.model.segments
            if whole and all(delivers(state, link) for delivers in self._calls["delivers"]):
                return State("delivered", (link._replace(age=0),), self.start.data)
        return None

    # End

    def sample_end(self, state: State, pick: Callable[[Sequence[Any]], Any]) -> State:
        """Return one outcome of the end phase. `pick` chooses one of a draw's weighted changes."""
        return self._end(state, lambda changes: [pick(changes)])[0][1]

    def _finish(self, state: State) -> State:
        after = before = state_of(("end", state.links, state.data))
        for rule, end in self._enders:
            for draw in end(after):
                if len(draw.changes) > 1:
                    return before
                after = self._changed(after, draw.changes[0][1], rule, "end")
        return self._aged(after)

    def _end(self, state: State, among: Callable[[Any], Sequence[Any]]) -> list[Outcome]:
        """Multiply out the rules' draws, merging equal states after each."""
        states: dict[State, Number] = {state: 1}
        for rule, end in self._enders:
            following: dict[State, Number] = {}
            for before, weight in states.items():
                branches = {before: weight}
                for draw in end(before):
                    changes = among(draw.changes)
                    size = len(branches) * len(changes)
                    check_limit("states", size, "The end of one step has {} outcomes or more")
                    branches = _merging(
                        (v * w, self._changed(branch, change, rule, "end"))
                        for branch, v in branches.items()
                        for w, change in changes
                    )
                _merging(((w, branch) for branch, w in branches.items()), following)
            states = following
        return [(weight, self._aged(after)) for after, weight in states.items()]

    def _changed(self, state: State, change: Change | None, rule: Rule, method: str) -> State:
        if change is None:
            return state
        try:
            after = _is_state(change(state))
        except Exception as error:
            what = f"its change {change!r:.80} raised {described(error)}"
            raise self._guard.fault(rule, method, [state], what) from error
        if isinstance(change, StartOver):
            return after._replace(data=self.start.data)
        if isinstance(change, Restart):
            for restarted in self._calls["restarted"]:
                after = restarted(after, change.left, change.right)
        return after

    def _aged(self, state: State) -> State:
        links = tuple(sorted(map(self._older, state.links))) if self._max_age else state.links
        return state_of(("generate", links, state.data))

    def _one_step_older(self, link: Link) -> Link:
        return link.set("age", min(link.age + 1, self._max_age))

    # Rules

    def _guarded(self, method: str) -> list[Callable[..., Any]]:
        own = [r for r in self.rules if defines(r, method) or method == "label"]
        return [self._guard.method(rule, method) for rule in own]

    def _through(self, method: str, value: Any, subject: Any) -> Any:
        for call in self._calls[method]:
            value = call(subject, value)
        return value

    def _declared(self, attribute: str) -> Named:
        values: dict[str, Any] = {}
        owners: dict[str, Rule] = {}
        for rule in self.rules:
            for name, value in getattr(rule, attribute).items():
                if name in values:
                    raise PluginError(
                        f"{self._guard.title(rule)} and {self._guard.title(owners[name])} both "
                        f"declare {name!r} in `{attribute}`; rename one."
                    )
                try:
                    hash(value)
                except TypeError:
                    raise PluginError(
                        f"{self._guard.title(rule)} declares {name} = {value!r:.60}, which is not "
                        "hashable; use a number, a tuple or a frozenset."
                    ) from None
                values[name], owners[name] = value, rule
        return tuple(sorted(values.items()))


@lru_cache(1024, typed=True)
def _binomial(count: int, p: Number) -> list[tuple[int, Number]]:
    """Return the possible numbers of successes in `count` attempts, each with its probability."""
    if p == 1:
        return [(count, p)]
    if count > 100 and isinstance(p, float):  # the formula's factors would leave the floats
        from scipy.stats import binom

        return list(enumerate(binom.pmf(range(count + 1), count, p).tolist()))
    return [(k, math.comb(count, k) * p**k * (1 - p) ** (count - k)) for k in range(count + 1)]


def _every(changes: Sequence[Any]) -> Sequence[Any]:
    return changes


def _merging(
    outcomes: Iterable[Outcome], into: dict[State, Number] | None = None
) -> dict[State, Number]:
    merged = {} if into is None else into
    for weight, state in outcomes:
        merged[state] = merged.get(state, 0) + weight
    return merged
