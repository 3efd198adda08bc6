"""Sample waiting times by running a protocol's own rules, one run at a time and with no chain."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from markovq.errors import AccuracyError, MarkovqError, PluginError, TooLargeError, warn
from markovq.numeric.kinds import is_symbolic
from markovq.progress import shown_by, task
from markovq.repeater.explicit.explorer import explore
from markovq.repeater.model.state import Link, State
from markovq.repeater.protocol import Protocol
from markovq.size_limits import limits

LONG_SECONDS = 3600
"""A simulation expected to take longer than this says so."""

_MOVES_PER_STEP = 100_000
_STEPS_PER_GLANCE = 2_048


def simulate(protocol: Protocol, runs: int, rng: np.random.Generator) -> np.ndarray:
    """Return the waiting times of independent runs."""
    walker = _Walker(protocol, random.Random(int(rng.integers(2**63))).random)
    times = np.empty(runs, np.int64)
    with task("Simulating") as update:
        pace, patience = _Pace(runs, update), 20_000
        for run in range(runs):
            state, steps, ticks = protocol.start, 0, 0
            while state.phase != "delivered":
                state, wait = walker.step(state)
                steps, ticks = steps + wait, ticks + 1
                pace.tick(run)
                if ticks >= patience:
                    _refuse_if_stuck(protocol, state, ticks // 10)
                    patience *= 2
            if steps >= 2**63:
                raise AccuracyError(f"A run took {steps:.1e} steps, too many for an integer array.")
            times[run] = steps
    return times


def _refuse_if_stuck(protocol: Protocol, state: State, effort: int) -> None:
    """Look ahead of a long run, with a share of the effort that it has cost already."""
    try:
        with limits(states=min(effort, 200_000), edges=5 * effort), shown_by(None):
            ahead = explore([state], protocol.outcomes, fan_out=protocol.fan_out).states
    except TooLargeError:
        return
    if not any(other.phase == "delivered" for other in ahead):
        raise _stuck(protocol, state)


def _stuck(protocol: Protocol, state: State) -> MarkovqError:
    return MarkovqError(
        f"From the state {protocol.name(state)} no link is ever delivered, "
        "so this run would never end. Check the rules."
    )


def warn_of_length(seconds: float, at_least: bool = False) -> None:
    """Say that a simulation will take hours."""
    span = f"{seconds / 3600:.1f} hours" if seconds < 172_800 else f"{seconds / 86_400:,.0f} days"
    warn(
        f"This simulation will take {'more than' if at_least else 'about'} {span}. "
        "Ask for fewer runs, or solve the model if it is small or a tree."
    )


class _Walker:
    def __init__(self, protocol: Protocol, uniform: Callable[[], float]) -> None:
        self.protocol, self.uniform = protocol, uniform
        self.plan = lru_cache(2**15)(self._plan)
        self.made = lru_cache(2**15)(protocol.made)
        self.swaps = lru_cache(2**15)(lambda state: list(protocol.outcomes(state)))

    def step(self, state: State) -> tuple[State, int]:
        """Return the state before the next step that can change something, and the time to it."""
        slots, idle_rate = self.plan(state)
        uniform, wait = self.uniform, 1
        if idle_rate is None:
            links = [link for link, p, _ in slots if uniform() < p]
        else:
            # Nothing changes until a link is made, so skip to that step. Picture each slot as a
            # Poisson process: the first event falls at time t, and the others have the step's rest.
            t = -math.log1p(-uniform()) / idle_rate
            wait += int(t)
            first = _pick([(rate / idle_rate, i) for i, (*_, rate) in enumerate(slots)], uniform())
            rest = wait - t if t < 2**30 else uniform()  # a huge t has lost its fraction
            links = [
                link
                for i, (link, _, rate) in enumerate(slots)
                if i == first[1] or uniform() < -math.expm1(-rate * rest)
            ]
        state = self.made(state, tuple(links))
        for _ in range(_MOVES_PER_STEP):
            if state.phase == "swap":
                state = self.pick(self.swaps(state))[1]
            elif state.phase == "end":
                state = self.protocol.sample_end(state, self.pick)
            else:
                return state, wait
        raise PluginError(
            f"A step never ends: some rule's `act` goes round through {self.protocol.name(state)}."
        )

    def pick(self, weighted: Sequence[Any]) -> Any:
        return _pick(weighted, self.uniform()) if len(weighted) > 1 else weighted[0]

    def _plan(self, state: State) -> tuple[list[tuple[Link, float, float]], float | None]:
        """Return each free slot's link, chance and rate; and the total rate if it idles."""
        slots = []
        for segment, count, chance in self.protocol.free(state):
            p = _as_float(chance)
            rate = -math.log1p(-p) if p < 1 else math.inf
            slots += [(self.protocol.new_link(segment), p, rate)] * count
        total = sum([rate for _, _, rate in slots])
        if total > 1 or self.protocol.made(state, ()) != state:
            return slots, None
        if not total:
            raise _stuck(self.protocol, state)
        return slots, total


def _pick(weighted: Sequence[Any], chance: float) -> Any:
    for item in weighted:
        chance -= _as_float(item[0])
        if chance < 0:
            return item
    return weighted[-1]


def _as_float(value: Any) -> float:
    if type(value) is not float and is_symbolic(value):
        raise MarkovqError(f"A simulation needs numbers, not the symbols of {value}.")
    return float(value)


class _Pace:
    """Reports progress, and warns once, as soon as it is clear that the runs will take hours."""

    def __init__(self, runs: int, update: Callable[[float, float | None], None]) -> None:
        self.runs, self.update = runs, update
        self.begun, self.steps, self.warned = time.perf_counter(), 0, False

    def tick(self, done: int) -> None:
        self.steps += 1
        if self.steps % _STEPS_PER_GLANCE:
            return
        self.update(done, self.runs)
        elapsed = time.perf_counter() - self.begun
        expected = elapsed * self.runs / (done + 1)
        if elapsed > 1 and expected > LONG_SECONDS and not self.warned:
            self.warned = True
            warn_of_length(expected, at_least=done < 3)
