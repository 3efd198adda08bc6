"""What an estimated chain was estimated from, kept so that it can be resampled.

A resample is Rubin's Bayesian bootstrap (Annals of Statistics 9, 1981): each observation gets an
independent exponential weight, so n equal ones together get a Gamma(n) weight. No weight is zero.
Every resample therefore has the states and edges of the estimate, and no state turns absorbing
because its only observed exit was left out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from markovq.chain.number_columns import as_column
from markovq.chain.row_sums import approximately
from markovq.chain.validation import Description, Parts, validated
from markovq.numeric.arrays import sums

_LEAST_WEIGHT = 1e-100
_ROUNDED_BY = 2
"""How far a row of whole percentages may miss 100."""
_PERCENTAGES = (
    "Each state's values sum to about 100, and were taken for counts of observations. "
    "If they are percentages, the interval means nothing."
)


class Observations(Protocol):
    """The data behind a chain."""

    @property
    def doubt(self) -> str:
        """Why they may be no observations at all, if there is a reason."""

    def resampled(self, estimate: Parts, generator: np.random.Generator) -> Parts:
        """Return the chain of one resample. `estimate` is that of the data, in floats."""


@dataclass(frozen=True, eq=False)
class Counts:
    """Independent moves. In continuous time, the time spent in each state counts as given."""

    totals: np.ndarray
    """The number of moves out of each state."""
    doubt: str = ""

    def resampled(self, estimate: Parts, generator: np.random.Generator) -> Parts:
        edges = estimate.edges
        seen = self.totals[edges.source]
        weights = _weights(edges.probability * seen, generator)
        totals = np.bincount(edges.source, weights)[edges.source]
        duration = edges.duration * (seen / totals if estimate.holding == "exponential" else 1)
        edges = replace(edges, probability=weights / totals, duration=duration)
        return estimate._replace(edges=edges)


def counts_in(description: Description, size: int) -> Counts | None:
    """Return the weights of a valid description as counts, if they are whole numbers."""
    weights = approximately(as_column(description.probability, len(description.source), "weight"))
    if description.holding != "fixed" or (weights % 1 != 0).any() or not (weights > 1).any():
        return None
    totals = np.bincount(description.source, weights, size)
    near_100 = abs(totals[totals > 1] - 100) <= _ROUNDED_BY
    return Counts(totals, _PERCENTAGES if near_100.all() else "")


@dataclass(frozen=True, eq=False)
class Paths:
    """Independent paths, within which the moves may depend on each other in any way."""

    counts: np.ndarray
    """How often each path was seen."""
    first: np.ndarray | None
    """The state in which each path begins, or None if the start is not estimated."""
    path: np.ndarray
    """For each observed move, its path."""
    move: np.ndarray
    """For each observed move, its number among the distinct ones."""
    spent: np.ndarray | None
    """For each observed move, the time before it. None in discrete time."""
    source: np.ndarray
    target: np.ndarray
    counted_by: np.ndarray
    """For each edge from `source` to `target`, the distinct move whose count it takes."""

    doubt = ""

    def described(self, weights: np.ndarray, size: int) -> Description:
        """Describe the chain in which each path has its weight. Rows are not rescaled yet."""
        source, target, moves = self.source, self.target, len(self.source)
        counts = sums(self.move, weights[self.path], moves)[self.counted_by]
        if self.spent is None:
            description = Description(source, target, counts)
        else:
            spent = sums(self.move, weights[self.path] * self.spent, moves)
            description = described_rates(source, target, counts, spent, size)
        if self.first is not None:
            begun = sums(self.first, weights, size)
            at = np.flatnonzero(begun != 0)
            shares = begun[at] / begun.sum()
            description.start = dict(zip(at.tolist(), shares.tolist(), strict=True))
        return description

    def resampled(self, estimate: Parts, generator: np.random.Generator) -> Parts:
        description = self.described(_weights(self.counts, generator), len(estimate.states))
        description.states = estimate.states
        description.start = description.start or estimate.start
        return validated(description, normalize=True)._replace(labels=estimate.labels)


def described_rates(
    source: np.ndarray, target: np.ndarray, counts: np.ndarray, spent: np.ndarray, size: int
) -> Description:
    """Describe the jumps whose rates are their counts over the time spent in their source."""
    time, jump = sums(source, spent, size), (source != target) & (counts != 0)
    source, target, counts = source[jump], target[jump], counts[jump]
    wait = time[source] / sums(source, counts, size)[source]
    return Description(source, target, counts, wait, holding="exponential")


def _weights(counts: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    return generator.standard_gamma(counts).clip(min=_LEAST_WEIGHT)
