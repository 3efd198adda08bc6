"""Plot the rows of a sweep, as lines or as a heat map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from markovq.errors import MarkovqError, suggestion
from markovq.figures.choices import check_choice
from markovq.figures.legibility import fit_categories, place_legend
from markovq.figures.plots.axes import axes, literal
from markovq.reports.sections import title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = Mapping[str, Any]

_MOST_NAMED_LINES = 7
_MOST_MARKERS = 25
_MARKERS, _DASHES = "osD^vP*", ("-", "--", ":", "-.")
_MOST_VECTOR_CELLS = 2500
_STEPS = {"mean": "steps", "std": "steps", "rate": "per step"}
_SYMBOLS = {"p": "$p$", "a": "$a$"}
_TITLES = {
    "p": ("Link probability $p$", ""),
    "a": ("Swap probability $a$", ""),
    "length_km": ("Length", "km"),
    "spans_km": ("Span", "km"),
    "attenuation_km": ("Attenuation length", "km"),
    "cc": ("Classical communication", ""),
    "mean": ("Mean waiting time", ""),
    "std": ("Standard deviation", ""),
    "rate": ("Rate", ""),
    "mean_seconds": ("Mean waiting time", "s"),
    "std_seconds": ("Standard deviation", "s"),
    "pairs_per_second": ("Rate", "per s"),
}


def plot_sweep(
    rows: Iterable[Row],
    x: str,
    y: str,
    by: str | Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    kind: Literal["lines", "heatmap"] = "lines",
    logx: bool | None = None,
    logy: bool | None = None,
    units: Mapping[str, str] | None = None,
    width: float | None = None,
    font_size: float | None = None,
) -> Axes:
    """Plot one column of a sweep against another, as lines or as a heat map.

    With more than seven lines, the first column of `by` picks the shade and the others the dashes.
    Plugins that differ in one argument are named by its value.

    Parameters
    ----------
    rows
        Mappings from column to value, or a DataFrame.
    x
        The column on the horizontal axis.
    y
        The column to plot. A row without a finite `y`, such as a failed point, leaves a gap.
    by
        The column or columns whose values tell the lines apart. In a heat map, the vertical axis.
    ax
        The Matplotlib axes to plot on. By default, those of a new figure.
    kind
        `"lines"`, or `"heatmap"` with `y` as the colour.
    logx, logy
        Whether `x` or `y` has a logarithmic scale. By default, where the values suggest one.
    units
        `{column: unit}`, for the titles of the axes.
    width, font_size
        The figure's width in inches, and the size of its type in points.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    MarkovqError
        If a column is unknown, or several rows have the same `x` and `by`.

    Examples
    --------
    >>> rows = [{"p": p, "mean": 1 / p} for p in (0.1, 0.2, 0.5)]
    >>> with mq.figures.plot_file("mean.svg") as ax:
    ...     _ = mq.figures.plot_sweep(rows, "p", "mean", ax=ax)
    """
    check_choice("kind", kind, ("lines", "heatmap"))
    rows = list(rows.to_dict("records") if hasattr(rows, "to_dict") else rows)
    groups = [] if by is None else [by] if isinstance(by, str) else list(by)
    if kind == "heatmap" and len(groups) != 1:
        raise MarkovqError("A heat map needs two parameters. Give one as x and the other as by.")
    table = _table(rows, [*groups, x], y)
    units = _STEPS if units is None else units
    titles = {name: _title(name, units, rows[0]) for name in [*groups, x, y]}
    across = _Scale.of([key[-1] for key in table], logx)
    log_values = _spans_decades(table.values()) if logy is None else logy
    with axes(ax, width=width, font_size=font_size) as ax:
        across.apply(ax, "x", titles[x])
        if kind == "lines":
            _lines(ax, table, across, groups)
            ax.set(ylabel=titles[y], yscale="log" if log_values else "linear")
        else:
            up = _Scale.of([key[0] for key in table], None)
            up.apply(ax, "y", titles[groups[0]])
            _heat_map(ax, table, across, up, titles[y], log_values)
            if not up.numeric:
                fit_categories(ax, ax.yaxis)
        if not across.numeric:
            fit_categories(ax, ax.xaxis)
        if kind == "lines" and groups:
            place_legend(ax)
    return ax


def _table(rows: list[Row], keys: list[str], y: str) -> dict[tuple[Any, ...], float]:
    """Return y by the values of `keys`, with NaN for a gap."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    for name in [*keys, y]:
        if name not in columns:
            raise MarkovqError(
                f"The sweep has no column {name!r}.{suggestion(name, columns)} "
                f"Its columns are {', '.join(map(str, columns)) or 'none'}."
            )
    table: dict[tuple[Any, ...], float] = {}
    for row in rows:
        key, value = tuple(_cell(row.get(name)) for name in keys), _cell(row.get(y))
        if key in table:
            where = ", ".join(f"{name} = {row.get(name)}" for name in keys)
            raise MarkovqError(
                f"Several rows have {where}, so another parameter varies too. "
                "Name it in by, or plot the rows for one of its values."
            )
        table[key] = math.nan if isinstance(value, str) else value
    if all(map(math.isnan, table.values())):
        raise MarkovqError(f"No row has a finite number for {y!r}, so there is nothing to plot.")
    return table


