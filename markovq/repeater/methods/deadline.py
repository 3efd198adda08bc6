"""A deadline as one more renewal, on top of any method: it needs only the law of its own steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from markovq.distribution.base import Distribution
from markovq.distribution.rounds import Round, Rounds
from markovq.repeater.model.outline import Outline
from markovq.repeater.protocol import Protocol


def without_deadline(protocol: Protocol) -> tuple[Protocol, int | None]:
    """Return the protocol that runs until the deadline, and that deadline.

    A scheme that may read the clock keeps it in the state, and so gets (protocol, None).
    """
    outlines = [(rule, x) for rule in protocol.rules if (x := protocol.outline_of(rule))]
    clocks = [
        (rule, x.time_limit) for rule, x in outlines if x.time_limit and _only(x, "time_limit")
    ]
    blind = protocol.outline_of(protocol.scheme) or protocol.scheme.spans_only
    if len(clocks) != 1 or not blind:
        return protocol, None
    ((clock, steps),) = clocks
    # A link of step 1 lasts until step expiry + 1, so a cutoff that long discards nothing in time;
    # unless the repeater keeps running, where links outlive the clock's restart.
    idle = [
        rule
        for rule, x in outlines
        if x.expiry is not None and x.expiry + 1 >= steps and _only(x, "expiry", "expires_all")
    ]
    gone = {id(rule) for rule in (clock, *([] if protocol.running else idle))}
    return protocol.replace(rules=[rule for rule in protocol.rules if id(rule) not in gone]), steps


def _only(outline: Outline, *fields: str) -> bool:
    """Whether the rule with this outline does nothing else."""
    return outline == Outline(**{name: getattr(outline, name) for name in fields})


class WithDeadline(Rounds):
    """The wait `inner`, begun afresh whenever it has lasted `steps` steps."""

    def __init__(
        self, inner: Distribution, steps: int, fallback: Callable[[], Distribution]
    ) -> None:
        self._inner = inner
        pmf, cdf, sf = (partial(_from_step_1, f) for f in (inner.pmf, inner.cdf, inner.sf))
        round_ = Round(math.inf, steps - 1, pmf, cdf, sf)
        super().__init__(round_, f"{inner.method}, with a deadline", fallback)
        self.error += inner._cdf_error(steps) / round_.success

    def _first_step(self) -> float:
        return self._inner._support()[0]


def _from_step_1(f: Callable[[np.ndarray], np.ndarray], delay: np.ndarray) -> np.ndarray:
    return np.asarray(f(delay + 1), float)
