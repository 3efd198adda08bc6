"""The labels of one diagram, with the notes that they need: abbreviations, and long formulas."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from markovq.figures.lettering.number_labels import math_run, number_line, probability_line
from markovq.figures.lettering.text import Line, Text, broken, characters, name_text
from markovq.numeric.kinds import Number, is_symbolic

_LONGEST_LABEL = 18
_LONGEST_NOTE = 70


def value_line(value: Number, digits: int = 3) -> Line:
    """Return a number or a formula as one line of text."""
    if is_symbolic(value) or (hasattr(value, "is_Float") and not value.is_Number):
        from markovq.figures.lettering.formula_labels import formula_line  # it loads SymPy

        return formula_line(value, digits)
    return number_line(value, digits)


class Labeller:
    def __init__(
        self, values: Iterable[Number], digits: int, abbreviations: Mapping[str, Number] | None
    ) -> None:
        """`values` are all the formulas that it may be asked for."""
        self._digits = digits
        self._abbreviations: tuple[tuple[Any, Any], ...] = ()
        self._used: set[Any] = set()
        self._long: dict[Line, Line] = {}
        if formulas := [value for value in values if is_symbolic(value)]:
            from markovq.figures.lettering.shortening import abbreviations_for

            self._abbreviations = abbreviations_for(formulas, abbreviations)

    def number(self, value: Number, rest: Number = 0) -> Line:
        """Return a short line for a number. For a probability, `rest` is one minus it."""
        if is_symbolic(value):
            from markovq.figures.lettering.shortening import shortened

            value = shortened(value, self._abbreviations)
            self._used |= value.free_symbols
        if isinstance(value, float):
            line = probability_line(value, rest, self._digits)
        else:
            line = value_line(value, self._digits)
        if len(characters((line,)).replace(" ", "")) <= _LONGEST_LABEL:
            return line
        name = (math_run("P", italic=True), math_run(str(len(self._long) + 1), -1))
        return self._long.setdefault(line, name)

    def own(self, label: object) -> Text:
        """Return a caller's label: text as it is, and a number or formula typeset."""
        if label is None or label == "":
            return ()
        sympy = sys.modules.get("sympy")
        if isinstance(label, Real) or (sympy and isinstance(label, sympy.Expr)):
            return (value_line(label, self._digits),)
        return name_text(label)

    def notes(self) -> list[Text]:
        """Define what the labels so far have used."""
        definitions = [
            (value_line(name), value_line(meaning))
            for name, meaning in self._abbreviations
            if name in self._used
        ]
        definitions += [(name, line) for line, name in self._long.items()]
        return [
            broken((*name, math_run(" = "), *line), _LONGEST_NOTE) for name, line in definitions
        ]
