"""Attempts that take several steps, and pauses that concern single slots."""

from __future__ import annotations

from dataclasses import replace

import markovq as mq

_UNDER_WAY = "attempts under way"


class Attempts(mq.Rule):
    """Keeps a pair (segment, steps until its attempt ends) for each slot in the midst of one.

    With `news`, a failed swap pauses the slots that its links held: their next attempts end that
    much later. While another rule stops a whole segment, its attempts stand still.
    """

    order = 100  # a rule that builds a new `Leaf` or `Join` must not drop the times
    data = {_UNDER_WAY: ()}

    def __init__(self, times: int | tuple[int, ...], news: mq.News | None) -> None:
        self.times, self.news = times, news
        self.uniform = isinstance(times, int) and (news is None or news.uniform)

    def _time(self, segment: int) -> int:
        return self.times if isinstance(self.times, int) else self.times[segment]

    def attempts_ending(self, state: mq.State, segment: int, count: int) -> int:
        waits = _waits(state, segment)
        return count - len(waits) if self._time(segment) == 1 else waits.count(1)

    def attempts_advanced(self, state: mq.State, busy: tuple[int, ...]) -> mq.State:
        slots = list(state.get(_UNDER_WAY))
        for segment in set(busy):
            count = busy.count(segment)
            slots += [(segment, self._time(segment))] * (count - len(_waits(state, segment)))
        slots = [(i, steps - (i in busy or steps > self._time(i))) for i, steps in slots]
        return _with(state, [(i, steps) for i, steps in slots if steps not in (0, self._time(i))])

    def swapped(self, state: mq.State, run: tuple[mq.Link, ...], ok: bool) -> mq.State:
        if ok or self.news is None:
            return state
        pause = self.news.of_run(run)
        held = [(i, pause + self._time(i)) for i in range(run[0].left, run[-1].right)]
        return _with(state, [*state.get(_UNDER_WAY), *held])

    def restarted(self, state: mq.State, left: int, right: int) -> mq.State:
        return _with(state, [slot for slot in state.get(_UNDER_WAY) if not left <= slot[0] < right])

    def label(self, state: mq.State) -> str:
        return ""

    def mark(self, state: mq.State, segment: int) -> str:
        return ",".join(map(str, _waits(state, segment)))

    def leaf(self, segment: int, leaf: mq.Leaf) -> mq.Leaf:
        return replace(leaf, attempt_time=self._time(segment))

    def join(self, fork: mq.Fork, join: mq.Join) -> mq.Join:
        pause = self.news.of_swap(fork.left, fork.node, fork.right) if self.news else 0
        return replace(join, pause=max(join.pause, pause))

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        outline = replace(outline, attempt_times=self.times)
        return replace(outline, pauses_slots=True, news=self.news) if self.news else outline


def _waits(state: mq.State, segment: int) -> list[int]:
    return [steps for i, steps in state.get(_UNDER_WAY) if i == segment]


def _with(state: mq.State, slots: list[tuple[int, int]]) -> mq.State:
    return state.set(_UNDER_WAY, tuple(sorted(slots)))
