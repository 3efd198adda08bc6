"""A deadline: if no link is delivered in time, the whole repeater starts over."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import markovq as mq

_CLOCK = "steps toward the deadline"


class Deadline(mq.Rule):
    """Counts the steps, and returns to the first state at the end of the last one."""

    order = math.inf  # no other rule changes the first state afterwards
    data = {_CLOCK: 0}

    def __init__(self, steps: int) -> None:
        self.steps = steps

    def generated(self, state: mq.State) -> mq.State:
        return state.set(_CLOCK, state.get(_CLOCK) + 1)

    def after_delivery(self, state: mq.State, link: mq.Link) -> mq.State:
        return state.set(_CLOCK, 0)

    def end(self, state: mq.State) -> Iterator[mq.Draw]:
        if state.get(_CLOCK) >= self.steps:
            yield mq.Draw.surely(mq.StartOver())

    def label(self, state: mq.State) -> str:
        return f"t={state.get(_CLOCK)}" if state.get(_CLOCK) else ""

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, time_limit=self.steps)


def _steps_or_none(value: object) -> int | None:
    return None if value == math.inf else mq.checks.whole(1)(value)


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    text = "Start the whole repeater over after this many steps without a delivery."
    seconds = "The deadline in seconds instead, over a route or a fibre."
    return [
        mq.Option("deadline", text, check=_steps_or_none, yields=True),
        mq.Option("deadline_seconds", seconds, yields=True, seconds_of="deadline"),
    ]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    steps = model.bundled("deadline")
    return [] if steps is None else [Deadline(steps)]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"deadline": 4}]
