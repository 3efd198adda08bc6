"""An `Effect` as a matrix of probabilities between the Bell states of the links.

A link with the correlations (x, y, z) is a mixture of four Bell states: the right one, and those
with an error X, Y or Z. Noise, swaps and operations all act on these labels by chance alone.

Without dephasing the three errors stay equally likely under most operations, so they can share one
label; with it, X and Y still can. That makes 2^k or 3^k labellings of k links in place of 4^k.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cache, lru_cache, reduce
from itertools import product

import numpy as np

from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit.ancestry.effects import (
    OUTCOMES,
    Effect,
    Expression,
    Operated,
    Product,
)
from markovq.repeater.model.operations import SWAP, Operation

Labels = tuple[str, ...]
"""The errors that share each label."""

_CORRELATIONS = {"I": (1, 1, 1), "X": (1, -1, -1), "Y": (-1, 1, -1), "Z": (-1, -1, 1)}
_SIGNS = np.array([(1, *link) for link in _CORRELATIONS.values()], object)

FEWEST: Labels = ("I", "XYZ")
_COARSE_TO_FINE = FEWEST, ("I", "XY", "Z"), ("I", "X", "Y", "Z")


def labels_for(expressions: Iterable[Expression], labels: Labels = FEWEST) -> Labels:
    """Return the fewest labels that can follow these expressions, and at least those given."""
    for x in expressions:
        if isinstance(x, Product):
            labels = max(labels_for(x.parts, labels), _COARSE_TO_FINE[bool(x.xy != x.z)], key=len)
        elif isinstance(x, Operated):
            labels = labels_for((x.first, x.second), labels)
    return labels


def labels_kept_by(operations: Iterable[Operation], labels: Labels) -> Labels:
    """Return the fewest labels, from these up, within which all errors stay equally likely."""
    finer = _COARSE_TO_FINE[_COARSE_TO_FINE.index(labels) :]
    return next(x for x in finer if all(_keeps(operation, x) for operation in operations))


def correlations(labels: Labels) -> np.ndarray:
    """Return the x, y and z of a link with each label, as rows."""
    return (_spread(labels) @ _SIGNS)[:, 1:].astype(float)


class LabelMatrices:
    """The matrices of effects, in floats or in exact numbers."""

    def __init__(self, labels: Labels, exact: bool) -> None:
        self._labels, self._count, self._type = labels, len(labels), object if exact else float
        self._members = _members(labels).astype(self._type)
        self._table, self._of = cache(self._table_of), cache(self._of_expression)

    def matrix(self, effect: Effect, links: int) -> np.ndarray:
        """Return the weights from each labelling of so many links to each of the links after."""
        factors = [*map(self._of, effect.links)]
        factors += [(x.sum(1, keepdims=True), at) for x, at in map(self._of, effect.spent)]
        places = [place for _, own in factors for place in own]
        lost = [place for place in range(links) if place not in places]
        start = np.ones((self._count ** len(lost), 1), self._type)
        matrix = reduce(_kronecker, [factor for factor, _ in factors], start)
        axes = sorted(range(links), key=[*lost, *places].__getitem__)
        by_link = matrix.reshape(*[self._count] * links, -1).transpose(*axes, links)
        return by_link.reshape(matrix.shape)

    def _of_expression(self, x: Expression) -> tuple[np.ndarray, tuple[int, ...]]:
        """Return the weights from the labellings of some links to its label, and their places."""
        if isinstance(x, int):
            return np.eye(self._count, dtype=int).astype(self._type), (x,)
        if isinstance(x, Operated):
            table = OUTCOMES * self._table(x.operation, x.succeeded)
            return _joined(table, self._of(x.first), self._of(x.second))
        made: tuple[np.ndarray, tuple[int, ...]] = self._noise(x.xy, x.z), ()
        for part in x.parts:
            made = _joined(self._table(SWAP, True), made, self._of(part))
        return made

    def _noise(self, xy: Number, z: Number) -> np.ndarray:
        """Scaling a link is swapping it with one of these correlations."""
        flip = 1 - z
        chances = np.array([[1 + z + 2 * xy, flip, flip, flip + 2 * (z - xy)]], self._type)
        return chances @ self._members * (Fraction(1, 4) if self._type is object else 0.25)

    def _table_of(self, operation: Operation, succeeded: bool) -> np.ndarray:
        table = _from_labels(operation, self._labels) @ _members(self._labels)
        if not succeeded:
            table = 1 - table.sum(2, keepdims=True)
        return np.maximum(table, 0).astype(self._type)  # an operation may be rounded


def _kronecker(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """As `np.kron`, in a tenth of its time for small matrices."""
    return (one[:, None, :, None] * other[:, None, :]).reshape(len(one) * len(other), -1)


def _joined(
    table: np.ndarray,
    one: tuple[np.ndarray, tuple[int, ...]],
    other: tuple[np.ndarray, tuple[int, ...]],
) -> tuple[np.ndarray, tuple[int, ...]]:
    return _kronecker(one[0], other[0]) @ table.reshape(-1, table.shape[2]), one[1] + other[1]


def _members(labels: Labels) -> np.ndarray:
    return np.array([[int(error in label) for label in labels] for error in _CORRELATIONS], object)


def _spread(labels: Labels) -> np.ndarray:
    return _members(labels).T * np.array([[Fraction(1, len(label))] for label in labels])


@lru_cache(64)
def _from_labels(operation: Operation, labels: Labels) -> np.ndarray:
    """Return, for each two labels, the chance of a success that leaves each of the four errors."""
    links = (_spread(labels) @ _SIGNS)[:, 1:]
    results = np.array([operation._results(*pair) for pair in product(links, repeat=2)], object)
    return (results @ _SIGNS.T / 4).reshape(len(labels), len(labels), 4)


@lru_cache(64)
def _keeps(operation: Operation, labels: Labels) -> bool:
    table = _from_labels(operation, labels)
    return bool(abs(table @ _members(labels) @ _spread(labels) - table).max() < 1e-15)
