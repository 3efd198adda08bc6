"""The mean decay of the delivered link, for any scheme and rules.

Only the links that end up in the delivered one count, so decay is no plain weight on edges.
Instead each new link is guessed to survive or not, and only survivors decay. A guess is dropped
once a survivor is lost or is swapped with another link, which leaves exactly one right guess for
each run. The mean decay x(s) from a state with guesses is then linear in that of its successors.

Survivors only ever cover more segments. So the system is solved layer by layer, from all segments
down to none; within a layer it is an absorbing chain, and nothing is subtracted.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

import markovq as mq
from markovq.repeater.explicit.lineage import (
    UNKNOWN_HISTORY,
    Descent,
    Genealogy,
    Spans,
    genealogy,
    spans,
)

_DROPPED = -1
_INSTEAD = "Link quality takes several times the states of the waiting time; take fewer segments."


def mean_decay(protocol: mq.Protocol, rate: Callable[[int], float]) -> float:
    """Return the mean of exp(-decay) of the delivered link; `rate` is a node's per step."""
    segments = protocol.model.segments
    chain = genealogy(protocol, _INSTEAD)
    counts = np.array([len(_guesses(spans(state))) for state in chain.states])
    _check_size("states", counts.sum())
    _check_size("edges", counts[chain.source].sum())

    @cache
    def layers_and_decays(links: Spans, phase: str) -> np.ndarray:
        survives = _guesses(links)[:, None] >> np.arange(len(links)) & 1
        layer = survives @ [right - left for left, right in links]
        if phase == "delivered":
            layer = np.where(layer == segments, segments + 1, -1)
        rates = [sum(map(rate, link)) if phase == "generate" else 0.0 for link in links]
        return np.array([layer, np.where(survives, rates, 0).sum(axis=1)], float)

    columns = [layers_and_decays(spans(state), state.phase) for state in chain.states]
    layer, decay = np.hstack([*columns, [[-1], [0]]])  # the last state is _DROPPED
    return _solve(_guessing(chain, np.cumsum(counts) - counts), layer, decay, segments)


@lru_cache(2**14)
def _guesses(links: Spans) -> np.ndarray:
    """Return each set of links that do not overlap, as bits, in rising order."""
    if len(links) > 62:
        raise mq.TooLargeError(f"A state has {len(links)} links; link quality can follow 62.")
    guesses = np.zeros(1, np.int64)
    for i, (left, _) in enumerate(links):
        overlapping = sum(1 << j for j in range(i) if links[j][1] > left)
        guesses = np.concatenate([guesses, guesses[guesses & overlapping == 0] | 1 << i])
        _check_size("states", len(guesses))
    return guesses


def _guessing(chain: Genealogy, first: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the edges between guesses, where those of state s are numbered from `first[s]`."""
    pairs = [_continuations(descent) for descent in chain.descents]
    sizes = np.array([pair.shape[1] for pair in pairs])
    copies = sizes[chain.kind]
    _check_size("edges", copies.sum())
    edge = np.repeat(np.arange(len(copies)), copies)
    shift = (np.cumsum(sizes) - sizes)[chain.kind] - (np.cumsum(copies) - copies)
    before, after = np.hstack(pairs)[:, np.arange(len(edge)) + shift[edge]]
    target = np.where(after == _DROPPED, _DROPPED, first[chain.target[edge]] + after)
    return first[chain.source[edge]] + before, target, chain.weight[edge]


def _continuations(descent: Descent) -> np.ndarray:
    """Return two rows: guesses before an edge, and those after it that they become."""
    before, after = _guesses(descent.before), _guesses(descent.after)
    inherited, used = np.zeros_like(after), 0
    for i, ((left, right), bits) in enumerate(zip(descent.after, descent.parents, strict=True)):
        parents = [link for j, link in enumerate(descent.before) if bits >> j & 1]
        covered = [segment for link in parents for segment in range(*link)] or [left]
        if bits & used or covered != [*range(left, right)]:
            raise mq.PluginError(UNKNOWN_HISTORY)
        used |= bits
        inherited |= (after >> i & 1) * bits
    origin = np.searchsorted(before, inherited)
    dropped = np.flatnonzero(np.bincount(origin, minlength=len(before)) == 0)
    becomes = np.concatenate([np.arange(len(after)), np.full(len(dropped), _DROPPED)])
    return np.array([np.concatenate([origin, dropped]), becomes], np.int32)


def _check_size(limit: str, size: int) -> None:
    if size > (most := getattr(mq.current_limits(), limit)):
        raise mq.TooLargeError(
            f"The chain for link quality has {size:,} {limit} or more; the limit is {most:,}. "
            f"{_INSTEAD} To raise the limit, use `with markovq.limits({limit}=N):` or "
            f"`--limit {limit}=N`."
        )


def _solve(edges: tuple[np.ndarray, ...], layer: np.ndarray, decay: np.ndarray, top: int) -> float:
    """Return x at the start. It is 1 in the layer above `top`, and 0 in the layer -1."""
    x = (layer > top).astype(float)
    layer_of_edge = layer[edges[0]]
    for level in np.unique(layer[(layer >= 0) & (layer <= top)])[::-1]:
        members, here = np.flatnonzero(layer == level), layer_of_edge == level
        place, out = np.cumsum(layer == level) - 1, len(members)
        source, target, weight = (column[here] for column in edges)
        kept = weight * np.exp(-decay[source])
        stays, rises = layer[target] == level, layer[target] > level
        # A rise is one more guess beside the edge that stays; only from the top is it a way out.
        drops = (layer[target] < 0) | rises & (level == top)
        gain = np.bincount(place[source[rises]], kept[rises] * x[target[rises]], out)
        leak = np.bincount(place[source[drops]], kept[drops], out) - np.expm1(-decay[members])
        rows = np.concatenate([place[source[stays]], np.arange(out)])
        columns = np.concatenate([place[target[stays]], np.full(out, out)])
        chain = mq.Chain.from_arrays(
            rows, columns, np.concatenate([kept[stays], leak]), rewards={"gain": gain[rows]}
        )
        x[members] = list(chain.mean_rewards("gain").values())[:out]
    return float(x[0])
