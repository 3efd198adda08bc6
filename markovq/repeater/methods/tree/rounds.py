"""One round of a join, from the laws of its children, and the wait that follows from it.

A round fails if a link expires, or if the links meet and the operation fails, which adds the pause.
Rounds repeat until one succeeds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from markovq.errors import AccuracyError, MarkovqError
from markovq.repeater.methods.tree.meetings import Meetings, Mixture, expiry, terms_of
from markovq.repeater.methods.tree.renewal.equation import Asymptote, HeadAndTail
from markovq.repeater.methods.tree.renewal.solving import renew
from markovq.repeater.methods.tree.tables.fitting import Precision, added, difference
from markovq.repeater.methods.tree.tables.forms import Array, Table
from markovq.repeater.model.joins import Join, Leaf
from markovq.repeater.model.noise import Correlations

LONGEST = 1e280
"""The largest mean: the probabilities of single steps must stay well above the smallest float."""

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
    weighted: tuple[Mixture, ...] = ()
    """The law `last`, weighted by the link's x, y and z, if those were asked for."""
    error: float = 0.0
    """The estimated relative error of the mean."""
    geometric: bool = False
    """Whether every round takes one step."""
    _tables: dict[tuple[Table, float], tuple[Table, float]] = field(default_factory=dict)

    @cached_property
    def mean(self) -> float:
        lost = self.failed.moment(1) / self.chance if self.failed else 0.0
        return self.last.moment(1) + lost

    @property
    def correlations(self) -> Correlations:
        """The means of the link's x, y and z."""
        means = (sum(factor for factor, _ in mixture) for mixture in self.weighted)
        return Correlations._make(min(1.0, max(-1.0, float(mean))) for mean in means)

    def law(self, last: Table, until: float = math.inf) -> HeadAndTail:
        """Return the law of the whole time, if the round that succeeds has the law `last`."""
        if self.geometric and self.failed:
            rate = -math.log1p(-self.chance)
            return HeadAndTail(
                last.scaled(self.chance), Asymptote(math.log(self.chance) + rate, rate)
            )
        return renew(last, self.failed, self.chance, self.precision, until)

    def table(self, last: Table, until: float) -> tuple[Table, float]:
        """Return `law` as one table that is right below `until`, and the probability left out."""
        if self.mean > LONGEST:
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
        f"The mean waiting time is above {LONGEST:.0e} steps, at the end of the range of floats. "
        "Use fewer segments, a larger p or a, or a longer cutoff or deadline."
    )


def leaf_wait(leaf: Leaf, precision: Precision) -> Wait:
    """Return the wait for one segment."""
    p = float(leaf.p)
    if p * LONGEST < 1:
        raise beyond_floats()
    step = Array(np.ones(1), 1)
    failed = step.scaled(float(1 - leaf.p)) if p < 1 else None
    fresh = tuple(((factor, step),) for factor in leaf.factors[1:])
    return Wait(step, failed, p, precision, fresh, geometric=True)


def join_wait(join: Join, left: Wait, right: Wait, precision: Precision, quality: bool) -> Wait:
    """Return the wait for a join, and with `quality` the correlations of its link too."""
    window = math.inf if join.window is None or join.window > LONGEST * 1e9 else float(join.window)
    # The slower child matters only for as long as the faster one's link can last.
    faster, slower = sorted([left, right], key=lambda child: child.mean)
    if faster.mean * max(1, slower.mean / (2 * window + 1)) > LONGEST * 1e10:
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
    meetings = Meetings([partial(_whole, c, until[c]) for c in (left, right)], window, attainable)
    links = [[((1.0, child.last),), *child.weighted] for child in (left, right)]
    plain = (left.last, 0.0), (right.last, 0.0)
    ((meeting, met),) = meetings.mixture({plain: 1.0}) or [(0.0, a)]
    expired = expiry(a, a_beyond, b, b_beyond, window, precision)
    exposure = _exposure(usual, meeting, precision) if expired else 1.0
    total = meeting + (expired.total if expired else 0.0)  # one, but for rounding

    passing, last = _summed(meetings.mixture(terms_of(join, 0, *links)), met, precision)
    if meeting and passing <= _ROUNDING * meeting:
        raise never_succeeds(join)
    chance = float(join.a) * passing / total
    if chance * LONGEST < 1:
        raise beyond_floats()
    failed = expired.scaled(1 / total) if expired else None
    if last is met:
        rejected = meeting - passing if passing < meeting * (1 - _ROUNDING) else 0.0
        losing, lost = rejected + float(1 - join.a) * passing, met
    else:
        losing, lost = _summed(((meeting, met), (-chance * total, last)), met, precision)
    if losing > (0 if last is met else _ROUNDING * meeting):
        lost = lost.scaled(losing / total, join.pause)
        failed = added(failed, lost, precision) if failed else lost
    wait = Wait(last, failed, min(chance, 1.0), precision)
    if not wait.mean <= LONGEST * 1e20:
        raise beyond_floats()

    # The mean of a round moves with its children's, and as their product if they seldom meet.
    shares = [child.mean / (left.mean + right.mean) for child in (left, right)]
    carried = shares[0] * left.error + shares[1] * right.error
    inherited = meeting * carried + (1 - meeting) * (left.error + right.error)
    noise = max(a.noise, b.noise) * (exposure if exposure > _EXPOSED else 1)
    wait.error = inherited + abs(total - 1) + noise + _ROUNDING * meeting / passing

    if quality:
        results = [meetings.mixture(terms_of(join, c, *links)) for c in (1, 2, 3)]
        wait.weighted = tuple(
            tuple((factor / passing * kept, table) for factor, table in mixture)
            for mixture, kept in zip(results, join.factors[1:], strict=True)
        )
    return wait


def never_succeeds(join: Join) -> MarkovqError:
    """Return the error for an operation that rejects the links that it gets."""
    return MarkovqError(
        f"The operation {join.operation.name} never succeeds on the links that it gets, so the "
        "wait has no end. Check its chance: a perfect link is (1, 1, 1)."
    )


def _whole(child: Wait, until: float, last: Table) -> Table:
    return child.table(last, until)[0]


def _summed(mixture: Mixture, default: Table, precision: Precision) -> tuple[float, Table]:
    """Return a mixture that is nowhere negative as its sum and one law."""
    if len(mixture) < 2:
        return mixture[0] if mixture else (0.0, default)
    (gain, more), (loss, less) = mixture
    table = difference(more.scaled(gain), less.scaled(-loss), precision)
    return (table.total, table.scaled(1 / table.total)) if table.total > 0 else (0.0, default)


def _exposure(usual: float, chance: float, precision: Precision) -> float:
    """Return how much errors in the children's smallest values count against the chance to meet."""
    exposure = usual / max(chance, 1e-305)
    if exposure > _EXPOSED and (not precision.strict or exposure * precision.floor > 1e-13):
        raise Unresolved(exposure)
    return exposure
