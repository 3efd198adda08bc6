"""Labelled values as bars, the largest in size first."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

from markovq.errors import MarkovqError
from markovq.figures.plots.axes import axes, families_for, literal, names_of
from markovq.messages import shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 12
_RISING, _FALLING = "#0072b2", "#d55e00"


def plot_sensitivities(
    values: Mapping[Any, Any] | Sequence[Mapping[str, Any]],
    ax: Axes | None = None,
    *,
    most: int = _MOST_BARS,
    xlabel: str | None = None,
    width: float | None = None,
    font_size: float | None = None,
) -> Axes:
    """Plot labelled values as horizontal bars, with the largest in size on top.

    Parameters
    ----------
    values
        `{label: number}`, such as the result of `Chain.sensitivities`. A label that is a pair is
        shown as an edge, from the first to the second. Of the rows of `Repeater.sensitivities`,
        the key rate is shown; or the mean wait, if there is no key.
    ax
        The Matplotlib axes to plot on. By default, those of a new figure.
    most
        The number of bars.
    xlabel
        What the values are. A chain's sensitivities say that themselves.
    width, font_size
        The figure's width in inches, and the size of its type in points.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    MarkovqError
        If there are no values, or one is no finite number.

    Examples
    --------
    >>> with mq.figures.plot_file("levers.svg") as ax:
    ...     _ = mq.figures.plot_sensitivities({"price": -1.5, "reach": 0.4}, ax, xlabel="Effect")
    """
    if isinstance(values, list) and values and all(isinstance(row, Mapping) for row in values):
        values, quantity = _of_repeater(values)
        xlabel = xlabel or f"Change of the {quantity} (%) for 1% more"
    if not isinstance(values, Mapping) or not values:
        raise MarkovqError(f"The values are {shown(values)}; give {{label: number}}, one at least.")
    if not isinstance(most, Integral) or most < 1:
        raise MarkovqError(f"most is {shown(most)}; give a whole number of bars, 1 or more.")
    numbers = {label: _checked(label, value) for label, value in values.items()}
    chosen = heapq.nlargest(most, numbers, key=lambda label: abs(numbers[label]))
    lengths = [numbers[label] for label in chosen]
    if xlabel is None and hasattr(values, "quantity"):
        xlabel = f"Derivative of the {values.quantity}"

    with axes(ax, bars_size(len(values), most), width=width, font_size=font_size) as ax:
        colours = [_RISING if length >= 0 else _FALLING for length in lengths]
        bars = ax.barh(range(len(chosen)), lengths, height=0.7, color=colours)
        # The numbers stand in a column, since a bar may be too short to be seen.
        for bar, length in zip(bars, lengths, strict=True):
            ax.annotate(
                f"{length:.3g}".replace("-", "\N{MINUS SIGN}"),
                (1, bar.get_center()[1]),
                (4, 0),
                ax.get_yaxis_transform(),
                "offset points",
                va="center",
                fontsize=ax.get_yticklabels()[0].get_fontsize(),
            )
        ax.axvline(0, color="black", linewidth=0.6, linestyle="-")
        labels = list(map(_text, chosen))
        ax.set_yticks(range(len(chosen)), labels, fontfamily=families_for(labels))
        ax.set_ylim(len(chosen) - 0.4, -0.6)
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.locator_params(axis="x", nbins=4)
        if len(chosen) < len(values):
            ax.set_ylabel(f"Largest {len(chosen)} of {len(values):,}")
        if xlabel:
            ax.set_xlabel(literal(xlabel), fontfamily=families_for([xlabel]))
    return ax


def bars_size(values: int, most: int = _MOST_BARS) -> tuple[float, float]:
    """Return the size, in inches, of the figure for so many values."""
    return 4.4, 0.8 + 0.2 * max(min(values, most), 3)


def _of_repeater(rows: list[Any]) -> tuple[dict[str, float], str]:
    """Return the finite values in a repeater's rows by their labels, and what they are of."""
    has_key = any(row.get("secret_key_rate") is not None for row in rows)
    column, quantity = ("secret_key_rate", "key rate") if has_key else ("mean", "mean wait")
    return {
        f"{row.get('parameter')}[{row.get('index')}]": row[column]
        for row in rows
        if row.get(column) is not None and math.isfinite(row[column])
    }, quantity


def _checked(label: Any, value: Any) -> float:
    try:
        if not isinstance(value, str) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise MarkovqError(
        f"The value of {shown(label)} is {shown(value)}; a bar needs a finite number. "
        "A chain of formulas gets numbers with `subs`."
    )


def _text(label: Any) -> str:
    is_edge = isinstance(label, tuple) and len(label) == 2
    return " \N{RIGHTWARDS ARROW} ".join(names_of(label if is_edge else [label]))
