"""Known approximations of the mean waiting time, in steps, and how far off they are.

All are for equal p and a, with no cutoff and no delay. They follow Shchukin, Schmidt and van
Loock, "On the waiting time in quantum repeaters with probabilistic entanglement swapping".
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from markovq.distribution.base import as_float
from markovq.errors import AccuracyError, MarkovqError, NoShortcut, TooLargeError
from markovq.numeric.kinds import Number, is_symbolic
from markovq.repeater.model import checks
from markovq.repeater.model.joins import Join
from markovq.repeater.model.parameters import Model
from markovq.repeater.repeater import Repeater
from markovq.reports.notebook import Rows
from markovq.size_limits import check_limit

__all__ = [
    "Comparison",
    "compare",
    "harmonic",
    "logarithmic",
    "nested",
    "percent_error",
    "three_halves",
]


@dataclass(frozen=True)
class Comparison:
    """One approximation beside the exact mean, as `compare` returns it.

    Examples
    --------
    >>> row = mq.approximations.compare(mq.Repeater(2, 0.5, 0.5))[0]
    >>> row.name, row.value, round(row.relative_error, 9)
    ('(3/2a)^d / p', 6.0, 0.125)
    """

    name: str
    value: Number
    """The approximate mean."""
    relative_error: Number
    """value / exact - 1, so 0.068 is 6.8% too high."""


def three_halves(segments: int, p: Number, a: Number = 1) -> Number:
    """Return (3 / 2a)^d / p for 2^d segments under doubling.

    It counts 3/2 for each wait for two halves, which holds only if p and a are both small.

    Parameters
    ----------
    segments
        A power of two, 2^d.
    p, a
        The chances of a link and of a swap: floats, fractions or symbols.

    Returns
    -------
    number
        Of the same kind as the chances.

    Raises
    ------
    MarkovqError
        If `segments` is no power of two.

    Examples
    --------
    >>> mq.approximations.three_halves(4, 0.1, 0.5)
    90.0
    """
    model = _equal_chances(segments, p, a)
    if not _is_power_of_two(model.segments):
        raise MarkovqError(f"segments is {segments}; (3/2a)^d / p needs a power of two.")
    depth = model.segments.bit_length() - 1
    if model.kind == "float":
        return as_float(math.prod([1.5 / model.a(1)] * depth) / model.p(0), "approximation")
    return (Fraction(3, 2) / model.a(1)) ** depth / model.p(0)


def harmonic(segments: int, p: Number) -> Number:
    """Return H_n / p with H_n = 1 + 1/2 + ... + 1/n: the limit for a = 1 and small p.

    Parameters
    ----------
    segments
        The number n.
    p
        The chance of a link: a float, a fraction or a symbol.

    Returns
    -------
    number
        Of the same kind as `p`.

    Raises
    ------
    TooLargeError
        If an exact H_n would have more terms than the limit `exact_states`.

    Examples
    --------
    >>> mq.approximations.harmonic(2, 0.1)
    15.0
    """
    model = _equal_chances(segments, p, 1)
    n = model.segments
    if model.kind != "float":
        check_limit("exact_states", n, "H_n would have {} exact terms", "Give p as a float.")
        return sum(Fraction(1, j) for j in range(1, n + 1)) / model.p(0)
    if n <= 1000:
        number = math.fsum(1 / j for j in range(1, n + 1))
    else:  # the next term of the series is below rounding
        number = _logarithmic(n) - 1 / (12 * n**2) + 1 / (120 * n**4)
    return as_float(number / model.p(0), "approximation")


def logarithmic(segments: int, p: Number) -> Number:
    """Return (gamma + ln n + 1/2n) / p, the form of `harmonic` for large n.

    Parameters
    ----------
    segments
        The number n.
    p
        The chance of a link: a float, a fraction or a symbol.

    Returns
    -------
    float or SymPy expression
        It is not rational, so a fraction gives a float.

    Examples
    --------
    >>> round(mq.approximations.logarithmic(2, 0.1), 3)
    15.204
    """
    model = _equal_chances(segments, p, 1)
    n = model.segments
    if model.kind != "symbolic":
        return as_float(Fraction(_logarithmic(n)) / model.p(0), "approximation")
    import sympy

    return (sympy.EulerGamma + sympy.log(n) + sympy.Rational(1, 2 * n)) / model.p(0)


def nested(sizes: Sequence[int] | str, p: Number, a: Number = 1) -> Number:
    """Return the approximation that treats a whole sub-repeater as one segment.

    For example, ``"8|2"`` is K_8(1 / K_2(p, a), a) for 16 segments, where K_n is the exact mean
    under doubling.

    Parameters
    ----------
    sizes
        The numbers of segments from the outside in, as ``(8, 2)`` or ``"8|2"``.
    p, a
        The chances of a link and of a swap: floats, fractions or symbols.

    Returns
    -------
    number
        Of the same kind as the chances.

    Raises
    ------
    TooLargeError
        If one of the exact means is beyond the limits.

    Examples
    --------
    >>> round(mq.approximations.nested("2|2", 0.5, 0.5), 4)
    15.4483
    """
    sizes = checks.checked("sizes", sizes, _sizes)
    chance = _equal_chances(1, p, a).p(0)
    for size in reversed(sizes):
        mean = Repeater(size, chance, a).waiting_time().mean()
        chance = min(1.0, 1 / mean) if isinstance(mean, float) else 1 / mean
    return mean


def percent_error(approximate: Number, exact: Number) -> Number:
    """Return the error measure 100 |approximate / exact - 1|.

    Parameters
    ----------
    approximate, exact
        Two means, above 0.

    Returns
    -------
    number

    Examples
    --------
    >>> mq.approximations.percent_error(3, 4)
    25.0
    """
    approximate = checks.checked("approximate", approximate, _mean)
    return 100 * abs(approximate / checks.checked("exact", exact, _mean) - 1)


def compare(repeater: Repeater) -> list[Comparison]:
    """Return the approximations that apply to a repeater, each with its error.

    `three_halves` and `nested` apply to 2^d segments under doubling; `harmonic` and `logarithmic`
    to a = 1 under any scheme. The nested ones shown are n/2|2, the most even split, and 2|...|2.
    None applies to unequal p or a, or where a plugin changes the waiting time.

    Parameters
    ----------
    repeater
        Any repeater whose exact mean can be computed.

    Returns
    -------
    list of Comparison
        Empty if none applies.

    Examples
    --------
    >>> [row.name for row in mq.approximations.compare(mq.Repeater(4, 0.1, 0.5))]
    ['(3/2a)^d / p', 'nested 2|2']
    """
    if not isinstance(repeater, Repeater):
        raise MarkovqError(f"Approximations need a Repeater, not {checks.shown(repeater)}.")
    model, n = repeater.model, repeater.segments
    if any(model.chances_between(0, n)) or not _has_plain_timing(repeater):
        return []
    p, a = model.p(0), model.a(1) if n > 1 else 1
    formulas = {}
    if _is_power_of_two(n) and model.tree and 2**model.tree.height == n:
        formulas["(3/2a)^d / p"] = partial(three_halves, n, p, a)
        for sizes in _nestings(model.tree.height):
            name = "|".join(map(str, sizes)) if len(sizes) <= 4 else "2|2|...|2"
            formulas[f"nested {name}"] = partial(nested, sizes, p, a)
    if a == 1:
        p = Fraction(p) if model.kind == "exact" else p
        formulas["H_n / p"] = partial(harmonic, n, p)
        formulas["(gamma + ln n + 1/2n) / p"] = partial(logarithmic, n, p)
    exact = repeater.waiting_time().mean() if formulas else None
    rows: list[Comparison] = Rows()
    for name, formula in formulas.items():
        try:
            value = formula()
        except (
            AccuracyError,
            TooLargeError,
        ):  # an overestimate can pass a limit that the mean keeps
            continue
        error = value / exact - 1
        rows.append(Comparison(name, value, error if is_symbolic(error) else float(error)))
    return rows


def _has_plain_timing(repeater: Repeater) -> bool:
    try:
        tree = repeater.protocol.subtree()
    except NoShortcut:
        return not repeater.protocol.rules
    model, specs = repeater.model, [subtree.spec for subtree in tree.bottom_up()]
    return not (tree.has_operations or tree.has_durations) and all(
        (spec.a, spec.pause, spec.window) == (model.a(1), 0, None)
        if isinstance(spec, Join)
        else spec.p == model.p(0)
        for spec in specs
    )


def _nestings(depth: int) -> list[tuple[int, ...]]:
    if depth < 2:
        return []
    inner = depth // 2
    nestings = [(2 ** (depth - 1), 2), (2 ** (depth - inner), 2**inner), (2,) * depth]
    return list(dict.fromkeys(nestings))


def _equal_chances(segments: Any, p: Any, a: Any) -> Model:
    segments = checks.checked("segments", segments, checks.whole(1))
    p, a = checks.checked("p", p, checks.number), checks.checked("a", a, checks.number)
    return Model(segments, p, a, "", None, {})


def _sizes(sizes: Any) -> tuple[int, ...]:
    if isinstance(sizes, str):
        sizes = [int(part) if part.strip().isdecimal() else part for part in sizes.split("|")]
    checked = checks.each(checks.whole(1))(sizes)
    if not isinstance(checked, tuple) or not checked:
        raise ValueError("give numbers of segments from the outside in, such as (8, 2) or '8|2'")
    return checked


def _mean(value: Any) -> Number:
    return value if is_symbolic(value) else checks.positive(value)


def _logarithmic(n: int) -> float:
    return np.euler_gamma + math.log(n) + 1 / (2 * n)


def _is_power_of_two(n: int) -> bool:
    return n & (n - 1) == 0
