"""Closed forms for the mean waiting time, in steps.

With q_i = 1 - p_i, all segments have a link after k steps with the probability
F(k) = product of (1 - q_i^k). If swaps never fail, the mean is the sum of 1 - F(k) over k >= 0.
Multiplied out, that is an alternating sum over the sets J of segments,

    sum of (-1)^(|J| + 1) / (1 - product of q_i over J),

which serves fractions and symbols. In floats it loses all its digits above about 60 segments, so
floats take the first sum, whose terms are positive.

The formulas are those collected and derived by Shchukin, Schmidt and van Loock, "On the waiting
time in quantum repeaters with probabilistic entanglement swapping".
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import product
from numbers import Rational
from typing import Any, NamedTuple

import numpy as np

from markovq.distribution.base import as_float
from markovq.numeric.kinds import Number, is_symbolic, kind_of
from markovq.repeater.methods.tree.tables.fitting import Precision, fit, octaves
from markovq.repeater.model import checks
from markovq.repeater.model.parameters import Model
from markovq.size_limits import check_limit

__all__ = ["deterministic_mean", "two_segment_mean"]

_MOST_CANCELLED = 3  # distinct symbolic chances; one fraction for more would fill pages
_USE_FLOATS = "Floats have no such limit."


def deterministic_mean(segments: int, p: Any, *, cutoff: int | None = None) -> Number:
    """Return the mean waiting time when every swap succeeds (a = 1), under any scheme.

    With a cutoff m, and with Q the product of all q_i = 1 - p_i, the mean is

        (1 - F(m) + (1 - Q) * sum of (1 - F(k)) for k < m) / (F(m + 1) - Q F(m)),

    where F(k) is the chance that every segment has made its link within k steps.

    Parameters
    ----------
    segments
        Their number.
    p
        The chance of a link: one, or one per segment.
    cutoff
        All links are discarded as soon as one has waited so many steps (``cutoff_rule="all"``).

    Returns
    -------
    number
        Floats give a float with a relative error below 1e-12, for any number of segments and any p.
        Fractions give a fraction, and symbols a cancelled formula; more than three distinct symbols
        give the alternating sum term by term.

    Raises
    ------
    TooLargeError
        If a fraction or a formula would be too long.

    Examples
    --------
    >>> from fractions import Fraction
    >>> mq.closed_forms.deterministic_mean(3, Fraction(1, 2))
    Fraction(22, 7)
    """
    model = _model(segments, p, 1)
    cutoff = _cutoff(cutoff)
    ps = model.chances_between(0, model.segments)[0]
    counts = Counter(ps) if ps else {model.p(0): model.segments}
    if model.kind == "float":
        return _in_floats(counts, cutoff)

    size = math.prod(count + 1 for count in counts.values()) // 2 if cutoff is None else cutoff + 1
    _check_size(list(counts), size * model.segments)
    lift, lower = _arithmetic(list(counts))
    qs = [(1 - lift(chance), count) for chance, count in counts.items()]
    if cutoff is not None:
        return lower(_with_cutoff(qs, cutoff))
    terms = [
        math.prod(math.comb(count, j) for (_, count), j in zip(qs, taken, strict=True))
        * (1 if sum(taken) % 2 else -1)
        / (1 - math.prod(q**j for (q, _), j in zip(qs, taken, strict=True) if j))
        for taken in product(*(range(count + 1) for _, count in qs))
        if any(taken)
    ]
    if sum(map(is_symbolic, counts)) > _MOST_CANCELLED:
        return sum(map(lower, terms))
    return lower(_sum(terms))


def two_segment_mean(p: Any, a: Any = 1, *, cutoff: Any = None) -> Number:
    """Return the mean waiting time of two segments.

    For equal chances p = 1 - q and the cutoff m, under any cutoff rule, it is

        (1 + 2q - 2q^(m + 1)) / (a p (1 + q - 2q^(m + 1))).

    Parameters
    ----------
    p
        The chance of a link: one, or a pair.
    a
        The chance of the swap.
    cutoff
        The most steps that a link waits. It may be a symbol.

    Returns
    -------
    number
        A float, a fraction or a formula, as the arguments are.

    Raises
    ------
    TooLargeError
        If a fraction or a formula would be too long.

    Examples
    --------
    >>> round(mq.closed_forms.two_segment_mean(0.5, 0.5, cutoff=0), 9)
    8.0
    """
    model = _model(2, p, a)
    chances = [model.p(0), model.p(1), model.a(1)]
    if is_symbolic(cutoff):
        first, second, swap = chances
        caught = [1 - (1 - chance) ** cutoff for chance in (first, second)]
        return (_two_segments(first, second, *caught) / swap).factor()
    cutoff = _cutoff(cutoff)
    if model.kind == "float":
        return as_float(deterministic_mean(2, chances[:2], cutoff=cutoff) / chances[2], "mean")
    _check_size(chances, 2 * (cutoff or 1))
    lift, lower = _arithmetic(chances)
    first, second, swap = map(lift, chances)
    caught = [1 - (1 - chance) ** cutoff if cutoff is not None else 1 for chance in (first, second)]
    return lower(_two_segments(first, second, *caught) / swap)


def _two_segments(p1: Number, p2: Number, caught1: Number, caught2: Number) -> Number:
    """`caught` is the chance that a segment makes its link while the other's lasts."""
    first_waits, second_waits = p1 * (1 - p2) * caught2, p2 * (1 - p1) * caught1
    return (1 + first_waits / p2 + second_waits / p1) / (p1 * p2 + first_waits + second_waits)


