"""The mean decay of the delivered link, for any scheme and rules.

The mean decay x(s) from a state with a guess at its surviving links (see `guesses`) is linear in
that of its successors. Survivors only ever cover more segments. So the system is solved layer by
layer, from all segments down to none; within a layer it is an absorbing chain, and nothing is
subtracted.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import sparse

from markovq.chain.linear.floats.choice import float_system
from markovq.repeater.methods.explicit.ancestry import guesses
from markovq.repeater.methods.explicit.ancestry.genealogy import Descent, Genealogy, genealogy
from markovq.repeater.methods.explicit.ancestry.guesses import Spans, spans
from markovq.repeater.methods.explicit.counting import Size, Stored, refuse_if_too_large, rehearsed
from markovq.repeater.methods.explicit.stepping import visits_until
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol import Protocol

GUESSES = Stored(zero_time=True, copies=guesses.count)

_DROPPED = -1
_NEGLIGIBLE = 1e-40  # what is left in a cycle of zero-time edges


def guessing_chain(protocol: Protocol) -> GuessingChain:
    """Return the protocol's chain of guesses, or refuse early if it is too large."""
    return rehearsed(protocol, GuessingChain, lambda chain: chain.size, guesses.INSTEAD, GUESSES)


class GuessingChain:
    """The protocol's states, each paired with each guess, and the edges between such pairs."""

    def __init__(self, protocol: Protocol) -> None:
        self._top = protocol.model.segments
        refuse_if_too_large(protocol)
        chain = genealogy(protocol)
        self._kinds = [(spans(state), state.phase) for state in chain.states]
        counts = np.array([len(guesses.guesses(links)) for links, _ in self._kinds])
        guesses.check_guessing("states", counts.sum())
        guesses.check_guessing("edges", counts[chain.source].sum())
        self._edges = _guessing(chain, np.cumsum(counts) - counts)
        self.size = Size(int(counts.sum()), len(self._edges[0]))
        self._timed = np.repeat([phase == "generate" for _, phase in self._kinds], counts)
        layers = cache(self._layers)
        self._layer = np.concatenate([*(layers(*kind) for kind in self._kinds), [_DROPPED]])

    def mean_decay(self, rate: Rates) -> float:
        """Return E[exp(-decay)] of the delivered link. Every run must deliver one."""
        layer, decay = self._layer, self._decay(rate)
        x = (layer > self._top).astype(float)
        layer_of_edge = layer[self._edges[0]]
        for level in np.unique(layer[(layer >= 0) & (layer <= self._top)])[::-1]:
            members, here = np.flatnonzero(layer == level), np.flatnonzero(layer_of_edge == level)
            here = here[self._edges[0][here].argsort(kind="stable")]
            place, size = np.cumsum(layer == level) - 1, len(members)
            source, target, weight = (column[here] for column in self._edges)
            kept = weight * np.exp(-decay[source])
            stays, rises = layer[target] == level, layer[target] > level
            # A rise is one more guess beside the edge that stays. Only from the top is it an exit.
            drops = (layer[target] < 0) | rises & (level == self._top)
            gain = np.bincount(place[source[rises]], kept[rises] * x[target[rises]], size)
            leak = np.bincount(place[source[drops]], kept[drops], size) - np.expm1(-decay[members])
            system = float_system(place[source[stays]], place[target[stays]], kept[stays], leak)
            x[members] = system.solve(gain.astype(float))
        return float(x[0])

    def decay_until(self, rate: Rates, steps: np.ndarray) -> np.ndarray:
        """Return E[exp(-decay); T <= t] for each t in `steps`."""
        source, target, weight = (column[self._edges[1] != _DROPPED] for column in self._edges)
        size, delivered = len(self._timed), self._layer[:-1] > self._top
        kept = weight * np.exp(-self._decay(rate)[source])
        moves = sparse.csr_array((kept, (source, target)), shape=(size, size))
        rests = np.flatnonzero(self._timed | delivered)
        passing = sparse.diags_array(1.0 * ~self._timed) @ moves
        reached, step = moves[rests], sparse.csr_array((len(rests), len(rests)))
        while reached.nnz:
            step, reached = step + reached[:, rests], reached @ passing
            largest = reached.max(axis=1).toarray().ravel()
            if not (largest > _NEGLIGIBLE * step.max(axis=1).toarray().ravel()).any():
                break
        times, places = np.unique(steps, return_inverse=True)
        ends = np.flatnonzero(delivered[rests])
        return np.array([x[ends].sum() for x in visits_until(step.T, ends, times.tolist())])[places]

    def _layers(self, links: Spans, phase: str) -> np.ndarray:
        """Return the segments that each guess covers; one more than all for a right one."""
        layer = guesses.survivors(links) @ np.array([right - left for left, right in links], int)
        return np.where(layer == self._top, layer + 1, _DROPPED) if phase == "delivered" else layer

    def _decay(self, rate: Rates) -> np.ndarray:
        decays = cache(lambda links: guesses.decays(links, [rate])[:, 0])
        return np.where(self._timed, np.concatenate([decays(links) for links, _ in self._kinds]), 0)


def _guessing(chain: Genealogy, first: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the edges between guesses, where those of state s are numbered from `first[s]`."""
    pairs = [_continuations(descent) for descent in chain.descents]
    sizes = np.array([pair.shape[1] for pair in pairs])
    copies = sizes[chain.kind]
    guesses.check_guessing("edges", copies.sum())
    edge = np.repeat(np.arange(len(copies)), copies)
    shift = (np.cumsum(sizes) - sizes)[chain.kind] - (np.cumsum(copies) - copies)
    before, after = np.hstack(pairs)[:, np.arange(len(edge)) + shift[edge]]
    target = np.where(after == _DROPPED, _DROPPED, first[chain.target[edge]] + after)
    return first[chain.source[edge]] + before, target, chain.weight[edge]


def _continuations(descent: Descent) -> np.ndarray:
    """Return two rows: guesses before an edge, and those after it that they become."""
    origin = guesses.origins(*descent)
    continued = np.bincount(origin, minlength=len(guesses.guesses(descent.before)))
    dropped = np.flatnonzero(continued == 0)
    becomes = np.concatenate([np.arange(len(origin)), np.full(len(dropped), _DROPPED)])
    return np.array([np.concatenate([origin, dropped]), becomes], np.int32)
