"""The result of a sweep."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from markovq.errors import MarkovqError
from markovq.reports.notebook import ends_of, shortened
from markovq.reports.sections import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = dict[str, Any]


class Table(list[Row]):
    """The rows of a sweep, in the grid's order: a list of dicts, so `pandas.DataFrame` takes it.

    Every row has every column, with None where there is no value. A notebook shows the parameters
    that vary and the results as a table. `sweep` makes these objects.

    Examples
    --------
    >>> table = mq.sweep({"p": [0.25, 0.5]}, segments=1, workers=1)
    >>> table.varied, table.computed, table.failed
    (['p'], 2, [])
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
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Plot one column against another.

        Parameters
        ----------
        x
            The column on the horizontal axis. By default, the parameter with the most values.
        y
            The column to plot. A plugin's column needs no prefix: ``"fidelity"`` will do.
        by
            The columns whose values tell the lines apart. By default, the others that vary.
        ax
            The Matplotlib axes to plot on. By default, those of a new figure.
        **options
            `kind`, `logx`, `logy`, `units`, `width` and `font_size`: see `figures.plot_sweep`.

        Returns
        -------
        Axes
            The axes.

        Raises
        ------
        MarkovqError
            If a column is unknown, or no parameter varies.

        Examples
        --------
        >>> table = mq.sweep({"p": [0.25, 0.5]}, segments=1, workers=1)
        >>> with mq.figures.plot_file("rate.svg") as ax:
        ...     _ = table.plot(y="rate", ax=ax)
        """
        from markovq.figures import plot_sweep

        x = self._column(x) if x else self._widest()
        if by is None:
            # Against a result, the lines run along the parameter that would have been x.
            along = x if x in self.varied else self._widest()
            by = [name for name in self.varied if name != along]
        by = [self._column(name) for name in ([by] if isinstance(by, str) else by)]
        return plot_sweep(self, x, self._column(y), by, ax, **{"units": self._units(), **options})

    def _repr_html_(self) -> str | None:
        if not self or not all(set(self.columns) <= set(row) for row in self):
            return None
        return shortened(brief_section(self, ends_of(self)), len(self))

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
        per_step = dict.fromkeys(filter(_is_rate, self.columns), "per step")
        if _is_timed(self):
            unit = "per second" if "mean_seconds" in self.columns else "per time unit"
            return per_step | {"rate": unit}
        times = ["mean", "std", *(name for name in self.columns if name.startswith("quantile_"))]
        return per_step | dict.fromkeys(times, "steps")


def brief_section(table: Table, rows: Sequence[Row]) -> Section:
    """Lay out some of the rows with only what a reader compares: what varies, and the results."""
    results = table.columns[table.columns.index("mean") :] if table.columns else []
    hidden = ("relative_error", "method_used", "link_quality.method", "link_quality.error", "point")
    shown = [c for c in results if c not in hidden and _is_brief([row[c] for row in table])]
    if _is_timed(table):  # a rate per step gives way to its counterpart on the table's clock
        on_fiber = "mean_seconds" in table.columns
        shown = [c for c in shown if not _is_rate(c) or (c == "rate" and not on_fiber)]
    cells = [
        [row[name] for name in table.varied] + ["" if row[c] is None else row[c] for c in shown]
        for row in rows
    ]
    header = [*table.varied, *shown]
    short = [name if name.startswith("quantile_") else name.split(".")[-1] for name in header]
    titles = [x if short.count(x) == 1 else header[at] for at, x in enumerate(short)]
    per = "/time_unit" if _is_timed(table) else "/step"
    units = [per if name in shown and _is_rate(name) else "" for name in header]
    return Section(cells, [title + unit for title, unit in zip(titles, units, strict=True)])


def _is_timed(table: Table) -> bool:
    return not {"step_time", "failure_time"}.isdisjoint(table.columns)


def _is_rate(column: str) -> bool:
    return column in ("rate", "throughput.rate") or column.endswith(".secret_key_rate")


def _is_brief(column: list[Any]) -> bool:
    """Whether a column holds something, and no tables of its own."""
    nested = any(isinstance(x, list) and x and isinstance(x[0], dict) for x in column)
    return not nested and any(x not in (None, {}) for x in column)
