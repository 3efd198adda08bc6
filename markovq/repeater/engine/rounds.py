"""One round of a join, from the laws A and B of its children, and the wait that follows from it.

With the window m, the links meet at step k with the probability

    met(k) = A(k) P(k - m <= B <= k) + B(k) P(k - m <= A < k),

and the earlier one expires at step k with A(k - m) P(B > k) + B(k - m) P(A > k). A round fails if
a link expires, or if they meet and the swap fails, which adds the pause. For link quality the same
`met` is formed from laws weighted by the Werner parameter, and the waiting link decays.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from markovq.errors import AccuracyError
from markovq.repeater.engine.renewal.equation import Asymptote, Law
from markovq.repeater.engine.renewal.solving import renew
from markovq.repeater.engine.tables.convolution import running_sum
from markovq.repeater.engine.tables.fitting import Precision, tabulate
from markovq.repeater.engine.tables.forms import Array, Table
from markovq.repeater.model.joins import Join, Leaf

_LONGEST = 1e280  # probabilities of single steps must stay well above the smallest float
_ROUNDING = 1e-14
_EXPOSED = 1e3  # the factor on small errors from which they need care


class Unresolved(Exception):
    """Links meet so rarely that it takes a finer `Precision` to tell how often."""

    def __init__(self, exposure: float) -> None:
        self.exposure = exposure


@dataclass(eq=False)
class Wait:
    """The time to a subtree's link: some failed rounds, then the one that succeeds."""

    last: Table
    """The law of the round that succeeds."""
    failed: Table | None
    """The probability that a round fails and takes k steps, pause included."""
    chance: float
    """The probability that a round succeeds."""
    precision: Precision
    werner: float = 1.0
    """The mean Werner parameter of the link."""
    weighted: Table | None = None
    """The law `last`, weighted by the Werner parameter, where that depends on the time."""
    error: float = 0.0
    """The estimated relative error of the mean."""
    geometric: bool = False
    """Whether every round takes one step."""
    _tables: dict[tuple[Table, float], tuple[Table, float]] = field(default_factory=dict)

    @cached_property
    def mean(self) -> float:
        lost = self.failed.moment(1) / self.chance if self.failed else 0.0
        return self.last.moment(1) + lost

    def law(self, last: Table, until: float = math.inf) -> Law:
        """Return the law of the whole time, if the round that succeeds has the law `last`."""
        if self.geometric and self.failed:
            rate = -math.log1p(-self.chance)
            return Law(last.scaled(self.chance), Asymptote(math.log(self.chance) + rate, rate))
        return renew(last, self.failed, self.chance, self.precision, until)

    def table(self, last: Table, until: float) -> tuple[Table, float]:
        """Return `law` as one table that is right below `until`, and the probability left out."""
        if self.mean > _LONGEST:
            raise beyond_floats()
        if until > 4 * self.mean:
            until = math.inf
        if (last, until) not in self._tables:
            table = self.law(last, until).table(self.precision)
            if table.stop == until:
                self._tables[last, until] = table, max(0.0, 1 - table.total)
            else:
                if last is self.last:
                    self.error += abs(table.moment(1) / table.total / self.mean - 1)
                self._tables[last, until] = table.scaled(1 / table.total), 0.0
        return self._tables[last, until]


def beyond_floats() -> AccuracyError:
    """Return the error for a wait that floats cannot hold."""
    return AccuracyError(
        f"The mean waiting time is above {_LONGEST:.0e} steps, at the end of the range of floats. "
        "Use fewer segments, a larger p or a, or a longer cutoff."
    )


def leaf_wait(leaf: Leaf, precision: Precision) -> Wait:
    """Return the wait for one segment."""
    p = float(leaf.p)
    if p * _LONGEST < 1:
        raise beyond_floats()
    step = Array(np.ones(1), 1)
    failed = step.scaled(float(1 - leaf.p)) if p < 1 else None
    return Wait(step, failed, p, precision, float(leaf.werner), geometric=True)


