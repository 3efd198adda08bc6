"""From the options to the rounds on each link of the tree, with their cutoffs and pauses."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

import markovq as mq
from markovq_plugins.distill.operations import RULES, operation_named

_count = mq.checks.whole(0)
_FORMS = "a number of rounds, a list of them by height, or {(left, right): rounds}"


def checked_rounds(value: Any) -> Any:
    """Return `distill` as a number, a tuple by height, or sorted (left, right, rounds) triples."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        value = [(*span, n) if isinstance(span, tuple) else (span, n) for span, n in value.items()]
    if isinstance(value, str | set):
        raise ValueError(f"give {_FORMS}")
    if not isinstance(value, list | tuple) or not any(isinstance(x, list | tuple) for x in value):
        return mq.checks.each(_count)(value)
    triples = sorted(mq.checks.each(_triple)(value))
    if len({triple[:2] for triple in triples}) < len(triples):
        raise ValueError("give each link once")
    return tuple(triples)


def _triple(value: Any) -> tuple[int, ...]:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise ValueError("give a link's left node, its right node and its rounds")
    return tuple(map(_count, value))


def checked_rule(value: Any) -> str | mq.Operation:
    """Accept the name of a rule, or an operation of the user's own."""
    if isinstance(value, mq.Operation) or (isinstance(value, str) and value in RULES):
        return value
    raise ValueError(f"give one of {', '.join(RULES)}, or in Python an mq.Operation")


def checked_cutoff(value: Any) -> int | None:
    """Accept a number of steps, or none."""
    return None if value is None or value == math.inf else _count(value)


class TreeOperations:
    """Every operation of a tree with distillation, as a `Join` without the memories' noise."""

    def __init__(self, model: mq.Model, tree: mq.SwapTree) -> None:
        self.model, self.tree = model, tree
        distill = model.bundled("distill")
        self.operation = operation_named(model.bundled("distill_rule"))
        self.attempt_times = model.bundled("attempt_time") or 1
        travel = model.bundled("travel_time") or 1
        self._news = mq.News(travel, model.bundled("gate_time") or 0)
        self._confirms = model.bundled("signals") == "every"
        self._pauses = self._confirms or bool(model.options.get("cc"))
        self._cutoffs = model.bundled("distill_cutoff")
        self._swap_window = mq.checks.one_per(
            "height of the tree", tree.height, "cutoff", model.options.get("cutoff")
        )
        self._by_span: dict[tuple[int, int], int] = {}
        self._by_height: tuple[int, ...] = (0,) * (tree.height + 1)
        if isinstance(distill, int):
            self._by_height = distill, *self._by_height[1:]
        elif isinstance(distill[0], int):
            self._by_height = self._checked_heights(distill)
        else:
            self._by_span = {self._checked_span(left, right): n for left, right, n in distill}
        self._rounds_below = [0, *accumulate(self._by_height)]
        alike = self._news.uniform and isinstance(self.attempt_times, int)
        self.uniform = alike and not self._by_span
        self.most_rounds = max([self._rounds_below[-1], *self._by_span.values()])
        if self.most_rounds > (limit := mq.current_limits().joins):
            raise mq.TooLargeError(
                f"distill asks for {self.most_rounds:,} rounds, and the limit `joins` is "
                f"{limit:,}. Each round doubles the copies, so give a few."
            )
        self._check_cutoffs()

    def rounds(self, left: int, right: int, height: int) -> list[mq.Join]:
        """Return the rounds on one link, lowest first."""
        count = self._by_span.get((left, right), self._by_height[height])
        windows = [self._cutoffs] * count
        if isinstance(self._cutoffs, tuple):
            windows = list(self._cutoffs[self._rounds_below[height] :][:count])
        steps = self._news.of_distillation(left, right)
        join = mq.Join(
            1, steps * self._pauses, operation=self.operation, news=steps * self._confirms
        )
        return [replace(join, window=window) for window in windows]

    def attempt_time(self, segment: int) -> int:
        """Return the steps that an attempt of any copy of a segment takes."""
        times = self.attempt_times
        return times if isinstance(times, int) else times[segment]

    def swap(self, fork: mq.Fork, join: mq.Join) -> mq.Join:
        """Return a swap with its pause and its cutoff."""
        pause = self._news.of_swap(*fork[:3]) * self._pauses
        windows = [w for w in (join.window, self._swap_window(fork.height - 1)) if w is not None]
        return replace(join, pause=max(join.pause, pause), window=min(windows, default=None))

    def longest_window(self) -> int:
        """Return the longest cutoff of any swap or round."""
        rounds = self._cutoffs if isinstance(self._cutoffs, tuple) else [self._cutoffs]
        windows = [*rounds, *map(self._swap_window, range(self.tree.height))]
        return max((window or 0 for window in windows), default=0)

    def _checked_heights(self, rounds: tuple[int, ...]) -> tuple[int, ...]:
        if len(rounds) != (wanted := self.tree.height + 1):
            raise mq.MarkovqError(
                f"distill has {len(rounds)} value{'s' * (len(rounds) != 1)}; give one number, or a "
                f"list of {wanted}: one for the segments' links, then one per height of the tree, "
                f"such as {[*rounds, *[0] * wanted][:wanted]}. For single links, give triples such "
                "as [[0, 1, 2]]."
            )
        return rounds

    def _checked_span(self, left: int, right: int) -> tuple[int, int]:
        """Walk down to the link, so that a million segments need no list of links."""
        tree, start = self.tree, 0
        while tree.children and (start, start + tree.segments) != (left, right):
            node = start + tree.children[0].segments
            if left < node < right or not start <= left < right <= start + tree.segments:
                break
            tree, start = (tree.children[0], start) if right <= node else (tree.children[1], node)
        if (start, start + tree.segments) == (left, right):
            return left, right
        near = [(start, start + tree.segments)]
        if tree.children:
            fork = tree.fork_at(start)
            near += [(fork.left, fork.node), (fork.node, fork.right)]
        raise mq.MarkovqError(
            f"distill names ({left}, {right}), which is no link of the swap tree. Give the left "
            "and right node of a segment or of a swap's link, such as "
            f"{', '.join(map(str, near))}; or give a scheme that makes that link."
        )

    def _check_cutoffs(self) -> None:
        if not isinstance(self._cutoffs, tuple):
            return
        if self._by_span:
            raise mq.MarkovqError(
                "distill_cutoff is a list, but distill names single links, whose rounds have no "
                "common order. Give one distill_cutoff, or give distill as a list by height."
            )
        what = "round of distillation, lowest first"
        mq.checks.one_per(what, self._rounds_below[-1], "distill_cutoff", self._cutoffs)
