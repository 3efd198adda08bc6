"""Follow each link through one transition of a protocol, out of the rules' sight.

Nothing is written on a link. The rules get plain links, each a new object, and the links that come
back are recognised by identity: as those objects, as copies made by `Link.set`, or as links built
around the same `tags` object. Any other link has no history.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any

from markovq.errors import PluginError
from markovq.numeric.kinds import Number
from markovq.repeater.model.draws import Change
from markovq.repeater.model.rules import Rule, defines
from markovq.repeater.model.schemes import Move
from markovq.repeater.model.state import Link, State, altered, state_of
from markovq.repeater.protocol import Outcome, Protocol
from markovq.repeater.protocol.parts import STATE_METHODS

Parents = tuple[tuple[int, ...], ...]
"""For each link after a transition, the places of those before it that it is made of."""

link_of: Callable[[Iterable[Any]], Link] = partial(tuple.__new__, Link)

MAKES_LINKS = (
    "makes or replaces links by itself, so their history is unknown. To change a link's tag, "
    "use `link.set`. Otherwise"
)
_COMBINES_LINKS = (
    "uses up or changes a link because another joins the same nodes, as distillation does, and "
    "what that does to their quality is unknown. State it with `Draw.operating`, or"
)


class UnknownQuality(PluginError):
    """A rule does something to links whose effect on their quality it does not state."""


class _Tags(tuple):
    """Equal to the tags, but an object of its own, which an empty tuple cannot be."""

    __slots__ = ()


class Follower(Protocol):
    """A protocol's twin that remembers nothing, since equal links differ in their past."""

    def __init__(self, protocol: Protocol) -> None:
        vars(self).update(vars(protocol))
        self._remember(0)
        self._roots: dict[int, tuple[Link, tuple[int, ...]]] = {}
        self._copies: dict[int, tuple[Link, Link]] = {}
        self._has_spoken = False
        """Whether the last change stated its effect on quality, and so needs no audit."""
        self._unknown = {id(rule) for rule in self.rules if protocol.outline_of(rule) is None}
        self._calls = self._calls | {
            method: [self._audited(rule, method) for rule in self.rules if defines(rule, method)]
            for method in STATE_METHODS
        }

    def follow(
        self, state: State, transition: Callable[[State], Iterable[Outcome]]
    ) -> list[tuple[Number, State, Parents]]:
        """Return the outcomes of a transition made with this object's methods, and the parents."""
        self._roots, self._copies = {}, {}
        links = tuple([self._rooted(link, (i,)) for i, link in enumerate(state.links)])
        token = altered.set(self._copies)
        try:
            outcomes = list(transition(state_of((state.phase, links, state.data))))
        finally:
            altered.reset(token)
        return [(w, after, tuple(map(self._parents, after.links))) for w, after in outcomes]

    def _rooted(self, link: Link, parents: tuple[int, ...]) -> Link:
        link = link_of((*link[:3], _Tags(link.tags)))
        self._roots[id(link)] = link, parents
        return link

    def _root(self, link: Link) -> int:
        while id(link) in self._copies:
            link = self._copies[id(link)][1]
        if id(link) not in self._roots:
            for root, _ in self._roots.values():
                if root.tags is link.tags:
                    return id(root)
        return id(link)

    def _parents(self, link: Link) -> tuple[int, ...]:
        found = self._roots.get(id(link)) or self._roots.get(self._root(link))
        if found is None:
            raise self._refusal(None, MAKES_LINKS)
        return found[1]

    # The protocol's own work on links

    def _new_link(self, segment: int) -> Link:
        return self._rooted(super()._new_link(segment), ())

    def swap(self, state: State, move: Move) -> list[tuple[Number, State, int]]:
        """Of equal links, swap the last in the state, whichever of them the scheme named."""
        waiting = list(reversed(state.links))
        runs = [
            tuple([waiting.pop(waiting.index(link)) if link in waiting else link for link in run])
            for run in move.runs
        ]
        return super().swap(state, Move(tuple(runs), move.last))

    def _merge(self, run: tuple[Link, ...]) -> list[tuple[Number, Link | None]]:
        results = super()._merge(run)
        chance, link = results[0]
        if link is None or any(self._root(part) not in self._roots for part in run):
            return results  # a run that is not in the state is the scheme's fault
        if link[:2] != (run[0].left, run[-1].right):
            culprit = next(rule for rule in self.rules if defines(rule, "merged"))
            raise self._refusal(culprit, MAKES_LINKS)
        parents = tuple([place for part in run for place in self._parents(part)])
        return [(chance, self._rooted(link, parents)), *results[1:]]

    def _identity(self, state: State) -> Hashable:
        return state, tuple(map(self._root, state.links))

    # The work of rules that have no outline

    def _changed(
        self, state: State, change: Change | None, rule: Rule, method: str, asked: State
    ) -> State:
        after = super()._changed(state, change, rule, method, asked)
        if id(rule) in self._unknown and after.links is not state.links and not self._has_spoken:

            def alone(lone: State) -> list[State]:
                answer = self._guard.method(rule, method)(lone)
                draws = answer if isinstance(answer, list) else [answer] if answer else []
                return [f(lone) for draw in draws for _, f in draw.changes if f]

            self._audit(rule, state, after, (), asked, alone)
        return after

    def _audited(self, rule: Rule, method: str) -> Callable[..., State]:
        call = self._state_method(rule, method)

        def audited(state: State, *more: Any) -> State:
            after = call(state, *more)
            if after.links is not state.links and not self._has_spoken:
                spared = more[0] if method == "swapped" and not more[1] else ()
                self._audit(rule, state, after, spared, state, lambda lone: [call(lone, *more)])
            return after

        return audited if id(rule) in self._unknown else call

    def _audit(
        self,
        rule: Rule,
        before: State,
        after: State,
        spared: Sequence[Link],
        asked: State,
        alone: Callable[[State], list[State]],
    ) -> None:
        """Refuse a change that makes a link, or that lets a link's fate hang on its twins.

        Twins join the same nodes. `alone` says what the rule makes of a state like the one that
        it was `asked` about, but in which a link has none.
        """
        old = Counter([(self._root(x), x[:2]) for x in (*before.links, *spared)])
        new = Counter([(self._root(x), x[:2]) for x in after.links])
        if new - old:
            raise self._refusal(rule, MAKES_LINKS)
        spans = Counter([link[:2] for link in asked.links])
        if len(spans) == len(asked.links):
            return
        fates = {self._root(link): link for link in after.links}
        for link in before.links:
            root, span = self._root(link), link[:2]
            lost = new[root, span] < old[root, span]
            if spans[span] < 2 or (not lost and fates[root] == link):
                continue
            if lost and not any(other[:2] == span for other in after.links):
                continue  # nothing is left that could have gained
            original = next((x for x in asked.links if self._root(x) == root), link)
            lone = asked.without(*[x for x in asked.links if x[:2] == span]).adding(original)
            try:
                results = [[x for x in s.links if x[:2] == span] for s in alone(lone)]
            except Exception:  # the rule counts on the twin
                results = []
            if not any(not x if lost else x not in ([], [original]) for x in results):
                raise self._refusal(rule, _COMBINES_LINKS)

    def _refusal(self, rule: Rule | None, reason: str) -> PluginError:
        return UnknownQuality(
            f"Link quality is not defined here: {self.describe(rule) if rule else 'a rule'} "
            f"{reason} let that plugin give its own result for the quality."
        )
