"""Search the cutoffs along with the protocol.

On weak links a protocol gives a key only with the right cutoff, and the cutoff decides which
protocol is best. So one cutoff for all joins is found roughly, the protocols are ranked under it
and without it, and `best_cutoff` then tunes each height of the leading ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import markovq as mq

Merit = Callable[[float, mq.Correlations], tuple[bool, float]]
"""Of a mean wait and a mean link: whether they meet the goal, and a value to raise."""

_RATIO = 2
_ENOUGH = 0.7
"""Once a cutoff gives less than this share of the best, no shorter one is tried."""


def with_one_cutoff(repeater: mq.Repeater, cutoff: int | None, distils: bool) -> mq.Repeater:
    """Return the repeater in which no link waits longer than this, for a swap or for its twin."""
    rounds: dict[str, Any] = {"distill_cutoff": cutoff} if distils else {}
    return repeater.replace(cutoff=cutoff, cutoff_rule="wait", **rounds)


def rough_cutoff(repeater: mq.Repeater, distils: bool, merit: Merit) -> int | None:
    """Return about the best cutoff for all joins of a repeater's own protocol."""
    cache: dict[Any, Any] = {}
    free = mq.delivery_of(with_one_cutoff(repeater, None, distils), cache, quiet=True)
    best, most = None, merit(free.mean, free.link)
    for cutoff in _halvings(free.mean):
        try:
            found = mq.delivery_of(with_one_cutoff(repeater, cutoff, distils), cache, quiet=True)
        except (mq.AccuracyError, mq.TooLargeError):
            break
        meets, value = merit(found.mean, found.link)
        if (meets, value) > most:
            best, most = cutoff, (meets, value)
        elif most[0] and value < _ENOUGH * most[1]:
            break
    return best


def _halvings(mean: float) -> Iterator[int]:
    yield from (int(mean / _RATIO**k) for k in range(int(math.log(mean, _RATIO)) + 2))
