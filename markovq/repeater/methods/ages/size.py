"""The size of a chain of ages for any cutoff, from its shapes."""

from __future__ import annotations

import math

from markovq.errors import NoShortcut, TooLargeError
from markovq.repeater.methods.ages import decays
from markovq.repeater.methods.ages.age_chain import Families, age_chain, why_no_arrays
from markovq.repeater.methods.explicit.ancestry import guesses
from markovq.repeater.methods.explicit.counting import Size, least_size, rehearsed
from markovq.repeater.protocol import Protocol

_SAMPLE_EXPIRY = 3
"""A cutoff that is quick to build, and already has the shapes of any longer one."""
_QUICK_FAN_OUT = 2**6


def size_by_shapes(protocol: Protocol, families: Families, marked: bool = False) -> Size | None:
    """Return the size of the chain, or None if arrays of ages cannot serve.

    It is exact where a shape's links can have any ages, and otherwise too high; but one that does
    not fit the limits may be too low. With `marked` the edges are those for link quality.
    """
    if why_no_arrays(protocol._structure):
        return None
    try:
        if protocol.fan_out(protocol.start) <= _QUICK_FAN_OUT:
            return _counted(protocol, families, marked)
        if not (least := least_size(protocol)).fits:
            return least
        return rehearsed(protocol, lambda x: _counted(x, families, marked), lambda size: size)
    except TooLargeError:
        return Size(math.inf, math.inf)
    except NoShortcut:
        return None


def _counted(protocol: Protocol, families: Families, marked: bool) -> Size:
    graph = age_chain(protocol, families, _SAMPLE_EXPIRY).graph
    assert protocol._structure.plain_cutoff is not None
    expiry = min(protocol._structure.plain_cutoff[1].expiry or 0, 1e100)
    shapes, states, edges = graph.shapes, 0.0, 0.0
    youngest = {group.shape: group for group in reversed(graph.groups)}
    for shape, group in youngest.items():
        count, links = 1.0, guesses.spans(shapes.state(shape))[: group.ages.shape[1]]
        for place, span in enumerate(links):
            twins = links[:place].count(span)  # their ages are in order
            count *= (expiry + twins) / (twins + 1)
        states += count
        following = decays.continuations(shapes, shape, group.pattern)[0] if marked else ()
        edges += count * max(len(group.step.results), len(following))
    return Size(states, edges)
