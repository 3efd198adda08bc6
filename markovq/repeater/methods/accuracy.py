"""The one policy on accuracy. Every error is relative, except that of a probability."""

from __future__ import annotations

from markovq.errors import AccuracyError, TooLargeError, warn

GOOD, WARNED, REFUSED = 1e-9, 1e-6, 1e-3
"""Above these errors, another method is tried; the user is warned; the answer is refused."""

CURE = (
    "Simulate it (`r.estimate()` or `markovq simulate`), or allow larger chains with "
    "`markovq.limits(states=N, edges=N)` or `--limit`."
)


class OutOfReach(TooLargeError, AccuracyError):
    """The exact methods would pass the limits, and the others are too inaccurate."""


def tolerate(method: str, what: str, error: float, cure: str = CURE) -> None:
    """Let the best result that can be had pass, with a warning if need be, or refuse it."""
    if not error <= REFUSED:
        size = f"an error of {error:.1e}" if error < 1 else "no right digit"
        raise OutOfReach(
            f"{method} would give {what} with {size}; the limit is {REFUSED:g}. {cure}"
        )
    if error > WARNED:
        warn(f"{method} gives {what} only to within {error:.1e}. {cure}")


def share_of_limits(error: float) -> float:
    """Return how much of the limits a slow method may use to better an answer with this error."""
    return 1 / 200 if error <= WARNED else 1 / 10 if error <= REFUSED else 1
