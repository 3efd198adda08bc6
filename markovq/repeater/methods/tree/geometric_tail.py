"""The geometric tail c exp(-rate k) of a tree's wait, where it has one.

The rate solves sum of failed(j) exp(rate j) = 1. When a is close to one, that sum fades slowly and
a table ends too soon, so each table is continued as the exponential that it has become. The
result counts only if continuing from two different depths gives the same. A join that never fails
has the tail of its slower child.
"""

from __future__ import annotations

import math
from itertools import chain

import numpy as np

from markovq.errors import AccuracyError, MarkovqError
from markovq.repeater.methods.tree.bottom_up import finer_waits, root_wait
from markovq.repeater.methods.tree.renewal.equation import Asymptote, period_of
from markovq.repeater.methods.tree.rounds import Wait
from markovq.repeater.methods.tree.tables.forms import Array, Table
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.operations import SWAP

_AGREEMENT = 1e-9


def is_certain(tree: Subtree) -> bool:
    """Whether nothing can fail, so that the wait is one step."""
    specs = (subtree.spec for subtree in tree.bottom_up())
    if any((spec.p if isinstance(spec, Leaf) else spec.a) != 1 for spec in specs):
        return False
    return not tree.has_operations or root_wait(tree).mean == 1


def _never_fails(tree: Subtree) -> bool:
    spec = tree.spec
    if isinstance(spec, Leaf) or spec.a != 1 or spec.window is not None:
        return False
    return spec.operation == SWAP or root_wait(tree).failed is None


def geometric_tail(tree: Subtree, wait: Wait) -> Asymptote:
    """Return the asymptote of P(T = k), or raise an error that says why there is none."""
    if is_certain(tree):
        raise MarkovqError("The waiting time is always one step, so it has no geometric tail.")
    copies = {tree: 1.0}
    tails = []
    for subtree in reversed(tree.bottom_up()):
        if subtree not in copies:
            continue
        if _never_fails(subtree):
            for child in subtree.children:
                copies[child] = copies.get(child, 0) + copies[subtree]
        elif not is_certain(subtree):
            height, rate = _pole(subtree, wait if subtree is tree else root_wait(subtree))
            tails.append((height + math.log(copies[subtree]), rate))
    slowest = min(rate for _, rate in tails)
    heights = [height for height, rate in tails if rate <= slowest * (1 + 1e-13)]
    return Asymptote(float(np.logaddexp.reduce(heights)), slowest)


def _pole(tree: Subtree, wait: Wait) -> Asymptote:
    if wait.geometric and (tail := wait.law(wait.last).tail):
        return tail
    windows = [
        s.spec.window for s in tree.bottom_up() if isinstance(s.spec, Join) and s.spec.window
    ]
    for finer in chain([wait], finer_waits(tree, wait)):
        if finer.failed is None:
            continue
        if (period := period_of(finer.failed)) > 1:
            raise MarkovqError(
                f"Every failed round lasts a multiple of {period} steps, so the tail is periodic "
                "and not of the form c * lambda**(k - 1). Use pmf or sf."
            )
        depths = (finer.precision.floor**power for power in (0.55, 0.7))
        first, second = (_continued_pole(finer, finer.failed, depth, windows) for depth in depths)
        if (
            first
            and second
            and abs(first.log_height - second.log_height) < _AGREEMENT
            and abs(first.rate / second.rate - 1) < _AGREEMENT / 10
        ):
            return second
    raise AccuracyError(
        "The tail does not settle on one geometric rate within the range of floats: two rates are "
        "nearly equal, or a cutoff is far above the mean. Use sf, or method='chain'."
    )


class _Continued:
    """A table down to the step where `depth` of its sum is left, and an exponential from there."""

    def __init__(self, table: Table, depth: float) -> None:
        points = table.atoms[0] if isinstance(table, Array) else np.sort(table.atoms[0]).round()
        left = table.survival()(points) / table.total
        near, self.stop = (points[np.argmax(left <= level)] for level in (depth**0.8, depth))
        near = min(near, self.stop - 1)
        before, self.height = table(np.array([near, self.stop]))
        self.rate = math.inf
        if self.stop < table.stop - 1 and before > self.height > 0:
            self.rate = math.log(before / self.height) / (self.stop - near)
        else:  # it ends before it has faded
            self.stop, self.height = table.stop, 0.0
        self.points, self.masses = table.atoms_below(self.stop)

    def rest(self, rate: float, start: float = 0) -> float:
        """Return the exponential's sum of f(k) exp(rate k), from `start` on."""
        if not self.height:
            return 0.0
        fall = (self.rate - rate) * max(0, start - self.stop)
        grown = np.exp(math.log(self.height) + rate * self.stop - fall)
        return float(grown / -math.expm1(rate - self.rate))

    def excess(self, rate: float) -> float:
        """Return the sum of f(k) (exp(rate k) - 1), without a subtraction."""
        total = float(self.masses @ np.expm1(np.minimum(rate * self.points, 700)))
        if not self.height:
            return total
        gained = np.expm1(rate * self.stop) + np.expm1(rate) / np.expm1(self.rate)
        return total + self.height / -math.expm1(rate - self.rate) * gained

    def slope(self, rate: float) -> float:
        """Return the sum of k f(k) exp(rate k)."""
        total = float(self.masses * self.points @ np.exp(np.minimum(rate * self.points, 700)))
        if not self.height:
            return total
        return total + self.rest(rate) * (self.stop + 1 / np.expm1(self.rate - rate))


@np.errstate(over="ignore")
def _continued_pole(wait: Wait, table: Table, depth: float, windows: list[int]) -> Asymptote | None:
    last, failed = _Continued(wait.last, depth), _Continued(table, depth)
    # Jensen's inequality bounds the rate.
    bound = math.log1p(wait.chance / table.total) * table.total / table.moment(1)
    low, high = 0.0, min(failed.rate, 1.01 * bound)
    while low < (rate := (low + high) / 2) < high:
        low, high = (rate, high) if failed.excess(rate) < wait.chance else (low, rate)
    if not 0 < low < min(last.rate, failed.rate) * (1 - 1e-6):
        return None
    # A window beyond the table's end would change the exponential that stands in for the rest.
    if any(failed.rest(low, min(w, 1e300)) > _AGREEMENT / 10 for w in windows if w > failed.stop):
        return None
    weight = 1 + last.excess(low)
    return Asymptote(math.log(wait.chance) + math.log(weight) - math.log(failed.slope(low)), low)
