"""The tree engine: the waiting time of a swap tree of any size, and its link quality.

A `Subtree` enters, such as ``repeater.protocol.subtree()``. A distribution, or a mean and the
link's correlations, leaves. Subtrees are independent, so a join needs only the laws of its two
children, and equal subtrees are computed once.
"""

from __future__ import annotations

from typing import Any

from markovq.distribution.base import Distribution
from markovq.repeater.methods.accuracy import tolerate
from markovq.repeater.methods.tree.bottom_up import solved_wait
from markovq.repeater.methods.tree.choosing import delivery_of, distribution_of, promised_error
from markovq.repeater.methods.tree.first_steps import earliest_step
from markovq.repeater.model import checks
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.noise import Correlations

__all__ = ["chance_within", "mean_and_correlations", "mean_and_werner", "waiting_time"]


def waiting_time(tree: Subtree) -> Distribution:
    """Return the distribution of the steps until the tree's link exists, in floats.

    It warns if the estimated error of the mean is above 1e-6, or above 1e-4 where attempts or
    news take several steps.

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
    time = distribution_of(tree)
    _judge(tree, "the mean", time.error)
    return time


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
    mean, link, error = delivery_of(tree, cache, None if within is None else _checked(within))
    _judge(tree, "the link quality", error)
    return mean, link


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
    if _checked(steps) < earliest_step(tree):
        return 0.0
    wait = solved_wait(tree.with_deadline(int(steps)))
    _judge(tree, "the chance", wait.error)
    return wait.chance


def _checked(steps: int) -> int:
    return checks.checked("The deadline", steps, checks.whole(1))


def _judge(tree: Subtree, what: str, error: float) -> None:
    if not error <= promised_error(tree):
        tolerate("The tree engine", what, error)
