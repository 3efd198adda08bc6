"""The tree engine: the waiting time of a swap tree of any size, and its link quality.

Subtrees are independent, so a join needs only the laws of its two children, and equal subtrees are
computed once. Every function takes a `Subtree`, such as ``repeater.protocol.subtree()``.
"""

from __future__ import annotations

from typing import Any

from markovq.distribution.base import Distribution
from markovq.repeater.engine.ascent import root_wait, solvable_subtrees, vouched
from markovq.repeater.engine.modal_distribution import modal_distribution
from markovq.repeater.engine.tree_distribution import TreeDistribution
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.noise import Correlations
from markovq.repeater.shortcuts import NoShortcut

__all__ = ["mean_and_correlations", "mean_and_werner", "waiting_time"]


def waiting_time(tree: Subtree) -> Distribution:
    """Return the distribution of the steps until the tree's link exists, in floats.

    Warns if the estimated error of the mean is above 1e-9. Raises `AccuracyError` for a mean beyond
    floats, and `TooLargeError` past the limits ``joins`` and ``horizon``.
    """
    return modal_distribution(solvable_subtrees(tree)) or TreeDistribution.computed(tree)


def mean_and_werner(tree: Subtree, cache: dict[Any, Any] | None = None) -> tuple[float, float]:
    """Return the mean waiting time and the mean Werner parameter.

    A search over many trees passes the same dictionary as `cache` each time, empty at first.
    Subtrees whose numbers are unchanged are then not computed again.
    """
    wait = vouched(root_wait(tree, quality=True, cache=cache))
    return wait.mean, wait.werner


def mean_and_correlations(
    tree: Subtree, cache: dict[Any, Any] | None = None, within: int | None = None
) -> tuple[float, Correlations]:
    """Return the mean waiting time, and the mean correlations of the runs that end by `within`."""
    if within is not None:
        raise NoShortcut("the tree engine has no clock")
    mean, werner = mean_and_werner(tree, cache)
    return mean, Correlations(werner, werner, werner)
