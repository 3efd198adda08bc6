"""The mean decay of the delivered link, for any scheme and rules.

Only the links that end up in the delivered one count, so decay is no plain weight on edges.
Instead each new link is guessed to survive or not, and only survivors decay. A guess is dropped
once a survivor is lost or is swapped with another link, which leaves exactly one right guess for
each run. The mean decay x(s) from a state with guesses is then linear in that of its successors.

Survivors only ever cover more segments. So the system is solved layer by layer, from all segments
down to none; within a layer it is an absorbing chain, and nothing is subtracted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import markovq as mq

_TAG = "(lineage)"
_DROPPED = None
_INSTEAD = "Link quality takes several times the states of the waiting time; take fewer segments."
_UNKNOWN_HISTORY = (
    "Link quality is not defined here: a rule makes or replaces links by itself, so the delivered "
    "link's history is unknown. That plugin has to give its own result for it."
)


class _Lineage(NamedTuple):
    """Links that the protocol cannot tell apart are used by seniority, then by their turn."""

    seniority: int = -1  # -1 marks a new link
    turn: int = 0  # 0 marks a link just swapped, which queues behind its equals
    survives: bool = False


def _lineage(link: mq.Link) -> _Lineage:
    try:
        return link.get(_TAG)
    except LookupError:
        raise mq.PluginError(_UNKNOWN_HISTORY) from None


class _Heredity(mq.Rule):
    order = math.inf
    tags = {_TAG: _Lineage()}

    def merged(self, run: tuple[mq.Link, ...], link: mq.Link) -> mq.Link:
        seniority, _, survives = zip(*[_lineage(part) for part in run], strict=True)
        return link.set(_TAG, _Lineage(max(seniority), 0, all(survives)))


class _Blind(mq.Scheme):
    """The protocol's own scheme, which must not see the guesses."""

    def __init__(self, scheme: mq.Scheme) -> None:
        self.scheme = scheme

    def moves(self, state: mq.State) -> Iterator[mq.Move]:
        by_use = sorted(state.links, key=_lineage)
        plain = [link._replace(tags=tuple(t for t in link.tags if t[0] != _TAG)) for link in by_use]
        for move in self.scheme.moves(state._replace(links=tuple(sorted(plain)))) or ():
            queues: dict[mq.Link, list[mq.Link]] = {}
            for seen, link in zip(plain, by_use, strict=True):
                queues.setdefault(seen, []).append(link)
            runs = [tuple([queues[link].pop() for link in run]) for run in move.runs]
            yield mq.Move(tuple(runs), move.last)


def mean_decay(protocol: mq.Protocol, rate: Callable[[int, int], float]) -> float:
    """Return the mean of exp(-decay) of the delivered link; `rate(l, r)` is a link's per step."""
    segments = protocol.model.segments
    # One link per segment needs no queue, and a tree's queues are first in, first out.
    ranked = protocol.model.tree is None and any(n > 1 for _, n, _ in protocol.free(protocol.start))
    guessing = protocol.replace(
        rules=[*protocol.rules, _Heredity()], scheme=_Blind(protocol.scheme)
    )

    def outcomes(state: mq.State | None) -> Iterator[tuple[Any, mq.State | None]]:
        if state is _DROPPED:
            return
        covered = _covered(state)
        for weight, after in guessing.outcomes(state):
            kept = _covered(after) == covered
            for guess in _guesses(after, ranked) if kept else [_DROPPED]:
                yield weight, guess

    def fan_out(state: mq.State | None) -> float:
        return 0 if state is _DROPPED else guessing.fan_out(state)

    states, source, target, weight = mq.explore(
        [guessing.start], outcomes, fan_out=fan_out, instead=_INSTEAD
    )
    layer = np.array([-1 if s is _DROPPED else len(_covered(s)) for s in states])
    decay = np.array([_decay(s, rate) for s in states])
    done = np.array([s is not _DROPPED and s.phase == "delivered" for s in states])
    layer[done] = np.where(layer[done] == segments, segments + 1, -1)
    edges = source, target, weight.astype(float)
    if abs(_solve(edges, layer, 0 * decay, segments) - 1) > 1e-9:
        raise mq.PluginError(_UNKNOWN_HISTORY)
    return _solve(edges, layer, decay, segments)


def _survivors(state: mq.State) -> list[mq.Link]:
    return [link for link in state.links if _lineage(link).survives]


def _covered(state: mq.State) -> set[int]:
    return {i for link in _survivors(state) for i in range(link.left, link.right)}


def _decay(state: mq.State | None, rate: Callable[[int, int], float]) -> float:
    if state is _DROPPED or state.phase != "generate":
        return 0.0
    return sum(rate(link.left, link.right) for link in _survivors(state))


def _guesses(state: mq.State, ranked: bool) -> Iterator[mq.State]:
    """Yield the state with its queues renumbered, once for each guess about its new links."""
    covered = _covered(state)
    seniorities = sorted({_lineage(link).seniority for link in state.links})
    turns: dict[tuple[int, ...], int] = {}
    links: list[mq.Link] = []
    candidates: dict[int, list[int | None]] = {}
    for link in sorted(state.links, key=_lineage):
        old = _lineage(link)
        seniority = seniorities.index(old.seniority) if ranked else 0
        queue = link.left, link.right, seniority
        turns[queue] = turns.get(queue, 0) + 1
        if old.seniority < 0 and link.left not in covered:
            candidates.setdefault(link.left, [None]).append(len(links))
        links.append(link.set(_TAG, _Lineage(seniority, turns[queue], old.survives)))
    for picks in product(*candidates.values()):
        guess = links.copy()
        for i in picks:
            if i is not None:
                guess[i] = links[i].set(_TAG, _lineage(links[i])._replace(survives=True))
        yield mq.State(state.phase, tuple(sorted(guess)), state.data)


def _solve(edges: tuple[np.ndarray, ...], layer: np.ndarray, decay: np.ndarray, top: int) -> float:
    """Return x at the start. It is 1 in the layer above `top`, and 0 in the layer -1."""
    source, target, weight = edges
    x = (layer > top).astype(float)
    kept = weight * np.exp(-decay)[source]
    for level in np.unique(layer[(layer >= 0) & (layer <= top)])[::-1]:
        members = np.flatnonzero(layer == level)
        place, out = np.searchsorted(members, np.arange(len(layer))), len(members)
        here = layer[source] == level
        stays, rises = here & (layer[target] == level), here & (layer[target] > level)
        # A rise is one more guess beside the edge that stays; only from the top is it a way out.
        drops = here & (layer[target] < 0) | rises & (level == top)
        gain = np.bincount(place[source[rises]], kept[rises] * x[target[rises]], out)
        leak = np.bincount(place[source[drops]], kept[drops], out) - np.expm1(-decay[members])
        rows = np.concatenate([place[source[stays]], np.arange(out)])
        columns = np.concatenate([place[target[stays]], np.full(out, out)])
        chain = mq.Chain.from_arrays(
            rows, columns, np.concatenate([kept[stays], leak]), rewards={"gain": gain[rows]}
        )
        x[members] = list(chain.mean_rewards("gain").values())[:out]
    return float(x[0])
