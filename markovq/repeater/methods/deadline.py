"""A deadline as one more renewal, on top of any method: it needs only the law of its own steps."""

from __future__ import annotations

from markovq.distribution.deadline import WithDeadline as WithDeadline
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
