"""The geometric tail that most waits end in."""

from __future__ import annotations

import math

from markovq.errors import AccuracyError
from markovq.numeric.kinds import Number


class Tail(tuple[Number, Number]):
    """The pair (c, lambda) of a geometric tail, as `Distribution.tail` returns it.

    For large k, the probability of the k-th value is about c * lambda**(k - 1).

    Parameters
    ----------
    pair
        The factor c and the ratio lambda.
    gap
        1 - lambda, if it is known to more digits than the subtraction would leave.

    Examples
    --------
    >>> tail = mq.Repeater(1, 1e-20).waiting_time().tail()
    >>> c, ratio = tail
    >>> print(ratio, f"{tail.gap:.3g}")
    1.0 1e-20
    """

    gap: Number
    """1 - lambda with all its digits."""

    def __new__(cls, pair: tuple[Number, Number], gap: Number = None) -> Tail:
        tail = super().__new__(cls, pair)
        tail.gap = 1 - pair[1] if gap is None else gap
        return tail


def continuous_tail(log_factor: float, rate: float) -> Tail:
    """Return the tail of the density exp(log_factor - rate * t)."""
    if rate > 700 or abs(log_factor - rate) > 700:
        raise AccuracyError(
            f"The density falls like exp(-{rate:.10g} t), and in this unit of time c and lambda "
            "are beyond floats. Use `scaled` to choose another."
        )
    return Tail((math.exp(log_factor - rate), math.exp(-rate)), -math.expm1(-rate))
