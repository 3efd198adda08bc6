"""A protocol's graph of ages with its weights, and the reuse of graphs among protocols."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from markovq.chain.build.explorer import check_size, no_garbage_collection
from markovq.chain.chain import Chain
from markovq.chain.typeset import TypesetName
from markovq.errors import NoShortcut, TooLargeError
from markovq.repeater.methods.ages.graph import AgeGraph
from markovq.repeater.methods.ages.shapes import Reading, Shapes
from markovq.repeater.methods.explicit.chains import labelled
from markovq.repeater.methods.explicit.counting import (
    Forecast,
    Size,
    instead_of,
    is_rehearsing,
    refuse_if_too_large,
    rehearsed,
)
from markovq.repeater.model.outline import News
from markovq.repeater.model.state_names import joined
from markovq.repeater.plugins.unasked_ages import UnaskedAgeError
from markovq.repeater.protocol import Protocol
from markovq.repeater.protocol.structure import Structure

_KEPT_FAMILIES = 2
_KEPT_OUTCOMES = 500_000
_KEPT_EDGES = 3_000_000


@dataclass
class _Family:
    """What protocols share that differ only in p and in the length of their cutoff."""

    shapes: Shapes
    graphs: dict[int, AgeGraph] = field(default_factory=dict)


Families = dict[Hashable, _Family]
"""The latest families of some related protocols, such as those of one search."""


@dataclass(eq=False)
class AgeChain:
    """A protocol's chain without zero-time states. State 0 is the start."""

    protocol: Protocol
    graph: AgeGraph
    weights: np.ndarray
    """The chance of each outcome that the graph's edges name."""

    def edge_arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the source, target and chance of each edge."""
        edges = self.graph.edges
        source = np.arange(self.graph.size, dtype=np.int32).repeat(np.diff(edges.first))
        return source, edges.target, self.weights[edges.outcome]

    def as_chain(self) -> Chain:
        """Return the chain that the arrays stand for, with the delivered states last."""
        size, delivered = self.graph.size, self.graph.delivered
        order = np.concatenate([np.delete(np.arange(size), delivered), delivered])
        place = order.argsort().astype(np.int32)
        source, target, weight = self.edge_arrays()
        names, ends = _Names(self.protocol, self.graph, order), range(size - len(delivered), size)
        return labelled(place[source], place[target], weight, names, list(ends))


def why_no_arrays(structure: Structure) -> str | None:
    """Return why arrays of ages cannot serve, as far as is known before a step is run."""
    if structure.plain_cutoff is None:
        return "no plain cutoff is the first rule to end a step"
    for rule in structure.protocol.rules:
        if News.TAG in rule.tags:
            return f"{structure.protocol.describe(rule)} keeps the last link beyond the cutoff"
    return "the cutoff is too short" if (structure.plain_cutoff[1].expiry or 0) < 2 else None


def age_chain(protocol: Protocol, families: Families, at_most: int | None = None) -> AgeChain:
    """Return the chain, or raise `NoShortcut`. `at_most` shortens the cutoff."""
    return rehearsed(
        protocol,
        lambda protocol: _built(protocol, families, at_most),
        lambda chain: Size(chain.graph.size, len(chain.graph.edges.target)),
    )


def _built(protocol: Protocol, families: Families, at_most: int | None) -> AgeChain:
    assert protocol._structure.plain_cutoff is not None
    rule, own = protocol._structure.plain_cutoff
    if at_most is None:
        refuse_if_too_large(protocol)
    expiry, instead = own.expiry or 0, instead_of(protocol)
    expiry = min(expiry, at_most or expiry)
    ageless = protocol.replace(rules=[other for other in protocol.rules if other is not rule])
    key = _family_key(protocol)
    reading: Reading = "none" if key else "unknown"
    if key and (slots := max(protocol._slots)) > 1 and protocol.model.tree is None:
        reading = "order"  # of links with one span the oldest is swapped; in a tree, the first made
        if at_most is None and expiry <= slots * (protocol.model.segments + 1) / 2:
            raise NoShortcut("the links' ages have about as many orders as there are states")
    key = None if is_rehearsing() else key
    # While it grows, a family is out of the table: safe from other threads, and gone if that fails.
    family = families.pop(key, None) or _Family(Shapes(ageless, own.expires_all, reading, instead))
    try:
        with no_garbage_collection():
            graph = family.graphs.pop(expiry, None) or AgeGraph(
                family.shapes, expiry, Forecast(protocol, expiry, instead)
            )
        weights = family.shapes.weights(ageless)
    except UnaskedAgeError:
        raise NoShortcut("a rule reads the ages that the cutoff keeps") from None
    except RecursionError:
        raise NoShortcut("one step has hundreds of swaps") from None
    except TooLargeError:
        _keep(families, key, family)
        raise
    if len(graph.edges.target) <= _KEPT_EDGES:
        family.graphs[expiry] = graph
    _keep(families, key, family)
    check_size(graph.size, len(graph.edges.target), instead)
    return AgeChain(protocol, graph, weights)


def _family_key(protocol: Protocol) -> Hashable:
    """Return what fixes the shapes, or None if a rule has no outline, and so may read ages."""
    if protocol._structure.why_no_outline:
        return None
    outline, model = protocol.outline(), protocol.model
    parts = tuple(map(type, (protocol.scheme, *protocol.rules)))
    forks = tuple(model.tree.forks()) if model.tree else None
    sure = tuple([model.p(segment) == 1 for segment in range(model.segments)])
    swaps = tuple(map(model.a, range(1, model.segments)))
    return replace(outline, expiry=None), parts, forks, sure, swaps


def _keep(families: Families, key: Hashable, family: _Family) -> None:
    """Remember the latest families, and in each the latest graphs."""
    while sum([len(graph.edges.target) for graph in family.graphs.values()]) > _KEPT_EDGES:
        del family.graphs[next(iter(family.graphs))]
    if key is not None and family.shapes.outcomes <= _KEPT_OUTCOMES:
        families[key] = family
        for old in list(families)[:-_KEPT_FAMILIES]:
            families.pop(old, None)


class _Names(Sequence[TypesetName]):
    def __init__(self, protocol: Protocol, graph: AgeGraph, order: np.ndarray) -> None:
        self._protocol, self._graph, self._order = protocol, graph, order

    def __len__(self) -> int:
        return len(self._order)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        shape, state = self._graph.state(int(self._order[index]))
        name, namesake = self._protocol.name(state), self._namesakes[shape]
        return joined([name, TypesetName(f" #{namesake}")]) if namesake > 1 else name

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    @cached_property
    def _namesakes(self) -> dict[int, int]:
        """Number the shapes that have one name. A name shows the ages, so that sets all apart."""
        seen, numbers = Counter[str](), {}
        for group in self._graph.groups:
            if group.shape not in numbers:
                shape = self._graph.shapes.state(group.shape)
                if shape.phase == "generate":
                    shape = shape._replace(links=tuple([x.set("age", 1) for x in shape.links]))
                seen[name := self._protocol.name(shape)] += 1
                numbers[group.shape] = seen[name]
        return numbers