def _with_cutoff(qs: list[tuple[Number, int]], cutoff: int) -> Number:
    done = [math.prod((1 - q**k) ** count for q, count in qs) for k in range(cutoff + 2)]
    idle = math.prod(q**count for q, count in qs)
    waited = _sum([1 - chance for chance in done[:cutoff]])
    return (1 - done[cutoff] + (1 - idle) * waited) / (done[cutoff + 1] - idle * done[cutoff])


def _sum(terms: list[Number]) -> Number:
    """Add in pairs, so that the long numbers meet last."""
    while len(terms) > 1:
        terms = [sum(terms[i : i + 2]) for i in range(0, len(terms), 2)]
    return terms[0] if terms else 0


@np.errstate(divide="ignore", over="ignore")
def _in_floats(counts: dict[Number, int], cutoff: int | None) -> float:
    ps = np.array([float(chance) for chance in counts])
    copies = np.array([as_float(count, "number of segments") for count in counts.values()])
    rates = np.minimum(-np.log1p(-ps), 1e3)

    def log_done(k: float) -> float:
        x = rates * k
        return copies @ np.where(x < 0.7, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))

    faded = as_float((math.log(copies.sum()) + 42) / rates.min() + 2, "mean")
    endless = cutoff is None or cutoff >= faded
    stop = math.ceil(faded) if cutoff is None or endless else cutoff
    waited = 0.0
    if stop:
        edges = octaves(0, float(stop), first=1 / rates.max())
        waiting = np.vectorize(lambda k: -math.expm1(log_done(k)))
        waited = fit(waiting, edges, Precision(1e-17), budget=10**5).total
    if endless:
        return waited
    # F(m + 1) - Q F(m) = F(m + 1) (1 - product of (1 - p_i / (1 - q_i^(m + 1)))), with no loss.
    fresh = np.minimum(ps / -np.expm1(-rates * (stop + 1)), 1)
    above = -math.expm1(log_done(stop)) - np.expm1(-(copies @ rates)) * waited
    below = -np.expm1(copies @ np.log1p(-fresh))
    return as_float(above / below * np.exp(-log_done(stop + 1)), "mean")


def _model(segments: Any, p: Any, a: Any) -> Model:
    return Model(checks.checked("segments", segments, checks.whole(1)), p, a, "", None, {})


def _cutoff(cutoff: Any) -> int | None:
    return None if cutoff is None else checks.checked("cutoff", cutoff, checks.whole(0))


def _check_size(chances: list[Number], degree: int) -> None:
    if kind_of(chances) == "symbolic":
        check_limit("symbolic_states", degree, "The formula's degree could reach {}", _USE_FLOATS)
    else:
        bits = degree * max(chance.denominator.bit_length() for chance in chances)
        check_limit("edges", bits, "The fraction could have {} binary digits", _USE_FLOATS)


@Rational.register
class _Reduced(NamedTuple):
    """`Fraction` copies a `Rational` as it is, and spares Python's slow gcd of long numbers."""

    numerator: int
    denominator: int


def _arithmetic(chances: list[Number]) -> tuple[Callable[[Any], Any], Callable[[Any], Number]]:
    """Return the conversions to FLINT's fast fractions or rational functions, and back."""
    if kind_of(chances) == "symbolic":
        from markovq.numeric.fields import Field

        field = Field(chances)
        return field.convert, field.to_sympy
    from markovq.numeric.flint_library import flint

    def lower(value: Any) -> Fraction:
        reduced: Any = _Reduced(int(value.p), int(value.q))
        return Fraction(reduced)

    return lambda chance: flint.fmpq(chance.numerator, chance.denominator), lower
