"""A repeater's outline and numbers as arrays of records, on which the event loop works."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from markovq.repeater.methods.simulation.blocks import too_long_for_integers
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.parameters import Model

NEVER = 2**63 - 1024
"""The step of a timer that is not set. A float holds it exactly."""
NONE = -1
TREE, PAIRS, ROWS = range(3)
LEFT, RIGHT = range(2)
AT_ONCE, EVERY, ENDS = range(3)

_MOST_SLOTS = 2**22


def _record(whole: str, real: str = "") -> np.dtype:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype((np.record, fields), align=True)


_RULES = _record(
    "segments swaps expiry expires_all has_windows pauses frees_inner time_limit keeps_running "
    "heads timed pauses_slots confirmation gate_time segment_timers expiry_timers"
)
_RUN = _record("now deadline delivered_at done over made used spare")
_SEGMENT = _record("free paused attempt_time", "rate rest")
_NODE = _record("left right window position", "chance decay_x decay_z")
_LINK = _record("born stored next_spare is_made ready", "decay_x decay_z")
_END = _record("node before after")
_DELIVERY = _record("wait", "decay_x decay_z")


class Machine(NamedTuple):
    """A repeater in motion."""

    rules: Any
    """The outline. `heads` is the place in `ends` at which the heads of the queues begin.

    It is `timed` if attempts or news take time. Each slot then has its own next link.
    """
    run: Any
    """The clock, the deliveries `done`, whether the run is `over`, and the first `spare` link."""
    segments: Any
    """A segment is `paused` up to that step. After its next link, `rest` of the step remains."""
    nodes: Any
    """In a tree, `left`, `right` and `window` are those of the node's fork. A message takes the
    difference of two nodes' `position`."""
    links: Any
    """A link's age counts from `born`, and its decays are summed up to the step `stored`.

    A timed link is *awaited* until the step `ready`: before it `is_made`, and while unconfirmed.
    """
    ends: Any
    """Link k has the ends 2k + LEFT and 2k + RIGHT. At each node, the left ends form one queue
    and the right ends another. A queue is a ring, with a spare end as its head. The left ends of
    the awaited links form a third ring at each node."""
    timers: Any
    """A binary tree of minima. Its leaves are the timers of the awaited links, of the segments
    from `segment_timers` on, and of the links' expiry from `expiry_timers` on."""
    active: Any
    """The segments that have made a link in this step."""
    deliveries: Any
    """The steps before each delivery, and its link's summed decays."""


def can_run(model: Model, outline: Outline) -> bool:
    """Whether the event loop defines this combination. Those of the bundled plugins all are."""
    several, windows = outline.slots > 1, outline.windows is not None
    return not (
        not 0 < model.segments * outline.slots <= _MOST_SLOTS
        or (outline.swaps == "tree" and model.tree is None)
        or (several and (outline.swaps == "rows" or outline.frees_inner or windows))
        or (
            outline.frees_inner and (outline.pauses or _is_timed(outline) or outline.expiry is None)
        )
        or (windows and (outline.swaps != "tree" or outline.expiry is not None))
    )


def _is_timed(outline: Outline) -> bool:
    return outline.attempt_times != 1 or outline.pauses_slots or outline.confirmation is not None


class Blueprint:
    """Builds machines for one repeater. What they only read, they share."""

    def __init__(self, model: Model, outline: Outline, keeps_running: bool = False) -> None:
        n, noise = model.segments, model.noise
        self.capacity = n * outline.slots
        """The most links that can exist at once."""
        self.fresh = np.array(noise.delivered(n))
        """The x, y and z of a delivered link that was never stored."""
        self._rules = rules = np.zeros(1, _RULES)
        rules["segments"], rules["heads"] = n, 2 * self.capacity
        rules["swaps"] = {"tree": TREE, "pairs": PAIRS, "rows": ROWS}[outline.swaps]
        rules["expiry"], rules["time_limit"] = _steps(outline.expiry), _steps(outline.time_limit)
        rules["expires_all"], rules["has_windows"] = outline.expires_all, bool(outline.windows)
        rules["pauses"], rules["frees_inner"] = outline.pauses, outline.frees_inner
        rules["keeps_running"] = keeps_running
        expires = outline.expiry is not None or bool(outline.windows)
        rules["timed"], rules["pauses_slots"] = _is_timed(outline), outline.pauses_slots
        rules["confirmation"] = {None: AT_ONCE, "every": EVERY, "ends": ENDS}[outline.confirmation]
        rules["gate_time"] = _duration(outline.news.gate_time)
        awaited = _is_timed(outline) * self.capacity
        rules["segment_timers"], rules["expiry_timers"] = awaited, awaited + n
        self._leaves = 1 << (awaited + n + expires * self.capacity - 1).bit_length()

        self._segments = np.zeros(n, _SEGMENT)
        self._segments["free"] = outline.slots
        times = outline.attempt_times
        self._segments["attempt_time"] = [
            *map(_duration, [times] if isinstance(times, int) else times)
        ]
        self._segments["rate"] = [rate_of(float(model.p(i)) or 1e-300) for i in range(n)]

        self._nodes = nodes = np.zeros(n + 1, _NODE)
        nodes["left"], nodes["window"] = NONE, NEVER
        nodes["position"] = [_duration(outline.news.distance(0, i)) for i in range(n + 1)]
        nodes["chance"][1:n] = [float(model.a(i)) for i in range(1, n)]
        nodes["decay_z"] = [noise.depolarising(i) for i in range(n + 1)]
        nodes["decay_x"] = nodes["decay_z"] + [noise.dephasing(i) for i in range(n + 1)]
        for left, node, right, height in model.tree.forks() if model.tree else ():
            nodes["left"][node], nodes["right"][node] = left, right
            if outline.windows:
                nodes["window"][node] = _steps(outline.windows[height - 1])

    def machine(self, deliveries: int) -> Machine:
        """Return a machine without links, which is to make so many deliveries."""
        run, first = np.zeros(1, _RUN), 2 * self.capacity
        run["over"], run["spare"] = True, NONE
        ends = np.zeros(first + 3 * len(self._nodes), _END)
        ends["before"][first:] = ends["after"][first:] = np.arange(first, len(ends))
        return Machine(
            self._rules[0],
            run[0],
            self._segments.copy(),
            self._nodes,
            np.zeros(self.capacity, _LINK),
            ends,
            np.full(2 * self._leaves, NEVER),
            np.zeros(len(self._segments), np.int64),
            np.zeros(deliveries, _DELIVERY),
        )

    @staticmethod
    def empty_machine() -> Machine:
        """Return the smallest machine, whose types are those of any other."""
        return Blueprint(Model(1, 1, 1, "", None, {}), Outline("pairs")).machine(0)


def as_objects(machine: Machine) -> Machine:
    """Return a machine in Python's own lists and objects, on which uncompiled code is faster."""

    def converted(part: Any) -> Any:
        if (names := part.dtype.names) is None:
            return part.tolist()
        rows = np.atleast_1d(part).tolist()
        records = [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in rows]
        return records if part.ndim else records[0]

    return Machine(*map(converted, machine))


def rate_of(chance: float) -> float:
    """Return the rate of a Poisson process that has an event in one step with this chance."""
    return -math.log1p(-chance) if chance < 1 else math.inf


def _steps(count: int | None) -> int:
    return NEVER if count is None else min(count, NEVER)


def _duration(steps: int) -> int:
    if steps > NEVER // 4:  # the loop adds a few of them
        raise too_long_for_integers()
    return steps
