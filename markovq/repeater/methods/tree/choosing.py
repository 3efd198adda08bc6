"""Choose the form in which to hold a tree's wait: octaves, modes, tables or nested grids."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any

from markovq.distribution.base import Distribution
from markovq.errors import warn
from markovq.progress import task
from markovq.repeater.methods.accuracy import GOOD
from markovq.repeater.methods.tree.bottom_up import (
    grid_wait,
    root_wait,
    smooth_delivery,
    smooth_wait,
    solvable_subtrees,
    solved_wait,
)
from markovq.repeater.methods.tree.deadlines import DeadlineDistribution
from markovq.repeater.methods.tree.first_steps import (
    FEW_PRODUCTS,
    deadline_of,
    deadline_wait,
    earliest_step,
)
from markovq.repeater.methods.tree.modes.mode_sums import (
    Modes,
    later_of,
    repeated,
    repeated_moments,
)
from markovq.repeater.methods.tree.multigrid.distribution import GridDistribution
from markovq.repeater.methods.tree.multigrid.waits import PROMISED, GridWait
from markovq.repeater.methods.tree.octaves.grid import NODES
from markovq.repeater.methods.tree.quick_distribution import QuickDistribution
from markovq.repeater.methods.tree.rounds import Wait
from markovq.repeater.methods.tree.tables.fitting import Function, Unfit
from markovq.repeater.methods.tree.tree_distribution import TreeDistribution
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.noise import Correlations
from markovq.size_limits import current_limits

_MEANS = (200, 1e100)  # shorter waits are quick as arrays, and longer ones could overflow as modes
_FEW_OCTAVES = 1e5  # from this mean on, modes cost less than setting up the grid
_ERROR = 1e-11
_NEARLY_SURE = 1 - 1e-6  # a deadline that is met so often leaves the far tail to the whole law


def distribution_of(tree: Subtree, cache: dict[Any, Any] | None = None) -> Distribution:
    """Return the tree's wait, with its mean and its error known."""
    subtrees, steps = solvable_subtrees(tree), deadline_of(tree)
    if quick := not tree.has_durations and _quick_distribution(subtrees, cache):
        return quick
    short = steps and steps >= earliest_step(tree) and deadline_wait(tree, False, FEW_PRODUCTS)
    wait = short or solved_wait(tree, cache=cache)
    if steps and isinstance(wait, Wait) and wait.chance < _NEARLY_SURE:
        return DeadlineDistribution(tree, steps, wait, partial(_whole, tree))
    return _whole(tree, None if short else wait)


def _whole(tree: Subtree, wait: Wait | GridWait | None = None) -> Distribution:
    """Return the distribution from the law of the whole wait."""
    if not tree.has_durations:
        return TreeDistribution(tree, wait if isinstance(wait, Wait) else root_wait(tree))
    if not isinstance(wait, GridWait):
        wait = grid_wait(tree, tree.has_operations)
    return GridDistribution(tree, wait)


def delivery_of(
    tree: Subtree, cache: dict[Any, Any] | None, within: int | None
) -> tuple[float, Correlations, float]:
    """Return the mean wait, the mean link and their error, perhaps with a deadline."""
    subtrees = solvable_subtrees(tree)
    if found := not tree.has_durations and smooth_delivery(subtrees, cache, within):
        return found
    wait = solved_wait(tree.with_deadline(within) if within else tree, quality=True, cache=cache)
    return wait.mean, wait.correlations, wait.error


def promised_error(tree: Subtree) -> float:
    """Return the error up to which a result for this tree counts as good."""
    return PROMISED if tree.has_durations else GOOD


def _quick_distribution(
    subtrees: list[Subtree], cache: dict[Any, Any] | None
) -> Distribution | None:
    tree, mean = subtrees[-1], _rough_mean(subtrees)
    if not (tree.children and _MEANS[0] < mean < _MEANS[1]):
        return None
    plain = not tree.has_operations  # modes know nothing of quality
    if wait := smooth_wait(subtrees, cache, NODES[: mean < _FEW_OCTAVES] if plain else NODES):
        return QuickDistribution(tree, (wait.mean, wait.variance), wait.error, wait.survival)
    return modal_distribution(subtrees) if plain else None


def modal_distribution(subtrees: list[Subtree]) -> Distribution | None:
    """Return the wait for the last of some swaps without windows, if modes hold it."""
    *lower, root = subtrees
    assert isinstance(root.spec, Join)
    waits: dict[Subtree, Modes] = {}
    allowed = _ERROR * min(50, max(1, len(subtrees) / 10 - 4))  # in a deep tree, errors add up

    def round_of(subtree: Subtree, join: Join) -> Modes:
        left, right = (waits[child] for child in subtree.children)
        if (round_ := later_of(left, right, float(join.a))).error > allowed:
            raise Unfit
        return round_

    with suppress(Unfit), task("Joining subtrees") as update:
        for subtree in lower:
            if isinstance(spec := subtree.spec, Leaf):
                waits[subtree] = Modes.geometric(float(spec.p))
            else:
                waits[subtree] = repeated(round_of(subtree, spec), spec)
            update(len(waits), len(subtrees))
        pauses = any(isinstance(s.spec, Join) and s.spec.pause for s in subtrees)
        rings = pauses and any(wait.rings for wait in waits.values())
        round_ = round_of(root, root.spec)
        survival = partial(_modal_survival, round_, root.spec, rings)
        return QuickDistribution(root, repeated_moments(round_, root.spec), round_.error, survival)
    return None


def _modal_survival(round_: Modes, join: Join, rings: bool) -> Function | None:
    modes, mean = repeated(round_, join), repeated_moments(round_, join)[0]
    if (rings or (join.pause and modes.rings)) and mean < 1 / _ERROR:
        if 50 * mean < current_limits().horizon:
            return None
        warn(
            "Pauses let this wait end only at certain steps, and it is too long to tell them "
            f"apart: cdf and sf may be off by about {4 / mean:.0e}. "
            "For a small repeater, method='chain' has every digit."
        )
    return modes.sf


def _rough_mean(subtrees: list[Subtree]) -> float:
    """Return the mean as if each wait were exponential, or infinity if a join has a window."""
    means: dict[Subtree, float] = {}
    for subtree in subtrees:
        if isinstance(spec := subtree.spec, Leaf):
            means[subtree] = 1 / max(float(spec.p), 1e-300)
        elif spec.window is not None or spec.pause > _MEANS[1]:
            return math.inf
        else:
            a, b = (means[child] for child in subtree.children)
            means[subtree] = (a + b - a * b / (a + b) + spec.pause) / max(float(spec.a), 1e-300)
    return means[subtrees[-1]]