def _cell(value: Any) -> float | str:
    """Return a finite number, or else the name of a category."""
    if value is None or value == "" or value != value:
        return "none"
    if isinstance(value, Real | str) and not isinstance(value, bool):
        try:
            return float(value) if math.isfinite(float(value)) else str(value)
        except (ValueError, OverflowError):
            pass
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        return " + ".join(value) or "none"  # plugins
    return str(value)


class _Scale(NamedTuple):
    """Where the values of a parameter lie on an axis."""

    places: dict[Any, float]
    numeric: bool
    logarithmic: bool

    @classmethod
    def of(cls, column: list[Any], logarithmic: bool | None) -> _Scale:
        values = _ordered(column)
        if any(isinstance(value, str) for value in values):
            return cls({value: place for place, value in enumerate(values)}, False, False)
        if logarithmic is None and len(values) > 2 and values[0] > 0:
            steps, ratios = np.diff(values), np.diff(np.log(values))
            evener = ratios.std() / ratios.mean() < steps.std() / steps.mean()
            logarithmic = evener and values[-1] >= 8 * values[0]
        elif logarithmic and values[0] <= 0:
            raise MarkovqError(f"A logarithmic axis cannot show {values[0]:g}. Use a linear one.")
        return cls({value: value for value in values}, True, bool(logarithmic))

    def apply(self, ax: Axes, side: str, title: str) -> None:
        axis = getattr(ax, f"{side}axis")
        ax.set(**{f"{side}label": title, f"{side}scale": "log" if self.logarithmic else "linear"})
        whole = self.numeric and all(value % 1 == 0 for value in self.places)
        if not self.numeric or (whole and len(self.places) <= 8):
            axis.set_ticks(list(self.places.values()), list(map(_shown, self.places)))
            axis.set_ticks([], minor=True)
        elif whole and not self.logarithmic:
            ax.locator_params(axis=side, integer=True)  # type: ignore[arg-type]

    def edges(self) -> np.ndarray:
        """The borders of cells, halfway between the values."""
        places = np.array(list(self.places.values()), float)
        places = np.log(places) if self.logarithmic else places
        halves = np.diff(places) / 2 if len(places) > 1 else np.array([0.5])
        edges = np.r_[places[0] - halves[0], places + np.r_[halves, halves[-1]][: len(places)]]
        return np.exp(edges) if self.logarithmic else edges


