"""Answers from a protocol's full chain: with ages as arrays if it can, else state by state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from weakref import WeakValueDictionary

import numpy as np

from markovq.distribution.base import Distribution
from markovq.errors import MarkovqError, TooLargeError
from markovq.repeater.methods.ages import decays
from markovq.repeater.methods.ages.age_chain import age_chain, expiry_of
from markovq.repeater.methods.ages.cycles import AgeDistribution
from markovq.repeater.methods.explicit import chains
from markovq.repeater.methods.explicit.ancestry import guesses
from markovq.repeater.methods.explicit.ancestry.mean_decay import guessing_chain
from markovq.repeater.methods.explicit.counting import Size, least_size, rehearsed
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol import Protocol

_SAMPLE_EXPIRY = 3
"""A cutoff that is quick to build, and already has the shapes of any longer one."""

# By the protocol's id, which stays its own because the distribution holds the protocol.
_solved: WeakValueDictionary[int, AgeDistribution] = WeakValueDictionary()


def waiting_time(protocol: Protocol) -> Distribution:
    """Return the distribution of the number of steps."""
    if solved := _by_ages(protocol):
        solved.check()
        return solved
    exact = protocol.model.kind != "float"
    return _plain(chains.eliminated_chain(protocol) if exact else chains.explored_chain(protocol))


def mean_decays(
    protocol: Protocol, rates: Sequence[Rates], within: int | None = None
) -> list[float]:
    """Return E[exp(-decay) | T <= within] of the delivered link, for each of the `rates`.

    Without `within`, every run must deliver a link. While the result of `waiting_time` for this
    protocol is still in use, its work is not done again.
    """
    if within is not None:
        return decays_by(protocol, rates, np.array([within]))[:, 0].tolist()
    if solved := _by_ages(_in_floats(protocol)):
        return decays.mean_decays(solved, rates).tolist()
    chain = guessing_chain(protocol)
    return [chain.mean_decay(rate) for rate in rates]


def decays_by(protocol: Protocol, rates: Sequence[Rates], steps: np.ndarray) -> np.ndarray:
    """Return E[exp(-decay) | T <= t], with a row for each of the `rates`, a column for each t."""
    steps = np.asarray(steps).astype(np.int64)
    if solved := _by_ages(_in_floats(protocol)):
        totals, chances = decays.decays_until(solved, rates, steps)
    else:
        chain = guessing_chain(protocol)
        totals = np.array([chain.decay_until(rate, steps) for rate in rates])
        chances = chain.decay_until(lambda node: 0.0, steps)
    if not chances.all():
        raise MarkovqError(
            f"No link is delivered by step {steps[chances == 0].max():,}, or only with a chance "
            "too small for floats, so it has no quality. Allow more steps."
        )
    return totals / chances


def size(protocol: Protocol, marked: bool = False) -> Size | None:
    """Return the size of the chain from its shapes, or None if arrays of ages cannot serve.

    It is exact where a shape's links can have any ages, and otherwise too high; but one that does
    not fit the limits may be too low. With `marked` the edges are those for link quality.
    """
    if expiry_of(protocol) is None:
        return None
    try:
        if _is_quick(protocol):
            return _size_of_shapes(protocol, marked)
        if not (least := least_size(protocol)).fits:
            return least
        return rehearsed(protocol, lambda x: _size_of_shapes(x, marked), lambda size: size)
    except TooLargeError:
        return Size(math.inf, math.inf)


def _size_of_shapes(protocol: Protocol, marked: bool) -> Size | None:
    outline, sample = expiry_of(protocol), age_chain(protocol, _SAMPLE_EXPIRY)
    if outline is None or sample is None:
        return None
    shapes, states, edges = sample.graph.shapes, 0.0, 0.0
    youngest = {group.shape: group for group in reversed(sample.graph.groups)}
    for shape, group in youngest.items():
        count, links = 1.0, guesses.spans(shapes.state(shape))[: group.ages.shape[1]]
        for place, span in enumerate(links):
            twins = links[:place].count(span)  # their ages are in order
            count *= (min(outline.expiry or 0, 1e100) + twins) / (twins + 1)
        states += count
        following = decays.continuations(shapes, shape, group.pattern)[0] if marked else ()
        edges += count * max(len(group.step.results), len(following))
    return Size(states, edges)


def _is_quick(protocol: Protocol) -> bool:
    return protocol.fan_out(protocol.start) <= 2**6


def _by_ages(protocol: Protocol) -> AgeDistribution | None:
    if (solved := _solved.get(id(protocol))) is None and (chain := age_chain(protocol)):
        solved = AgeDistribution(chain, lambda: _plain(chains.chain_of_ages(chain)))
        _solved[id(protocol)] = solved
    return solved


def _in_floats(protocol: Protocol) -> Protocol:
    exact = protocol.model.kind == "exact"
    return protocol.replace(model=protocol.model.rescaled(1)) if exact else protocol


def _plain(chain: chains.Chain) -> Distribution:
    return chains.delivering(chains.lumped(chain)).absorption_time()
