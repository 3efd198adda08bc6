"""What to do with an answer whose estimated error is larger than usual."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from markovq.errors import AccuracyError, TooLargeError, warn

T = TypeVar("T")

GOOD, WARNED, REFUSED = 1e-9, 1e-6, 1e-3
"""Relative errors: above these, another method is tried, the user is warned, and is refused."""


def settled(answer: T, error: float, instead: Callable[[], T] | None, what: str) -> T:
    """Return `answer` if it is good; else `instead` if that fits; else warn or refuse."""
    if error <= GOOD:
        return answer
    if instead is not None:
        try:
            return instead()
        except TooLargeError:
            pass
    simulate = "`r.estimate()` or `markovq simulate` gives it by simulation."
    if not error <= REFUSED:
        raise AccuracyError(f"The {what} would have a relative error of {error:.0e}. {simulate}")
    if error > WARNED:
        warn(f"The {what} has an estimated relative error of {error:.0e}. {simulate}")
    return answer
