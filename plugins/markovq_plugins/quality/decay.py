"""How links start out and decay, in the form that the tree engine takes."""

from __future__ import annotations

import math
from dataclasses import replace

import markovq as mq


class Decay(mq.Rule):
    """A stored link (l, r) is scaled by exp(-1/t_l - 1/t_r) in each step."""

    def __init__(self, model: mq.Model) -> None:
        werner, time = model.options["werner"], model.options["coherence_time"]
        werner, time = 1.0 if werner is None else werner, math.inf if time is None else time
        segments = model.segments
        self._werner = mq.checks.one_per("segment", segments, "werner", werner)
        self._time = mq.checks.one_per("node", segments + 1, "coherence_time", time)
        self.uniform = not isinstance(werner, tuple) and not isinstance(time, tuple)
        self.is_absent = time == math.inf
        # Each segment lends the delivered link exactly one new link.
        self.undecayed = math.prod(werner) if isinstance(werner, tuple) else werner**segments

    def rate(self, left: int, right: int) -> float:
        """Return the decay per step of a link between two nodes."""
        return float(1 / self._time(left) + 1 / self._time(right))

    def leaf(self, segment: int, leaf: mq.Leaf) -> mq.Leaf:
        return replace(leaf, werner=self._werner(segment))

    def join(self, fork: mq.Fork, join: mq.Join) -> mq.Join:
        rates = self.rate(fork.left, fork.node), self.rate(fork.node, fork.right)
        return replace(join, decay=rates)