def _lines(ax: Axes, table: dict[tuple[Any, ...], float], across: _Scale, by: list[str]) -> None:
    from matplotlib import colormaps

    ranks = [_ordered([key[k] for key in table]) for k in range(len(by))]
    groups = sorted({key[:-1] for key in table}, key=lambda g: list(map(list.index, ranks, g)))
    rests = list(dict.fromkeys(group[1:] for group in groups))
    shown: set[int] = set()
    for number, group in enumerate(groups):
        known = [value for value in across.places if (*group, value) in table]
        style: dict[str, Any] = {"marker": _MARKERS[number % 7] * (len(known) <= _MOST_MARKERS)}
        named = bool(group)
        if len(groups) > _MOST_NAMED_LINES:
            # Too many to tell apart: the first parameter picks a shade, and the others the marks.
            shade, marks = ranks[0].index(group[0]), rests.index(group[1:])
            marked = len(known) == 1 or (len(rests) > 1 and len(known) <= _MOST_MARKERS)
            style = {
                "color": colormaps["viridis"](0.9 * shade / len(ranks[0])),
                "linestyle": _DASHES[marks % 4],
                "marker": _MARKERS[marks % 7] * marked,
            }
            first = marks not in shown
            named = (first and _is_sampled(marks, len(rests))) or (
                marks == 0 and _is_sampled(shade, len(ranks[0]))
            )
            shown.add(marks)
        if named:
            style["label"] = ", ".join(map(_setting, by, group))
        ax.plot([across.places[v] for v in known], [table[*group, v] for v in known], **style)


def _is_sampled(number: int, count: int) -> bool:
    """Whether it is one of a few, evenly spread, that stand for all in a legend."""
    return number in np.linspace(0, count - 1, _MOST_NAMED_LINES).round()


def _heat_map(
    ax: Axes,
    table: dict[tuple[Any, ...], float],
    across: _Scale,
    up: _Scale,
    title: str,
    logarithmic: bool,
) -> None:
    grid = [[table.get((row, column), math.nan) for column in across.places] for row in up.places]
    norm = "log" if logarithmic else "linear"
    # Cells are outlined in their own colour, or vector viewers show seams between them.
    seamless: dict[str, Any] = {"edgecolor": "face", "linewidth": 0.3}
    style = seamless if len(table) <= _MOST_VECTOR_CELLS else {"rasterized": True}
    mesh = ax.pcolormesh(across.edges(), up.edges(), grid, norm=norm, **style)
    if bar := ax.figure.colorbar(mesh, ax=ax, label=title, pad=0.03).solids:
        bar.set(rasterized=False, **seamless)


def _ordered(column: list[Any]) -> list[Any]:
    """Numbers in their order, and then categories as they first appear."""
    return sorted(dict.fromkeys(column), key=lambda v: math.inf if isinstance(v, str) else v)


def _spans_decades(values: Iterable[float]) -> bool:
    finite = [value for value in values if not math.isnan(value)]
    return min(finite) > 0 and max(finite) > 50 * min(finite)


def _shown(value: float | str) -> str:
    return literal(value) if isinstance(value, str) else f"{value:.{4 if value % 1 else 9}g}"


def _setting(name: str, value: float | str) -> str:
    return f"{_SYMBOLS.get(name) or literal(name).replace('_', ' ')} = {_shown(value)}"


def _title(name: str, units: Mapping[str, str], columns: Iterable[str]) -> str:
    """A plugin's column, ``result.field``, names its result only if others have that field too."""
    result, _, field = name.rpartition(".")
    title, unit = _TITLES.get(name, (literal(title_of(field)), ""))
    for ending, words, its_unit in ((" per second", "", "per s"), (" seconds", " time", "s")):
        if title.endswith(ending):
            title, unit = title.removesuffix(ending) + words, its_unit
    if result and sum(str(column).rpartition(".")[2] == field for column in columns) > 1:
        title = f"{literal(title_of(result))}: {title[:1].lower()}{title[1:]}"
    unit = units.get(name, unit)
    return f"{title} ({literal(unit)})" if unit else title
