"""Count the states and choices of the search for a policy, so that one too large fails at once.

A policy may wait, so any links that do not overlap can be stored together, each with any age up to
the cutoff. Pauses, further memories and links inside others only add to these.
"""

from __future__ import annotations

from collections import Counter

import markovq as mq

_MOST_SEGMENTS = 64  # with more, the first step alone has too many outcomes


def refuse_if_too_large(protocol: mq.Protocol) -> None:
    """Raise `TooLargeError` if counting shows that the search passes the limit on states."""
    size, limit = least_size(protocol), mq.current_limits().states
    if size > limit:
        raise mq.TooLargeError(
            f"The search for the optimal policy has {min(size, 10**15):,} states or more; the "
            f"limit is {limit:,}. {instead_of(protocol)} To raise the limit, use "
            "`with markovq.limits(states=N):` or `--limit states=N`."
        )


def instead_of(protocol: mq.Protocol) -> str:
    """Return the sentence that says what would work."""
    options = protocol.model.options
    shorter = "".join(f" or a shorter {x}" for x in ("cutoff", "deadline") if options.get(x))
    return f"Take fewer segments{shorter}, or scheme='dynamic', which can also be simulated."


def least_size(protocol: mq.Protocol) -> int:
    """Return a number of states and choices that the search has at least."""
    model, n = protocol.model, protocol.model.segments
    outlines = [outline for rule in protocol.rules if (outline := protocol.outline_of(rule))]
    if len(outlines) < len(protocol.rules) or n > _MOST_SEGMENTS or 1 in map(model.p, range(n)):
        return 0
    cutoff = min([x.expiry for x in outlines if x.expiry is not None], default=None)
    stored, steps = 1 if cutoff is None else cutoff, 1
    if deadline := min([x.time_limit for x in outlines if x.time_limit], default=None):
        stored = min(stored, deadline // 2)  # in the later half of its steps, links have such ages
        steps = deadline - stored
    ages = 1 if cutoff is None else stored + 1  # among the swaps, a link may also be new
    at_once = model.options["simultaneous"]
    choosing = _layouts(n, ages, stored if at_once else ages)
    choices = sum(ways * (2**k + 1 if at_once else k + 2) for k, ways in choosing.items() if k)
    return steps * (_layouts(n, stored, stored).total() + choices)


def _layouts(segments: int, short: int, long: int) -> Counter[int]:
    """Count the sets of links with none from end to end, by their number of adjacent pairs.

    A link of one segment counts `short` times, and any other `long` times.
    """
    free, linked = [Counter({0: 1})], [Counter[int]()]  # by the segments so far, and the last one
    for right in range(1, segments + 1):
        ending = Counter[int]()
        for left in range(right == segments, right):
            ways = short if right - left == 1 else long
            ending.update({pairs: ways * x for pairs, x in free[left].items()})
            ending.update({pairs + 1: ways * x for pairs, x in linked[left].items()})
        free.append(free[-1] + linked[-1])
        linked.append(ending)
    return free[-1] + linked[-1]
