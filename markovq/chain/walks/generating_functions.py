"""Joint generating functions.

If taking edge e multiplies the result by f_e, the product of z^amount over the totals, then
g = E[product of all f] solves the chain's system with the weights p_e f_e. What those lack,
p_e (1 - f_e), joins the leak, and is computed by `expm1`, so that z = 1 - 1e-15 keeps its digits.
An exponential wait with mean d has the factor 1 / (1 - d log z).
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from markovq.chain.arithmetic import objects
from markovq.chain.linear.lifting import Numbers, kind_with
from markovq.chain.linear.system import PivotError
from markovq.chain.walks.conditioning import Runs, Weights, amount_of, numbers_for
from markovq.chain.walks.walk import Amount, Walk
from markovq.errors import AccuracyError, MarkovqError
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


def generating_function(
    chain: Chain,
    totals: Sequence[Weights],
    points: Sequence[Number],
    start: Mapping[int, Number],
    given: np.ndarray | None,
) -> Number:
    """Return E[product of point^total], to which runs with an infinite total add nothing."""
    weights = [weight for total in totals for weight in total.values()]
    kind = kind_with(chain.kind, [*weights, *points])
    if kind != "float":
        plain = numbers_for(chain, kind_with(chain.kind, weights), weights)
        amounts = [amount_of(chain, total, plain, slice(None)) for total in totals]
        amounts = [Amount(*map(plain.lower, amount.columns())) for amount in amounts]
        rational = all(a.wait is None and all(x % 1 == 0 for x in a.fixed) for a in amounts)
        kind = kind if kind == "symbolic" or rational else "float"

    if kind != "symbolic" and (kind == "float" or any(abs(z) != 1 for z in points)):
        runs = Runs(chain, totals, start, given, Numbers("float"))
        if kind == "float":
            return _in_floats(runs, points)
        if any(abs(z) > 1 for z in points) or any(np.any(a.fixed < 0) for a in amounts):
            _in_floats(runs, [abs(z) for z in points])  # Only the floats can tell if it diverges.

    factors = _exact_factors(amounts, points, symbolic=kind == "symbolic")
    numbers = numbers_for(chain, kind, weights, list(start.values()), factors)
    runs = Runs(chain, totals, start, given, numbers)
    if not runs.possible:
        return numbers.result(numbers.lifted(0), "generating function")
    walk, found, _ = runs.finite(lambda rows: [Amount(1 - numbers.lift(factors[rows]))])
    loss = walk.amounts[0].fixed
    try:
        value = found * _mean_product(walk, 1 - loss, loss)
    except ZeroDivisionError:
        raise _diverges(points) from None
    if kind == "exact":
        return numbers.result(value, "generating function")
    formula = numbers.field.to_sympy(value, powers_of=points)
    return sys.modules["sympy"].nfloat(formula) if chain.kind == "float" else formula


def _mean_product(walk: Walk, factor: np.ndarray, loss: np.ndarray) -> Number:
    flow = walk.flow
    system = flow.system_of(flow.probability * factor, flow.probability * loss)
    last = flow.per_visit(np.where(flow.target == flow.size, factor, flow.numbers.full(1)))
    return walk.solved(system, last, end=1)


def _in_floats(runs: Runs, points: Sequence[Number]) -> Number:
    if not runs.possible:
        return 0.0
    walk, found, _ = runs.finite()
    with np.errstate(all="ignore"):
        factor, loss = _float_factors(walk, points)
        try:
            if np.iscomplexobj(factor) and np.any(abs(factor) > 1):
                _mean_product(walk, *_float_factors(walk, [abs(z) for z in points]))
            value = found * _mean_product(walk, factor, loss)
        except PivotError:
            if np.all(abs(factor) <= 1):
                raise
            raise _diverges(points) from None
    if not np.isfinite(value):
        raise AccuracyError(f"At {_shown(points)} the generating function is beyond floats.")
    whole = all(a.wait is None and not np.any(a.fixed % 1) for a in walk.amounts)
    real = all(not isinstance(z, complex) and (whole or z >= 0) for z in points)
    return float(value.real) if real else complex(value)


def _float_factors(walk: Walk, points: Sequence[Number]) -> tuple[np.ndarray, np.ndarray]:
    """Return each edge's factor, and one minus that."""
    exponent = of_waits = np.zeros(len(walk.flow.source))
    vanishes = np.zeros(len(exponent), dtype=bool)
    for (fixed, wait), z in zip(walk.amounts, points, strict=True):
        if z == 0:
            if np.any(fixed < 0):
                raise _diverges(points)
            vanishes |= (fixed > 0) | (False if wait is None else wait > 0)
            continue
        logarithm = np.log(complex(z) if isinstance(z, complex) or z < 0 else float(z))
        exponent = exponent + fixed * logarithm
        of_waits = of_waits if wait is None else of_waits + wait * logarithm
    if np.any(of_waits.real >= 1):
        raise _diverges(points)
    factor = np.exp(exponent) / (1 - of_waits)
    loss = -(np.expm1(exponent) + of_waits) / (1 - of_waits)
    return np.where(vanishes, 0, factor), np.where(vanishes, 1, loss)


def _exact_factors(amounts: list[Amount], points: Sequence[Number], symbolic: bool) -> np.ndarray:
    def factor(edge: tuple[Number, ...]) -> Number:
        product, of_waits = (sys.modules["sympy"].S.One if symbolic else Fraction(1)), 0
        for z, fixed, wait in zip(points, edge[::2], edge[1::2], strict=True):
            if z == 0 and (wait != 0 or fixed != 0):
                if (fixed < 0) == True:  # noqa: E712 (SymPy may be undecided)
                    raise _diverges(points)
                return product * 0
            product *= (product**0 * z) ** _tidy(fixed)
            of_waits += wait * sys.modules["sympy"].log(z) if wait != 0 else 0
        return product / (1 - of_waits)

    columns = [
        np.zeros(len(a.fixed), dtype=int).tolist() if column is None else column.tolist()
        for a in amounts
        for column in a
    ]
    edges = list(zip(*columns, strict=True))
    known = {edge: factor(edge) for edge in set(edges)}
    return objects(map(known.__getitem__, edges))


def _tidy(exponent: Number) -> Number:
    """Write z^2, not z^2.0."""
    if isinstance(exponent, float):
        return int(exponent) if exponent.is_integer() else Fraction(repr(exponent))
    return exponent


def _shown(points: Sequence[Number]) -> str:
    return ", ".join(map(str, points))


def _diverges(points: Sequence[Number]) -> MarkovqError:
    return MarkovqError(
        f"The generating function's series diverges at {_shown(points)}. Choose a point nearer "
        "to 1 in size, or give a symbol to get the formula."
    )
