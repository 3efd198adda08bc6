"""The two usual rounds of distillation, as maps that are bilinear in (1, x, y, z) of the copies.

Each returns its chance, and then the new x, y and z times that chance.
"""

from __future__ import annotations

from functools import cache

import markovq as mq


def bbpssw(one: mq.Correlations, other: mq.Correlations) -> tuple[float, ...]:
    """The protocol of Bennett et al., which first turns each copy into a Werner state."""
    w1, w2 = one.werner, other.werner
    werner = (w1 + w2 + 4 * w1 * w2) / 6
    return (1 + w1 * w2) / 2, werner, werner, werner


def dejmps(one: mq.Correlations, other: mq.Correlations) -> tuple[float, ...]:
    """The protocol of Deutsch et al., which keeps the three correlations apart."""
    (x1, y1, z1), (x2, y2, z2) = one, other
    return (1 + y1 * y2) / 2, (x1 * x2 + z1 * z2) / 2, (x1 * z2 + z1 * x2) / 2, (y1 + y2) / 2


RULES = {"bbpssw": bbpssw, "dejmps": dejmps}


@cache  # made on first use, so that loading the plugin costs nothing
def _named(name: str) -> mq.Operation:
    return mq.Operation(RULES[name])


def operation_named(rule: str | mq.Operation | None) -> mq.Operation:
    """Return the operation that a value of `distill_rule` stands for."""
    return rule if isinstance(rule, mq.Operation) else _named(rule or "bbpssw")
