"""The numbers that the solvers compute with: floats, FLINT's fractions or rational functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.arithmetic import Arithmetic, map_distinct, objects
from markovq.distribution.base import as_float
from markovq.numeric.kinds import Kind, Number, kind_of

if TYPE_CHECKING:
    from markovq.numeric.fields import Field


def kind_with(kind: Kind, values: Iterable[Number]) -> Kind:
    """Return the kind in which to compute when a question brings `values` of its own."""
    others = [value for value in values if not isinstance(value, Integral)]
    kinds = {kind, kind_of(others)} if others else {kind}
    return "symbolic" if "symbolic" in kinds else "float" if "float" in kinds else "exact"


class Numbers(Arithmetic):
    """Lifts a chain's numbers to those of one kind, and lowers results to the caller's."""

    def __init__(self, kind: Kind, *columns: Iterable[Any]) -> None:
        super().__init__(kind, *columns)
        self.kind = kind

    @property
    def field(self) -> Field:
        assert self._field is not None
        return self._field

    def lift(self, values: np.ndarray) -> np.ndarray:
        if self.kind == "float":
            if values.dtype != object:
                return values
            return np.array([as_float(value, "size of a number in the chain") for value in values])
        if self.kind == "exact":
            return map_distinct(_as_flint, values) if len(values) else objects([])
        return super().lift(values.astype(object, copy=False))

    def lower(self, values: np.ndarray) -> np.ndarray:
        if self.kind == "exact":
            return objects(Fraction(int(v.numerator), int(v.denominator)) for v in values)
        return super().lower(values)

    def lifted(self, value: Number) -> Number:
        return float(value) if self.kind == "float" else self.lift(objects([value]))[0]

    def full(self, size: int, value: int = 0) -> np.ndarray:
        return np.full(size, self.lifted(value), dtype=float if self.kind == "float" else object)

    def vector(self, entries: Mapping[int, Number], size: int) -> np.ndarray:
        """Lift {index: value} to an array that is zero elsewhere."""
        vector = self.full(size)
        vector[list(entries)] = self.lift(objects(entries.values()))
        return vector

    def result(self, value: Number, what: str) -> Number:
        """Lower one finite result. `what` names it, should it be beyond floats."""
        return as_float(value, what) if self.kind == "float" else self.lower(objects([value]))[0]

    def results(self, values: np.ndarray, what: str) -> np.ndarray:
        """Lower an array of finite results."""
        if self.kind == "float":
            as_float(abs(values).max(initial=0), what)
            return values
        return self.lower(values.ravel()).reshape(values.shape)


def _as_flint(value: Number) -> Any:
    from markovq.numeric.flint_library import flint

    return flint.fmpq(int(value.numerator), int(value.denominator))
