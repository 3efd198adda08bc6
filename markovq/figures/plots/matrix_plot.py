"""A chain's matrix as a heat map, which is how a dense chain is best seen."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.errors import MarkovqError
from markovq.figures.plots.axes import axes, check_chain, families_for, names_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize

    from markovq.chain.chain import Chain

_MOST_CELLS, _MOST_NAMES, _MOST_NUMBERS = 300, 50, 16
_SMALLEST_TYPE = 5.0


def plot_matrix(
    chain: Chain,
    ax: Axes | None = None,
    *,
    log: bool | None = None,
    numbers: bool = True,
    width: float | None = None,
    font_size: float | None = None,
) -> Axes:
    """Plot a chain's transition matrix as a heat map.

    A row is the state that is left, and a column the state that is entered. A move that cannot
    happen is white. A chain in continuous time shows its rates. With more than 300 states, a cell
    stands for a block of neighbouring states, and shows the mean over its rows.

    Parameters
    ----------
    chain
        A chain without symbols.
    ax
        The Matplotlib axes to plot on. By default, those of a new figure of a fitting size.
    log
        Whether the colours follow a logarithmic scale. By default they do if the greatest entry
        is over 50 times the least.
    numbers
        Whether to write each entry in its cell, for up to 16 states. These numbers may be in
        smaller type than the rest, down to 5 points.
    width, font_size
        The figure's width in inches, and the size of its type in points.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    MarkovqError
        If the chain has symbols.

    Examples
    --------
    >>> ratings = mq.Chain.from_matrix([[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]], "ABD")
    >>> with mq.figures.plot_file("ratings.svg") as ax:
    ...     _ = mq.figures.plot_matrix(ratings, ax)
    """
    check_chain(chain)
    cells, block, title = _cells(chain)
    if not cells.any():
        raise MarkovqError("Every rate of this chain is 0, so there is nothing to plot.")
    with axes(ax, matrix_size(chain), width=width, font_size=font_size) as ax:
        mesh = _colour(ax, cells, block, log, title)
        ax.set(xlabel="To", ylabel="From", xlim=(0, len(chain)), ylim=(len(chain), 0))
        ax.spines[:].set_visible(True)
        ax.tick_params(length=0)
        _name_states(ax, chain)
        if numbers and len(chain) <= _MOST_NUMBERS:
            _write_entries(ax, cells, mesh.norm)
    return ax


def matrix_size(chain: Chain) -> tuple[float, float]:
    """Return the width and the height, in inches, that a chain's heat map needs."""
    side = min(max(0.4 * len(chain), 1.7), 5.0)
    longest = max(map(len, names_of(chain.states[at] for at in _named(chain))))
    names = 0.062 * longest
    return round(side + names + 1.2, 1), round(side + (0.72 * names if longest > 4 else 0) + 0.5, 1)


def _cells(chain: Chain) -> tuple[np.ndarray, int, str]:
    """Return the entries, the number of states that a cell is wide, and what the entries are."""
    edges = chain.edges
    source, target, values = edges.source, edges.target, edges.probability.astype(float)
    durations = edges.duration.astype(float)
    first = np.searchsorted(source, source)
    has_rates = np.all((durations > 0) & (durations == durations[first]))
    if chain.holding == "exponential" and has_rates:
        title, values = "Rate", np.where(source == target, 0, values / durations)
    else:
        title, ends = "Probability", chain._absorbing
        source, target = np.r_[source, ends], np.r_[target, ends]
        values = np.r_[values, np.ones(len(ends))]
    width = math.ceil(len(chain) / _MOST_CELLS)
    members = np.bincount(np.arange(len(chain)) // width)
    side = len(members)
    sums = np.bincount(source // width * side + target // width, values, side * side)
    if width > 1:
        title = f"Mean {title.lower()} into a block of {width:,} states"
    return sums.reshape(side, side) / members[:, None], width, title


def _colour(ax: Axes, cells: np.ndarray, width: int, log: bool | None, title: str) -> Any:
    from matplotlib import colormaps, colors

    least, greatest = cells[cells > 0].min(), cells.max()
    logarithmic = greatest > 50 * least if log is None else log and greatest > least
    norm = colors.LogNorm(least, greatest) if logarithmic else colors.Normalize(0, greatest)
    # The palest shade must still differ from the white of an impossible move.
    shades = colors.ListedColormap(colormaps["Blues"](np.linspace(0.12, 1, 48)))
    borders = width * np.arange(len(cells) + 1)
    few = len(cells) <= _MOST_NAMES
    lines: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.4 if few else 0}
    shown = np.ma.masked_equal(cells, 0)
    mesh = ax.pcolormesh(
        borders, borders, shown, cmap=shades, norm=norm, rasterized=not few, **lines
    )
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=title)
    if bar.solids:
        bar.solids.set(rasterized=False, edgecolor="face", linewidth=0.3)
    return mesh


