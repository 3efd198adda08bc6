"""How JSON and GraphML record the kind of a chain's numbers, and its symbols."""

from __future__ import annotations

from typing import Any

from markovq.chain.chain import Chain
from markovq.chain.validation import HOLDINGS
from markovq.formats.files.file import quoted
from markovq.formats.text.number_text import BadValueError, Values


def symbol_table(chain: Chain) -> dict[str, dict[str, bool]]:
    """Return each symbol's name, and what SymPy was told to assume of it."""
    if chain.kind != "symbolic":
        return {}
    from markovq.formats.text.formula_text import symbols_in

    arrays: list[Any] = [chain.edges.probability, *chain.edges._amounts(), chain._start.values()]
    return {name: _assumptions(symbol) for name, symbol in symbols_in(arrays).items()}


def _assumptions(symbol: Any) -> dict[str, bool]:
    """Return a few facts that imply the rest: `positive` alone stands for a dozen."""
    facts = dict(sorted(symbol.assumptions0.items()))
    for fact in list(facts):
        others = {other: holds for other, holds in facts.items() if other != fact}
        if type(symbol)(symbol.name, **others) == symbol:
            facts = others
    return facts


def checked_holding(holding: Any) -> str:
    if holding not in HOLDINGS:
        raise BadValueError(f"`holding` is {quoted(holding)}; it is fixed or exponential.")
    return str(holding)


def recorded_values(kind: Any, table: Any, exact: bool) -> Values:
    """Return the reader of a file's numbers. Fractions stay fractions, whatever `exact` says."""
    if kind not in ("float", "exact", "symbolic"):
        raise BadValueError(f"`numbers` is {quoted(kind)}; it is float, exact or symbolic.")
    symbols = {}
    if not isinstance(table, dict):
        raise BadValueError("`symbols` should map each name to its assumptions, such as {}.")
    for name, facts in table.items():
        import sympy

        try:
            if not all(isinstance(holds, bool) for holds in facts.values()):
                raise TypeError
            symbols[name] = sympy.Symbol(name, **facts)
            if not symbols[name].is_commutative:
                raise TypeError
        except (AttributeError, TypeError, ValueError):
            raise BadValueError(f"{quoted(facts)} are not assumptions of a symbol.") from None
    return Values(exact or kind != "float", symbols)
