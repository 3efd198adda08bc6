"""The tree engine: the waiting time of a swap tree of any size, and its link quality.

A `Subtree` enters, such as ``repeater.protocol.subtree()``. A distribution, or a mean and the
link's correlations, leaves. Subtrees are independent, so a join needs only the laws of its two
children, and equal subtrees are computed once.
"""

from __future__ import annotations

from typing import Any

from markovq.distribution.base import Distribution
from markovq.repeater.methods.tree.ascent import (
    root_wait,
    smooth_delivery,
    solvable_subtrees,
    vouched,
)
from markovq.repeater.methods.tree.choosing import distribution_of
from markovq.repeater.model import checks
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.noise import Correlations

__all__ = ["chance_within", "mean_and_correlations", "mean_and_werner", "waiting_time"]


def waiting_time(tree: Subtree) -> Distribution:
    """Return the distribution of the steps until the tree's link exists, in floats.

    It warns if the estimated error of the mean is above 1e-9.

    Parameters
    ----------
    tree
        The tree with its numbers.

    Returns
    -------
    Distribution

    Raises
    ------
    AccuracyError
        For a mean beyond floats.
    TooLargeError
        Past the limits ``joins`` and ``horizon``.

    Examples
    --------
    >>> tree = mq.Repeater(2, 0.3, 0.5).protocol.subtree()
    >>> round(mq.engine.waiting_time(tree).mean(), 4)
    9.4118
    """
    return distribution_of(tree)


def mean_and_correlations(
    tree: Subtree, cache: dict[Any, Any] | None = None, within: int | None = None
) -> tuple[float, Correlations]:
    """Return the mean waiting time, and the mean correlations of the link.

    Only the subtrees' laws are solved. The top join needs no more than its moments.

    Parameters
    ----------
    tree
        The tree with its noise, such as ``repeater.protocol.subtree(noisy=True)``.
    cache
        A search over many trees passes the same dictionary each time, empty at first. A subtree
        that was solved before, or its mirror image, is then not solved again.
    within
        A deadline: a run without a link after so many steps starts afresh. The correlations are
        then those of the runs that end in time, and the mean includes the fresh starts.

    Returns
    -------
    mean : float
    correlations : Correlations

    Raises
    ------
    AccuracyError, TooLargeError
        As for `waiting_time`.

    Examples
    --------
    >>> r = mq.Repeater(2, 0.2, 0.8, werner=0.97, dephasing_time=100)
    >>> mean, link = mq.engine.mean_and_correlations(r.protocol.subtree(noisy=True))
    >>> round(mean, 4), round(link.x, 4), round(link.z, 4)
    (9.0278, 0.8642, 0.9409)
    """
    whole = tree if within is None else _with_deadline(tree, within)
    if found := smooth_delivery(solvable_subtrees(tree), cache, within):
        return found
    wait = vouched(root_wait(whole, quality=True, cache=cache))
    return wait.mean, wait.correlations


def mean_and_werner(tree: Subtree, cache: dict[Any, Any] | None = None) -> tuple[float, float]:
    """Return the mean waiting time and the mean Werner parameter, (x + y + z) / 3.

    Parameters
    ----------
    tree, cache
        As for `mean_and_correlations`.

    Returns
    -------
    mean, werner : float

    Examples
    --------
    >>> tree = mq.Repeater(2, 0.5, werner=0.9).protocol.subtree(noisy=True)
    >>> [round(value, 4) for value in mq.engine.mean_and_werner(tree)]
    [2.6667, 0.81]
    """
    mean, correlations = mean_and_correlations(tree, cache)
    return mean, correlations.werner


def chance_within(tree: Subtree, steps: int) -> float:
    """Return P(T <= steps), with a small relative error even if it is tiny.

    Parameters
    ----------
    tree
        The tree with its numbers.
    steps
        A whole number, 1 or more.

    Returns
    -------
    float

    Raises
    ------
    AccuracyError
        If the chance is too small for floats to tell.

    Examples
    --------
    >>> tree = mq.Repeater(4, 1e-9).protocol.subtree()
    >>> f"{mq.engine.chance_within(tree, 1000):.5e}"
    '9.99998e-25'
    """
    return vouched(root_wait(_with_deadline(tree, steps))).chance


def _with_deadline(tree: Subtree, steps: int) -> Subtree:
    return tree.with_deadline(checks.checked("The deadline", steps, checks.whole(1)))
