"""A chain of fractions as one of floats."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from markovq.chain.edges import Edges
from markovq.chain.validation import Parts
from markovq.numeric.arrays import distinct_objects


def in_floats(chain: Parts) -> Parts:
    """Return the chain in floats, or as it is if it has symbols or floats cannot hold it."""
    edges = chain.edges
    if chain.kind != "exact":
        return chain
    values = distinct_objects(np.concatenate([edges.probability, *edges._amounts()]))[0]
    if any(value and not 1e-300 < abs(value) < 1e300 for value in values):
        return chain

    def rounded(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: column.astype(float) for name, column in columns.items()}

    numbers = edges.probability.astype(float), edges.duration.astype(float)
    return chain._replace(
        edges=Edges(
            edges.source, edges.target, *numbers, rounded(edges.rewards), rounded(edges.accrued)
        ),
        start={at: float(weight) for at, weight in chain.start.items()},
        kind="float",
    )
