"""The renewal equation g = chance * last + failed * g for the law g of a wait, and its asymptote.

`last` is the law of the round that succeeds, and `failed` that of a round that does not, with the
sum 1 - chance. The solution settles on c exp(-rate k), where

    sum of failed(j) (exp(rate j) - 1) = chance.

This keeps its digits however small the chance is. So a solver only has to go on until the
solution has settled, which depends on the length of a round and not on the mean.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from markovq.repeater.methods.tree.tables.convolution import exponential_edges, fading_point
from markovq.repeater.methods.tree.tables.fitting import TOLERANCE, Precision, cheaper_of, panels_of
from markovq.repeater.methods.tree.tables.forms import Array, Panels, Table


class Asymptote(NamedTuple):
    """The function exp(log_height - rate k)."""

    log_height: float
    rate: float

    def __call__(self, k: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(self.log_height - self.rate * k, 0))

    def beyond(self, k: np.ndarray) -> np.ndarray:
        """Return the sum over all later steps."""
        log_sum = self.log_height - math.log(-math.expm1(-self.rate)) - self.rate * (k + 1)
        return np.exp(np.minimum(log_sum, 1))


class HeadAndTail(NamedTuple):
    """A probability for each step: `head`, and from its end on `tail`, if there is one."""

    head: Table
    tail: Asymptote | None = None

    def beyond_head(self) -> float:
        """Return the probability in the tail."""
        return float(self.tail.beyond(np.array(self.head.stop - 1))) if self.tail else 0.0

    def __call__(self, k: np.ndarray) -> np.ndarray:
        head, tail = self
        return np.where(k < head.stop, head(k), tail(k)) if tail else head(k)

    def table(self, precision: Precision) -> Table:
        """Return head and tail as one table."""
        head, tail = self
        if tail is None or self.beyond_head() < precision.floor / 100:
            return head
        coarser = replace(precision, floor=min(1, precision.floor / self.beyond_head()))
        stop = fading_point(tail.rate, head.stop, coarser)

        def as_array() -> Table:
            return Array(self(np.arange(head.start, stop)), head.start, head.noise)

        def as_panels(budget: int) -> Table:
            later = exponential_edges(tail.rate, head.stop, stop, precision)
            if head.stop == head.start + 1 and math.isclose(
                head.total, tail(head.atoms[0])[0], rel_tol=1e-13
            ):
                return Panels.sampled(self.__call__, np.append(head.start, later[1:]))
            return Panels.sampled(
                self.__call__, np.union1d(panels_of(head, precision, budget).edges, later)
            )

        return cheaper_of(stop - head.start, as_array, as_panels)


@dataclass
class Equation:
    """One renewal equation, to be solved for the steps below `until`."""

    last: Table
    failed: Table
    chance: float
    until: float
    precision: Precision

    def __post_init__(self) -> None:
        self.reach = max(self.last.stop, self.failed.stop)
        self.negligible = self.precision.negligible(self.chance, self.reach)
        self.tail = self._asymptote()

    def panels(self, budget: int) -> tuple[Panels, Panels]:
        """Return `last` and `failed` as panels."""
        last, failed = (panels_of(t, self.precision, budget) for t in (self.last, self.failed))
        return last, failed

    def unsettled(self, k: np.ndarray, values: np.ndarray, noise: float = 0.0) -> np.ndarray:
        """Return where the values still differ from the asymptote."""
        expected = self.tail(k)
        return np.abs(values - expected) > 4 * TOLERANCE * expected + max(self.negligible, noise)

    def misfit(self, law: HeadAndTail) -> float:
        """Return the relative error in the sum of a solution or in its mean, which are known."""
        (head, tail), rest = law, law.beyond_head()
        mean = head.moment(1) + (rest * (head.stop + 1 / np.expm1(tail.rate)) if tail else 0)
        known = self.last.moment(1) + self.failed.moment(1) / self.chance
        return float(np.maximum(abs(head.total + rest - 1), abs(mean / known - 1)))

    def _asymptote(self) -> Asymptote:
        chance, (points, masses) = self.chance, self.failed.atoms
        points, masses = points[masses > 1e-300], masses[masses > 1e-300]
        # Newton's method on a convex function, from above: by Jensen's inequality, and because no
        # single term may pass the sum.
        total = masses.sum()
        rate = math.log1p(chance / total) * total / (masses @ points)
        rate = min(rate, (np.log1p(chance / masses) / points).min())
        for _ in range(100):
            grown = masses * np.expm1(rate * points)
            excess, slope = grown.sum() - chance, (grown + masses) @ points
            step = math.log1p(excess) * (1 + excess) / slope
            rate -= step
            if abs(step) <= 1e-15 * rate:
                break
        points, masses = self.last.atoms
        weight = np.maximum(masses, 0) @ np.exp(np.minimum(rate * points, 700))
        return Asymptote(math.log(chance) + math.log(weight) - math.log(slope), float(rate))


def period_of(failed: Table) -> int:
    """Return the greatest common divisor of the rounds' lengths; above 1, nothing settles."""
    if not isinstance(failed, Array):
        return 1
    points, masses = failed.atoms
    return math.gcd(*map(int, points[masses > 10 * failed.noise * masses.max()]))
