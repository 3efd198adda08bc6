"""A protocol's chain, with the links from which each link descends along each edge."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from markovq.chain.build.explorer import explore
from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit.ancestry.follower import Parents
from markovq.repeater.methods.explicit.ancestry.guesses import INSTEAD, Spans, spans
from markovq.repeater.methods.explicit.ancestry.transitions import Traced, Tracer
from markovq.repeater.model.state import State
from markovq.repeater.protocol import Protocol


class Descent(NamedTuple):
    """What an edge does to the links. Many edges share one."""

    before: Spans
    after: Spans
    parents: Parents


class Genealogy(NamedTuple):
    """A chain whose edge i has the descent ``descents[kind[i]]``."""

    states: list[State]
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    kind: np.ndarray
    descents: list[Descent]


def genealogy(protocol: Protocol, instead: str = INSTEAD) -> Genealogy:
    """Explore the protocol. `instead` ends the message of a refusal."""
    tracer, descents, kinds = Tracer(protocol), dict[Descent, int](), array("i")

    def outcomes(node: Traced) -> Iterator[tuple[Number, Traced]]:
        before = spans(node.state)
        for weight, after, parents in tracer.outcomes(node):
            descent = Descent(before, spans(after.state), parents)
            kinds.append(descents.setdefault(descent, len(descents)))
            yield weight, after

    found = explore(
        [tracer.start], outcomes, fan_out=lambda node: protocol.fan_out(node.state), instead=instead
    )
    states, weight = [node.state for node in found.states], found.weight.astype(float)
    return Genealogy(states, found.source, found.target, weight, np.array(kinds), [*descents])