def _named(chain: Chain) -> range:
    """The states that get their name on the axes: all, or of many an even few."""
    count = len(chain)
    return range(0, count, 1 if count <= _MOST_NAMES else math.ceil(count / 20))


def _name_states(ax: Axes, chain: Chain) -> None:
    places = np.array(_named(chain)) + 0.5
    names = names_of(chain.states[at] for at in _named(chain))
    rows = 72 * min(_width(ax), ax.bbox.height) / ax.figure.dpi / _type_size(ax)
    kept = slice(None, None, math.ceil(len(names) / (1.15 * rows)))  # as many as have room
    places, names = places[kept], names[kept]
    type_: dict[str, Any] = {"family": families_for(names)}
    ax.set_yticks(places, names, **type_)
    ax.set_xticks(places, names, **type_)
    widest = max(label.get_window_extent().width for label in ax.get_xticklabels())
    if widest > 0.9 * _width(ax) / len(names):
        crowded = len(names) > 30
        type_ |= {"rotation": 90, "va": "center"} if crowded else {"rotation": 45, "va": "top"}
        ax.set_xticks(places, names, ha="right", rotation_mode="anchor", **type_)


def _type_size(ax: Axes) -> float:
    return float(ax.yaxis.get_major_ticks()[0].label1.get_fontsize())


def _width(ax: Axes) -> float:
    """The width of the map in pixels, once the figure is laid out."""
    figure: Any = ax.get_figure()
    if engine := figure.figure.get_layout_engine():
        engine.execute(figure.figure)
    return float(ax.bbox.width)


def _write_entries(ax: Axes, cells: np.ndarray, norm: Normalize) -> None:
    points, width = 72 / ax.figure.dpi / len(cells), _width(ax)
    for digits in (2, 1):  # One digit of the smallest entries is better than no numbers at all.
        entries = {(u, v): _entry(cells[u, v], digits) for u, v in np.argwhere(cells)}
        across = width * points / (0.55 * max(map(len, entries.values())))
        if (size := min(_type_size(ax), across, 0.8 * ax.bbox.height * points)) >= _SMALLEST_TYPE:
            break
    else:
        return
    for (row, column), text in entries.items():
        ink = "white" if norm(cells[row, column]) > 0.55 else "black"
        place = column + 0.5, row + 0.5
        ax.text(*place, text, size=size, color=ink, ha="center", va="center", in_layout=False)


def _entry(value: float, digits: int) -> str:
    """Round to three decimals or two digits, but never to 0 or 1. Extremes get `digits`."""
    if not 1e-4 <= value < 1e5:
        mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        return f"{mantissa.removesuffix('.0')}e{int(exponent)}"
    digits = 5 if value >= 100 else 3 if value >= 0.1 else 2 if value >= 1e-3 else digits
    text = f"{value:.{digits}g}"
    return ">0.999" if text == "1" and value < 1 - 1e-12 else text
