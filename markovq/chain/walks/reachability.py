"""What a chain's graph alone says: where it can go, and which sets it never leaves."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from markovq.chain.edges import Edges
from markovq.chain.linear.flow import Flow
from markovq.chain.linear.lifting import Numbers
from markovq.chain.linear.system import matrix_of
from markovq.numeric.arrays import mask
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


class Region(NamedTuple):
    """The flow among some of a chain's states."""

    flow: Flow
    states: np.ndarray
    """The chain's index of each of its states."""
    rows: np.ndarray | slice
    """The chain's index of each of its edges."""


class Reachability:
    """The graph of one chain, and the region last solved, which most questions share."""

    def __init__(self, edges: Edges, size: int) -> None:
        self.size, self._source, self._target = size, edges.source, edges.target
        self._probability = edges.probability
        self._graph = matrix_of(edges.source, edges.target, np.ones(len(edges)), (size, size))
        self._graph.sum_duplicates()
        self.absorbing = np.diff(self._graph.indptr) == 0
        self._last: tuple[np.ndarray, Region] | None = None

    @cached_property
    def component(self) -> np.ndarray:
        """The number of each state's strong component."""
        return connected_components(self._graph, connection="strong")[1]

    @cached_property
    def trapped(self) -> np.ndarray:
        """Whether each state lies in a closed class, which neither absorbs nor is ever left."""
        own = self.component[self._source]
        left = mask(own[own != self.component[self._target]], self.size)
        return ~left[self.component] & ~self.absorbing

    def reached_from(self, states: np.ndarray) -> np.ndarray:
        """Return which states can be reached from the given indices, themselves included."""
        return reached(self._graph, states)

    def leading_to(self, wanted: np.ndarray) -> np.ndarray:
        """Return from which states one with its flag in `wanted` can be reached."""
        return reached(self._graph.T.tocsr(), np.flatnonzero(wanted)) if wanted.any() else wanted

    def region(self, inside: np.ndarray, numbers: Numbers) -> Region:
        """Return the flow among the states flagged `inside`, all of which lead out of them."""
        states = np.flatnonzero(inside)
        if numbers.kind != "float":
            check_limit(
                f"{numbers.kind}_states",
                len(states),
                f"The {numbers.kind} solution would involve {{}} states",
                "Lump the chain first, or use floats.",
            )
        if self._last is not None:
            known, region = self._last
            if region.flow.numbers.kind == numbers.kind and np.array_equal(known, inside):
                return region
        number = np.full(self.size, len(states))
        number[states] = np.arange(len(states))
        everything = len(states) + np.count_nonzero(self.absorbing) == self.size
        rows = slice(None) if everything else np.flatnonzero(inside[self._source])
        source, target = number[self._source[rows]], number[self._target[rows]]
        probability = numbers.lift(self._probability[rows])
        flow = Flow(len(states), source, target, probability, numbers, self.component[states])
        region = Region(flow, states, rows)
        if numbers.kind != "symbolic":  # Each question has its own symbols.
            self._last = inside, region
        return region


_known: WeakKeyDictionary[Edges, Reachability] = WeakKeyDictionary()


def reachability_of(chain: Chain) -> Reachability:
    """Return the chain's reachability, which lasts as long as the chain does."""
    graph = _known.get(chain.edges)
    if graph is None or graph.size != len(chain):
        graph = _known[chain.edges] = Reachability(chain.edges, len(chain))
    return graph


def reached(graph: sparse.csr_array, sources: np.ndarray) -> np.ndarray:
    """Return which nodes of a graph can be reached from the `sources`, themselves included."""
    size = root = graph.shape[0]
    if len(sources) == 1:
        root = sources[0]
    else:  # One more node leads to them all.
        indices = np.append(graph.indices, sources.astype(graph.indices.dtype))
        first = np.append(graph.indptr, graph.indptr[-1:] + len(sources))
        graph = sparse.csr_array((np.ones(len(indices)), indices, first), (size + 1, size + 1))
    return mask(breadth_first_order(graph, root, return_predecessors=False), size + 1)[:size]
