"""The result of a sweep."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from markovq.errors import MarkovqError

Row = dict[str, Any]


class Table(list[Row]):
    """The rows of a sweep, in the grid's order: a list of dicts, so `pandas.DataFrame` takes it.

    Every row has every column, with None where there is no value.
    """

    def __init__(
        self,
        rows: Iterable[Row] = (),
        columns: Sequence[str] = (),
        varied: Sequence[str] = (),
        computed: int = 0,
    ) -> None:
        super().__init__(rows)
        self.columns: list[str] = list(columns)
        """The parameters, the results, ``warning``, ``error`` and ``point``."""
        self.varied: list[str] = list(varied)
        """The parameters that take more than one value."""
        self.computed: int = computed
        """The number of rows that were computed now, and not found in the file."""

    @property
    def failed(self) -> list[Row]:
        """The rows with an error."""
        return [row for row in self if row["error"]]

    def plot(
        self,
        x: str | None = None,
        y: str = "mean",
        by: str | Sequence[str] | None = None,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Plot the column `y` against `x` on Matplotlib axes, and return them.

        By default `x` is the parameter with the most values, and there is a line for each
        combination of the others. A plugin's column needs no prefix: ``"fidelity"`` will do. Other
        keywords, such as ``kind="heatmap"``, go to `markovq.figures.plot_sweep`.
        """
        from markovq.figures import plot_sweep

        x = self._column(x) if x else self._widest()
        if by is None:
            # Against a result, the lines run along the parameter that would have been x.
            along = x if x in self.varied else self._widest()
            by = [name for name in self.varied if name != along]
        by = [self._column(name) for name in ([by] if isinstance(by, str) else by)]
        return plot_sweep(self, x, self._column(y), by, ax, **{"units": self._units(), **options})

    def _column(self, name: str) -> str:
        """Return the column that a name, a flag's spelling of it, or a result's field means."""
        name = name if name in self.columns else name.replace("-", "_")
        fields = [column for column in self.columns if column.partition(".")[2] == name]
        return fields[0] if name not in self.columns and fields else name

    def _widest(self) -> str:
        if not self.varied:
            raise MarkovqError("No parameter varies, so there is nothing to plot. Give a range.")
        return max(self.varied, key=lambda name: len({repr(row[name]) for row in self}))

    def _units(self) -> dict[str, str]:
        if {"step_time", "failure_time"} & set(self.columns):
            return {}
        times = ["mean", "std", *(name for name in self.columns if name.startswith("quantile_"))]
        return {"rate": "per step", **dict.fromkeys(times, "steps")}
