"""Refuse a cutoff or a deadline that is over before the news can have arrived."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import markovq as mq

_MOST_IN_TREE, _MOST_IN_ANY_ORDER = 2**14, 64
"""Longer repeaters are judged by one swap only, so that the check stays instant."""


def refuse_if_never_delivered(model: mq.Model, times: int | tuple[int, ...], news: mq.News) -> None:
    """Compare the cutoff and the deadline with the luckiest run."""
    n, signals = model.segments, model.bundled("signals")
    cutoff, deadline = model.options.get("cutoff"), model.bundled("deadline")
    if isinstance(cutoff, int) and model.options["cutoff_rule"] != "wait" and signals == "every":
        needed = _earliest(model, lambda segment: 0, news, confirmed=False)
        if cutoff < needed:
            raise mq.AccuracyError(
                f"The cutoff of {_time(model, cutoff)} is shorter than the news that a link waits "
                f"for before its last swap, {_time(model, needed)}, so no link is ever delivered. "
                "Give a longer cutoff, or cutoff_rule='wait', which does not count that time."
            )
    if deadline is None:
        return
    attempt = mq.checks.one_per("segment", n, "attempt_time", times)
    if signals == "every":
        needed = _earliest(model, attempt, news, confirmed=True)
    elif signals == "ends" and n > 1:
        nodes = range(1, n) if n <= _MOST_IN_TREE else (1, n - 1)
        needed = max(max(attempt(m - 1), attempt(m)) + news.of_swap(0, m, n) for m in nodes)
    else:
        needed = max(times) if isinstance(times, tuple) else times
    if deadline < needed:
        raise mq.AccuracyError(
            f"The deadline of {_time(model, deadline)} is shorter than the quickest possible run, "
            f"{_time(model, needed)}, so no link is ever delivered. Give a longer deadline."
        )


def _earliest(model: mq.Model, made: Callable[[int], int], news: mq.News, confirmed: bool) -> int:
    """Return a time before which the last swap is not made, or not `confirmed`.

    Each segment has its link at the time that `made` gives.
    """
    n, tree = model.segments, model.tree
    if tree is not None and n <= _MOST_IN_TREE:
        ready = {(i, i + 1): made(i) for i in range(n)}
        for left, node, right, _ in reversed(list(tree.forks())):
            waits = confirmed or right - left < n
            swapped = max(ready[left, node], ready[node, right])
            ready[left, right] = swapped + waits * news.of_swap(left, node, right)
        return ready[0, n]

    @cache
    def by_pairs(left: int, right: int) -> int:
        if right - left == 1:
            return made(left)
        waits = confirmed or right - left < n
        return min(
            max(by_pairs(left, m), by_pairs(m, right)) + waits * news.of_swap(left, m, right)
            for m in range(left + 1, right)
        )

    if model.scheme == "dynamic" and n <= _MOST_IN_ANY_ORDER:
        return by_pairs(0, n)
    last_swap = news.gate_time + (news.distance(0, n) + 1) // 2 if confirmed and n > 1 else 0
    return max(map(made, range(min(n, _MOST_IN_TREE)))) + last_swap


def _time(model: mq.Model, steps: int) -> str:
    seconds = f" ({steps * model.step_seconds:.3g} s)" if model.step_seconds else ""
    return f"{steps:,} step{'s' * (steps != 1)}{seconds}"
