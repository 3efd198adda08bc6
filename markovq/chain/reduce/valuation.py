"""A chain of formulas with values in place of some of its symbols.

The values go in as fractions, so that a formula such as 1 - (1 - p)^2 keeps its digits at any p.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from markovq.chain.arithmetic import map_distinct, objects
from markovq.chain.number_columns import as_fraction, converted
from markovq.chain.reduce.rounding import in_floats
from markovq.chain.validation import Description, Parts, validated
from markovq.errors import MarkovqError, suggestion, warn
from markovq.messages import listing, shown
from markovq.numeric.arrays import distinct_objects, mask
from markovq.numeric.kinds import Number


def with_values(chain: Parts, values: Any) -> Parts:
    """Return the chain in which each symbol of `values` is replaced."""
    edges, start = chain.edges, objects(chain.start.values())
    rules = _rules(_symbols(chain), values)
    if not rules:
        return chain

    def valued(column: np.ndarray) -> np.ndarray:
        return map_distinct(lambda formula: formula.xreplace(rules), column)

    rows = np.arange(len(edges))
    if chain.holding == "exponential":  # A state whose rates are all zero has an endless wait.
        rows = np.flatnonzero(valued(edges.duration) != sympy.zoo)

    def numbers(column: np.ndarray) -> np.ndarray:
        return map_distinct(_as_number, valued(column))

    given = Description(
        edges.source[rows],
        edges.target[rows],
        numbers(edges.probability[rows]),
        numbers(edges.duration[rows]),
        chain.states,
        dict(zip(chain.start, numbers(start), strict=True)),
        {name: numbers(column[rows]) for name, column in edges.rewards.items()},
        chain.labels,
        chain.holding,
        chain.accruing,
        {name: numbers(column[rows]) for name, column in edges.accrued.items()},
        chain.unearned,
    )
    result, size = validated(given, normalize=False), len(chain.states)
    if (stuck := mask(edges.source, size) & ~mask(result.edges.source, size)).any():
        warn(
            f"With these values nothing leaves {chain.states._listing(np.flatnonzero(stuck))}, so "
            "a run that gets there counts as ended. The formulas do not hold for such values."
        )
    has_floats = any(
        isinstance(x, float | np.floating) or (isinstance(x, sympy.Basic) and x.has(sympy.Float))
        for x in values.values()
    )
    return in_floats(result) if has_floats else result


def _symbols(chain: Parts) -> set[sympy.Symbol]:
    if chain.kind != "symbolic":
        return set()
    columns = chain.edges.probability, *chain.edges._amounts(), objects(chain.start.values())
    return set().union(*(x.free_symbols for x in distinct_objects(np.concatenate(columns))[0]))


def _rules(symbols: set[sympy.Symbol], values: Any) -> dict[sympy.Symbol, Number]:
    """Match the keys to the symbols by name, unless they are those symbols."""
    if not isinstance(values, Mapping):
        raise MarkovqError(f"The values are {shown(values)}; give a {{symbol: value}} mapping.")
    rules: dict[sympy.Symbol, Number] = {}
    names = sorted({symbol.name for symbol in symbols})
    for key, value in values.items():
        meant = [key] if key in symbols else [x for x in symbols if x.name == str(key)]
        if not meant:
            raise MarkovqError(
                f"The chain has no symbol {shown(key)}.{suggestion(str(key), names)} "
                + (f"Its symbols are {listing(names, str)}." if names else "It has only numbers.")
            )
        rules |= dict.fromkeys(meant, _checked(key, value))
    return rules


def _checked(key: Any, value: Any) -> Number:
    return converted(objects([value]), "symbolic", lambda _: f"The value of {key}")[0]


def _as_number(formula: Any) -> Number:
    if formula.is_Rational:
        return as_fraction(formula)
    return float(formula.evalf(20)) if formula.is_number and formula.is_real else formula
