"""Keep a closed class from turning into an absorbing state.

Elimination and lumping can shrink a class that is never left to one state with only self-loops.
Any graph or file would say that this state absorbs, and an infinite time would become finite. So
such a state s gets a twin s', and the walk alternates between the two.
"""

from __future__ import annotations

import numpy as np

from markovq.chain.states import States
from markovq.chain.validation import Parts
from markovq.numeric.arrays import mask


def with_twins(chain: Parts) -> Parts:
    """Give a twin, after all other states, to each state that has self-loops and nothing else."""
    edges, count = chain.edges, len(chain.states)
    trapped = ~mask(edges.source[edges.source != edges.target], count)[edges.source]
    if not trapped.any():
        return chain
    loops = np.flatnonzero(trapped)
    traps, which = np.unique(edges.source[loops], return_inverse=True)
    edges = edges._take(
        np.concatenate([np.arange(len(edges)), loops]),
        source=np.concatenate([edges.source, count + which]),
        target=np.concatenate([_replaced(edges.target, loops, count + which), traps[which]]),
    )
    names = dict.fromkeys(chain.states)
    for trap in chain.states._take(traps):
        twin = f"{trap}'"
        while twin in names:
            twin += "'"
        names[twin] = None
    labels = {
        name: np.concatenate([members, count + np.flatnonzero(np.isin(traps, members))])
        for name, members in chain.labels.items()
    }
    return chain._replace(edges=edges, states=States(tuple(names)), labels=labels)


def _replaced(column: np.ndarray, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    column = column.copy()
    column[rows] = values
    return column
