"""A protocol's chain, with the links from which each link descends along each edge."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import markovq as mq

Spans = tuple[tuple[int, int], ...]

_TAG = "(lineage)"
UNKNOWN_HISTORY = (
    "Link quality is not defined here: a rule makes or replaces links by itself, so the delivered "
    "link's history is unknown. That plugin has to give its own result for it."
)


class Descent(NamedTuple):
    """What an edge does to the links. Many edges share one."""

    before: Spans
    after: Spans
    parents: tuple[int, ...]
    """For each link after: those before that it is made of, as bits. 0 for a new link."""


class Genealogy(NamedTuple):
    """A chain whose edge i has the descent ``descents[kind[i]]``."""

    states: list[mq.State]
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    kind: np.ndarray
    descents: list[Descent]


class _Lineage(NamedTuple):
    """Links that the protocol cannot tell apart are used by seniority, then by their turn."""

    seniority: int = -1  # -1 marks a new link
    turn: int = 0  # 0 marks a link just swapped, which queues behind its equals
    bits: int = 0  # in a stored state its own place; after an edge, its parents' places


def genealogy(protocol: mq.Protocol, instead: str) -> Genealogy:
    """Explore the protocol. `instead` ends the message of a refusal."""
    queued = any(slots > 1 for _, slots, _ in protocol.free(protocol.start))
    ranked = queued and protocol.model.tree is None  # a tree's queues are first in, first out
    traced = protocol.replace(rules=[*protocol.rules, _Heredity()], scheme=_Blind(protocol.scheme))
    descents: dict[Descent, int] = {}
    kinds: list[int] = []

    @cache
    def renumbered(state: mq.State) -> tuple[mq.State, Spans, tuple[int, ...]]:
        pairs = sorted(_requeued(state.links, ranked))
        links = [
            link.set(_TAG, _lineage(link)._replace(bits=1 << i))
            for i, (link, _) in enumerate(pairs)
        ]
        stored = mq.State(state.phase, tuple(links), state.data)
        return stored, spans(stored), tuple([bits for _, bits in pairs])

    def outcomes(state: mq.State) -> Iterator[tuple[Any, mq.State]]:
        before = spans(state)
        for weight, reached in traced.outcomes(state):
            stored, after, parents = renumbered(reached)
            kinds.append(descents.setdefault(Descent(before, after, parents), len(descents)))
            yield weight, stored

    found = mq.explore([traced.start], outcomes, fan_out=traced.fan_out, instead=instead)
    weight = found.weight.astype(float)
    return Genealogy(found.states, found.source, found.target, weight, np.array(kinds), [*descents])


def spans(state: mq.State) -> Spans:
    """Return the ends of a state's links."""
    return tuple([link[:2] for link in state.links])


def _requeued(links: tuple[mq.Link, ...], ranked: bool) -> Iterator[tuple[mq.Link, int]]:
    """Yield each link, tagged with its seniority and turn counted afresh, and its parents."""
    lineages = sorted([(_lineage(link), link) for link in links])
    seniorities = sorted({old.seniority for old, _ in lineages}) if ranked else []
    turns: dict[tuple[int, ...], int] = {}
    for old, link in lineages:
        seniority = seniorities.index(old.seniority) if ranked else 0
        queue = link.left, link.right, seniority
        turns[queue] = turns.get(queue, 0) + 1
        yield link.set(_TAG, _Lineage(seniority, turns[queue])), old.bits


def _lineage(link: mq.Link) -> _Lineage:
    try:
        return link.get(_TAG)
    except LookupError:
        raise mq.PluginError(UNKNOWN_HISTORY) from None


class _Heredity(mq.Rule):
    order = math.inf
    tags = {_TAG: _Lineage()}

    def merged(self, run: tuple[mq.Link, ...], link: mq.Link) -> mq.Link:
        seniority, _, bits = zip(*[_lineage(part) for part in run], strict=True)
        tags = dict(link.tags) | {_TAG: _Lineage(max(seniority), 0, sum(bits))}
        return link._replace(tags=tuple(sorted(tags.items())))


class _Blind(mq.Scheme):
    """The protocol's own scheme, which must not see the lineage."""

    def __init__(self, scheme: mq.Scheme) -> None:
        self.scheme, self.max_age = scheme, scheme.max_age
        self.plain = cache(_without_lineage)

    def moves(self, state: mq.State) -> Iterator[mq.Move]:
        seen = tuple(sorted(map(self.plain, state.links)))
        for move in self.scheme.moves(mq.State(state.phase, seen, state.data)) or ():
            queues: dict[mq.Link, list[mq.Link]] = {}
            for link in sorted(state.links, key=_lineage):
                queues.setdefault(self.plain(link), []).append(link)
            runs = [tuple([queues[link].pop() for link in run]) for run in move.runs]
            yield mq.Move(tuple(runs), move.last)


def _without_lineage(link: mq.Link) -> mq.Link:
    return link._replace(tags=tuple(tag for tag in link.tags if tag[0] != _TAG))
