"""Columns of floats, fractions or formulas, behind the few operations that reshape a chain."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np

from markovq.chain.edges import Edges
from markovq.numeric.arrays import distinct_objects, joint_numbers, run_lengths, run_sums, sort_rows
from markovq.numeric.kinds import Kind

ROUNDING = 1e-12
"""The relative distance within which floats are equal to rounding."""


class Arithmetic:
    """Converts columns to numbers on which +, * and / are fast and == is decisive, and back.

    Floats and fractions are such numbers already. Formulas become FLINT's rational functions.
    """

    def __init__(self, kind: Kind, *columns: Iterable[Any]) -> None:
        self._field = None
        if kind == "symbolic":
            from markovq.numeric.fields import Field

            self._field = Field(distinct_objects(np.concatenate([objects(c) for c in columns]))[0])

    @classmethod
    def of(cls, kind: Kind, edges: Edges, *more: Iterable[Any]) -> Self:
        """Return the arithmetic that covers every number on `edges`, and `more`."""
        return cls(kind, edges.probability, *edges._amounts(), *more)

    def lift(self, values: np.ndarray) -> np.ndarray:
        return values if self._field is None else map_distinct(self._field.convert, values)

    def lower(self, values: np.ndarray) -> np.ndarray:
        return values if self._field is None else map_distinct(self._field.to_sympy, values)

    def edge_types(self, amounts: list[np.ndarray], tolerance: float = 0) -> np.ndarray:
        """Number the edges, so that those with equal durations and rewards share a number."""
        return joint_numbers([value_numbers(self.lift(column), tolerance) for column in amounts])

    def merged(self, edges: Edges, tolerance: float = 0) -> Edges:
        """Sort edges, and add the (lifted) probabilities of those that differ in nothing else."""
        types = self.edge_types(edges._amounts(), tolerance)
        order, starts = sort_rows(edges.source, edges.target, types)
        return edges._take(order[starts], probability=run_sums(edges.probability[order], starts))


def objects(values: Iterable[Any]) -> np.ndarray:
    """Return a flat array of objects, which NumPy does not look into."""
    return np.fromiter(values, dtype=object)


def map_distinct(function: Callable[[Any], Any], values: np.ndarray) -> np.ndarray:
    """Apply `function` to an array of objects, once for each distinct value."""
    numbers = value_numbers(values)
    first = np.unique(numbers, return_index=True)[1]
    return objects(map(function, values[first]))[numbers]


def value_numbers(values: np.ndarray, tolerance: float = 0) -> np.ndarray:
    """Number the distinct values from 0. Floats within a relative `tolerance` count as one.

    Floats are grouped by the gaps between them, since rounding to a fixed grid would part
    neighbours at its lines. The groups do not depend on the order of the values.
    """
    if values.dtype == object:
        seen: dict[Any, int] = {}
        distinct, which = distinct_objects(values)
        return np.array([seen.setdefault(v, len(seen)) for v in distinct], dtype=np.intp)[which]
    if (values == values[:1]).all():
        return np.zeros(len(values), dtype=np.intp)
    ascending = np.sort(values)
    least = ascending[np.concatenate(([True], ascending[1:] != ascending[:-1]))]
    if tolerance:
        least = _least_of_groups(least, tolerance)
    return least[1:].searchsorted(values, side="right")


def _least_of_groups(distinct: np.ndarray, tolerance: float) -> np.ndarray:
    reach = distinct + tolerance * np.abs(distinct)
    begins = np.concatenate(([True], distinct[1:] > reach[:-1]))
    if begins.all():
        return distinct
    # Many small gaps must not add up to a large one, so a long run of them is cut.
    starts = np.flatnonzero(begins)
    ends = starts + run_lengths(starts, len(distinct))
    wide = distinct[ends - 1] > reach[starts]
    for at, end in zip(starts[wide].tolist(), ends[wide].tolist(), strict=True):
        while (at := int(distinct.searchsorted(reach[at], side="right"))) < end:
            begins[at] = True
    return distinct[begins]
