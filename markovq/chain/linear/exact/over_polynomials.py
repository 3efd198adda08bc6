"""Fraction-free elimination over polynomials.

Each equation is scaled to polynomials with no common factor, and kept so: a step replaces a row by
pivot * row - entry * pivot row, and divides out what its entries share. That removes at least the
factor that Bareiss's method does, and costs one greatest common divisor per row, not per entry.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from markovq.chain.arithmetic import objects
from markovq.chain.linear.exact.effort import Effort
from markovq.chain.linear.exact.forecast import PivotStep, WorkForecast
from markovq.chain.linear.exact.sparse_rows import Row, SparseRows
from markovq.chain.linear.system import System
from markovq.numeric.fields import Field
from markovq.numeric.polynomial_division import divided
from markovq.numeric.rational_functions import Polynomial


class FormulaSystem(System):
    """The system of a chain of rational functions."""

    method = "fraction-free elimination"

    def __init__(
        self,
        source: np.ndarray,
        target: np.ndarray,
        weight: np.ndarray,
        leak: np.ndarray,
        field: Field,
    ) -> None:
        self._field, self._times = field, 1.0
        self._matrix: list[Row] = [{u: field.convert(w)} for u, w in enumerate(leak)]
        for u, v, w in zip(source.tolist(), target.tolist(), weight, strict=True):
            if u != v:
                row = self._matrix[u]
                row[u], row[v] = row[u] + w, row.get(v, 0) - w

    def check_order(self, order: int, last: int) -> None:
        self._times = (last / order) ** 3

    def solve(self, b: np.ndarray) -> np.ndarray:
        return self._solved(self._matrix, b, range(len(b)))

    def solve_at(self, b: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self._solved(self._matrix, b, states.tolist())

    def solve_left(self, b: np.ndarray) -> np.ndarray:
        transposed: list[Row] = [{} for _ in self._matrix]
        for u, row in enumerate(self._matrix):
            for v, w in row.items():
                transposed[v][u] = w
        return self._solved(transposed, b, range(len(b)))

    def _solved(self, matrix: list[Row], b: np.ndarray, wanted: Sequence[int]) -> np.ndarray:
        if not b.size or not wanted:
            return b[:0] if not wanted else b
        field, size, effort = self._field, len(matrix), Effort("symbolic")
        times, self._times = self._times, 1
        sides, denominator = field.over_one_denominator(b.ravel())
        width = b.size // size
        equations = []
        for u, row in enumerate(matrix):
            entries, scale = field.over_one_denominator(row.values())
            own = enumerate(sides[u * width : (u + 1) * width], size)
            equations.append(
                dict(zip(row, entries, strict=True)) | {j: w * scale for j, w in own if w != 0}
            )

        done: list[PivotStep] = []
        forecast = WorkForecast(equations, _steps, times)
        for step in _steps(equations):
            _, pivot, row, column = step
            forecast.note(step)
            effort.spend([pivot, *column.values()], [pivot, *row.values()], size - len(done) - 1)
            done.append(step._replace(column={}))

        needed = set(wanted)
        for state, _, row, _ in done:
            if state in needed:
                needed.update(row)
        done = [step for step in done if step.state in needed]

        x = np.empty((len(wanted), width), dtype=object)
        for j in range(width):
            known = {size + j: -field.one}
            for state, pivot, row, _ in reversed(done):
                used = [v for v in row if v in known]
                values, below = field.over_one_denominator(known[v] for v in used)
                effort.spend_in_pairs([row[v] for v in used] + [pivot], [*values, below])
                above = sum((row[v] * w for v, w in zip(used, values, strict=True)), 0 * pivot)
                # Most often the pivot divides, which is quicker to try than to find out.
                if (whole := divided(-above, pivot)) is not None:
                    known[state] = field.quotient(whole, below)
                else:
                    known[state] = field.quotient(-above, pivot * below)
            x[:, j] = objects(known[u] * field.quotient(field.unit, denominator) for u in wanted)
        return x.reshape(len(wanted), *b.shape[1:])


def _steps(equations: list[Row]) -> Iterator[PivotStep]:
    """Eliminate the states. Yield each with its pivot, row and column, before the work on it."""
    rows = SparseRows([dict(row) for row in equations])
    for state in rows.cheapest_first():
        row, column = rows.remove(state)
        pivot = row.pop(state)
        yield PivotStep(state, pivot, row, column)
        for u, entry in column.items():
            common = pivot.gcd(entry)
            own_factor, factor = pivot / common, entry / common
            combined = {v: w * own_factor for v, w in rows.left[u].items()}
            for v, w in row.items():
                combined[v] = combined.get(v, 0) - w * factor
            rows.left[u] = _primitive(combined)


def _primitive(row: dict[int, Polynomial]) -> dict[int, Polynomial]:
    """Divide out the entries' common factor. That of the two shortest is most often it."""
    entries = sorted((w for w in row.values() if w != 0), key=len)
    if not entries:
        raise ZeroDivisionError("the system is singular")
    common = entries[0].gcd(entries[1 % len(entries)])
    while not common.is_one():
        reduced = {}
        for v, w in row.items():
            reduced[v] = divided(w, common)
            if reduced[v] is None:
                common = common.gcd(w)
                break
        else:
            return reduced
    return row
