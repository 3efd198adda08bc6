"""A policy as a scheme and a rule, so that an ordinary `Repeater` can follow it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import markovq as mq
from markovq_plugins.optimal.arrays.links import Span
from markovq_plugins.optimal.arrays.problem import WAIT, swapped_place
from markovq_plugins.optimal.arrays.states import LinkSets

TAG = "storage"


@dataclass(frozen=True, eq=False)
class PolicyTable:
    """An action for every set of links, by the levels that their storages have reached."""

    states: LinkSets
    actions: np.ndarray

    def action(self, spans: Sequence[Span], storages: Sequence[int]) -> int:
        """Return the action for some links. Beyond the table, the most decayed one is discarded."""
        links = self.states.links
        if not spans:
            return WAIT
        left, right = np.array(spans).T
        levels = links.below(left, right, np.array(storages))
        if self.states.has(levels):
            return int(self.actions[self.states.number(levels)])
        return 1 + storages.index(max(storages))

    def action_in(self, state: mq.State) -> int:
        """Return the action in a state of the swap phase."""
        spans = [(link.left, link.right) for link in state.links]
        return self.action(spans, [link.get(TAG) for link in state.links])


class FollowPolicy:
    """The plugin for one policy. It acts only while the scheme is ``"best_policy"``."""

    def __init__(self, table: PolicyTable) -> None:
        self.table = table

    def __repr__(self) -> str:
        return "<best policy>"

    @mq.hookimpl
    def markovq_schemes(self) -> list[mq.Scheme]:
        return [PolicyScheme(self.table)]

    @mq.hookimpl
    def markovq_rules(self) -> list[mq.Rule]:
        return [StorageRule(self.table)]


class PolicyScheme(mq.Scheme):
    """Makes a policy's swaps."""

    name = "best_policy"

    def __init__(self, table: PolicyTable) -> None:
        self.table = table

    def check(self, model: mq.Model) -> None:
        if model.segments != (own := self.table.states.links.segments):
            raise mq.MarkovqError(
                f"This policy is for {own} segments. Ask a repeater of {model.segments} for its "
                "own best_policy()."
            )

    def moves(self, state: mq.State) -> Iterator[mq.Move]:
        count = len(state.links)
        if state.adjacent() and (action := self.table.action_in(state)) > count:
            place = swapped_place(action, count)
            yield mq.Move.swap(*state.links[place : place + 2])


class StorageRule(mq.Rule):
    """Keeps each link's storage, and makes a policy's discards."""

    tags = {TAG: 0}

    def __init__(self, table: PolicyTable) -> None:
        self.table, self.growth = table, table.states.links.span_growth

    def act(self, state: mq.State) -> mq.Draw | None:
        if 0 < (action := self.table.action_in(state)) <= len(state.links):
            return mq.Draw.surely(mq.Discard(state.links[action - 1]))
        return None

    def merged(self, run: tuple[mq.Link, ...], link: mq.Link) -> mq.Link:
        whole = (link.left, link.right) not in self.growth  # so all deliveries are one state
        return link if whole else link.set(TAG, sum(part.get(TAG) for part in run))

    def end(self, state: mq.State) -> list[mq.Draw]:
        return [mq.Draw.surely(self._stored)] if state.links else []

    def _stored(self, state: mq.State) -> mq.State:
        older = [x.set(TAG, x.get(TAG) + self.growth[x.left, x.right]) for x in state.links]
        return state._replace(links=tuple(older))