def join_wait(join: Join, left: Wait, right: Wait, precision: Precision, quality: bool) -> Wait:
    """Return the wait for a join, and with `quality` its Werner parameter too."""
    window = math.inf if join.window is None or join.window > _LONGEST * 1e9 else float(join.window)
    # The slower child matters only for as long as the faster one's link can last.
    faster, slower = sorted([left, right], key=lambda child: child.mean)
    if faster.mean * max(1, slower.mean / (2 * window + 1)) > _LONGEST * 1e10:
        raise beyond_floats()  # about the new mean; its probabilities would underflow
    until = {slower: faster.table(faster.last, math.inf)[0].stop + window, faster: math.inf}
    (a, a_beyond), (b, b_beyond) = (c.table(c.last, until[c]) for c in (left, right))

    # Look at a bound first: values below the floor are noise, which is slow to tabulate.
    usual = min(1, (2 * window + 1) / slower.mean)
    attainable = precision
    if until[slower] < slower.mean:
        in_time = (a if slower is left else b).atoms_below(until[slower])[1].sum()
        if (least := _exposure(usual, float(in_time), precision)) > _EXPOSED:
            attainable = replace(precision, floor=precision.floor * least)
    met = _meeting(a, b, window, (0.0, 0.0), attainable)
    expired = _expiry(a, a_beyond, b, b_beyond, window, precision)
    exposure = _exposure(usual, met.total, precision) if expired else 1.0
    total = met.total + (expired.total if expired else 0.0)  # one, but for rounding
    chance = float(join.a) * met.total / total
    if chance * _LONGEST < 1:
        raise beyond_floats()

    failed = expired.scaled(1 / total) if expired else None
    if join.a != 1:
        lost = met.scaled(float(1 - join.a) / total, join.pause)
        failed = _added(failed, lost, precision) if failed else lost
    wait = Wait(met.scaled(1 / met.total), failed, chance, precision)
    if not wait.mean <= _LONGEST * 1e20:
        raise beyond_floats()

    # The mean of a round moves with its children's, and as their product if they seldom meet.
    shares = [child.mean / (left.mean + right.mean) for child in (left, right)]
    carried = shares[0] * left.error + shares[1] * right.error
    inherited = met.total * carried + (1 - met.total) * (left.error + right.error)
    noise = max(a.noise, b.noise) * (exposure if exposure > _EXPOSED else 1)
    wait.error = inherited + abs(total - 1) + noise + _ROUNDING

    wait.werner = left.werner * right.werner
    if quality and wait.werner and (any(join.decay) or left.weighted or right.weighted):
        a, b = (c.table(c.weighted or c.last, until[c])[0] for c in (left, right))
        weighted = _meeting(a, b, window, join.decay, attainable)
        kept = min(1.0, max(0.0, weighted.total / met.total))
        wait.werner *= kept
        wait.weighted = weighted.scaled(1 / weighted.total) if weighted.total > 1e-300 else None
    return wait


def _exposure(usual: float, chance: float, precision: Precision) -> float:
    """Return how much errors in the children's smallest values count against the chance to meet."""
    exposure = usual / max(chance, 1e-305)
    if exposure > _EXPOSED and (not precision.strict or exposure * precision.floor > 1e-13):
        raise Unresolved(exposure)
    return exposure


def _meeting(
    a: Table, b: Table, window: float, decay: tuple[float, float], precision: Precision
) -> Table:
    stop = min(max(a.stop, b.stop), min(a.stop, b.stop) + window)
    start = min(max(a.start, b.start), stop - 1)
    same = a is b and decay[0] == decay[1]
    a_waits = running_sum(a, window, decay[0], stop, precision)
    b_waits = a_waits if same else running_sum(b, window, decay[1], stop, precision)

    def met(k: np.ndarray) -> np.ndarray:
        a_now = a(k)
        if same:
            return a_now * (2 * a_waits(k) - a_now)
        b_now = b(k)  # both running sums count a tie, so each gives up half of it
        return a_now * (b_waits(k) - b_now / 2) + b_now * (a_waits(k) - a_now / 2)

    return tabulate(met, start, stop, [(t, 0) for t in (a, b, a_waits, b_waits)], precision)


def _expiry(
    a: Table, a_beyond: float, b: Table, b_beyond: float, window: float, precision: Precision
) -> Table | None:
    start = min(a.start, b.start) + window
    stop = min(max(a.stop, b.stop), min(a.stop, b.stop) + window)
    if start >= stop:
        return None
    a_later = a.survival(a_beyond)
    b_later = a_later if a is b else b.survival(b_beyond)

    def expired(k: np.ndarray) -> np.ndarray:
        first = a(k - window) * b_later(k)
        return 2 * first if a is b else first + b(k - window) * a_later(k)

    table = tabulate(expired, start, stop, [(a, 0), (b, 0), (a, window), (b, window)], precision)
    return table if table.total > 0 else None


def _added(a: Table, b: Table, precision: Precision) -> Table:
    start, stop = min(a.start, b.start), max(a.stop, b.stop)
    return tabulate(lambda k: a(k) + b(k), start, stop, [(a, 0), (b, 0)], precision)
