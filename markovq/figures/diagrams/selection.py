"""The part of a chain that a diagram shows. A part too large to read is refused before any work."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from markovq.errors import MarkovqError
from markovq.figures.diagrams.diagram_options import DiagramSettings
from markovq.numeric.arrays import mask
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

EDGES_PER_STATE = 4
"""For the limit on states, this many edges count as one state."""


class Part(NamedTuple):
    """Indices into the chain's states and edges, ascending."""

    states: np.ndarray
    edges: np.ndarray
    exits: np.ndarray
    """The edges from a state of the part to one outside."""


def part_of(chain: Chain, options: DiagramSettings) -> Part:
    if options.around is None and options.steps is None:
        _check_states(
            len(chain),
            "Lump the chain (`chain.lump()` or `--stage lumped`), or draw only the states within "
            "k steps of one (`around=state, steps=k` or `--around STATE --steps K`)."
            + _offer(chain),
        )
        inside = np.ones(len(chain), bool)
    else:
        inside = _neighbourhood(chain, options)
    source, target = chain.edges.source, chain.edges.target
    wanted = inside[source] & (options.loops | (source != target))
    if options.min_probability:
        wanted[wanted] = chain.edges.probability[wanted] >= options.min_probability
    edges = np.flatnonzero(wanted & inside[target])
    check_limit(
        "diagram_states",
        -(-len(edges) // EDGES_PER_STATE),
        f"The diagram would have {len(edges):,} edges, which count as {{}} states",
        "Lump the chain, hide rare edges (`min_probability=0.05` or `--min-probability 0.05`), or "
        "draw only the states within k steps of one (`around` and `steps`)." + _offer(chain),
    )
    exits = np.flatnonzero(inside[source] & ~inside[target])
    return Part(np.flatnonzero(inside), edges, exits)


def _offer(chain: Chain) -> str:
    if chain.kind == "symbolic":
        return ""
    return " Or plot it as a heat map (`figures.plot_matrix` or `markovq plot --kind matrix`)."


def _neighbourhood(chain: Chain, options: DiagramSettings) -> np.ndarray:
    """Flag what can be reached within some steps; or, for absorbing states, what can reach them."""
    centre = list(chain._start) if options.around is None else chain._resolve(options.around)
    if not len(centre):
        raise MarkovqError(
            f"The option around is {options.around!r}, which names no state. Give at least one."
        )
    inside = mask(np.asarray(centre, np.intp), len(chain))
    source, target = chain.edges.source, chain.edges.target
    if not inside[source].any():
        source, target = target, source
    _check_states(inside.sum(), "Draw the states around a single one.")
    for done in range(1 if options.steps is None else options.steps):
        before = inside.sum()
        inside[target[inside[source]]] = True
        if inside.sum() == before:
            break
        _check_states(inside.sum(), f"Lump the chain, or give steps={done}.")
    return inside


def _check_states(count: int, instead: str) -> None:
    check_limit("diagram_states", count, "The diagram would have {} states", instead)
