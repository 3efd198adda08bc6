"""Regions of a plane, each with a name, such as the actions of a policy over two storages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import cycle, groupby, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.errors import MarkovqError
from markovq.figures.plots.axes import axes, families_for, names_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (3.4, 3.3)
_COLOURS = "#e6e6e6", "#e69f00", "#56b4e9", "#00664a", "#cc79a7", "#f0e442", "#000000"
_HATCHES = "", "////", "\\\\\\\\", "", "....", "xxxx", ""


def plot_regions(
    x: Any,
    y: Any,
    cells: Any,
    ax: Axes | None = None,
    *,
    order: Iterable[str] = (),
    width: float | None = None,
    font_size: float | None = None,
) -> Axes:
    """Plot a grid of named cells as regions, in colours and hatches that survive greyscale.

    Parameters
    ----------
    x, y
        The edges of the cells along each axis.
    cells
        A name for each cell, or None to leave it blank. Its rows go along `y`.
    ax
        The Matplotlib axes to plot on. By default, those of a new figure.
    order
        Names in the order of the colours, so that several plots agree. Others follow them.
    width, font_size
        The figure's width in inches, and the size of its type in points.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    MarkovqError
        If the edges do not fit the cells.

    Examples
    --------
    >>> cells = [["keep", "keep"], ["keep", "sell"]]
    >>> with mq.figures.plot_file("regions.svg") as ax:
    ...     _ = mq.figures.plot_regions([0, 1, 2], [0, 5, 10], cells, ax)
    """
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    cells, x, y = np.array(cells, object), np.array(x, float), np.array(y, float)
    if not cells.size or cells.shape != (y.size - 1, x.size - 1):
        raise MarkovqError(
            f"The cells have the shape {cells.shape}, with {x.size} edges in x and {y.size} in y. "
            "Give a row for each interval of y, with a name for each interval of x."
        )
    names = [name for name in dict.fromkeys([*order, *cells.flat]) if name is not None]
    with axes(ax, SIZE, width=width, font_size=font_size) as ax:
        patches = {}
        for name, colour, hatch in zip(names, cycle(_COLOURS), cycle(_HATCHES)):
            if boxes := list(_boxes(x, y, cells == name)):
                path = Path.make_compound_path_from_polys(np.array(boxes))
                patch = PathPatch(path, fc=colour, ec="white", lw=0, hatch=hatch, snap=False)
                patches[name] = ax.add_patch(patch)
        ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
        labels = names_of(patches)
        ax.legend(
            patches.values(),
            labels,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=2,
            prop={"family": families_for(labels)},
        )
    return ax


def _boxes(x: np.ndarray, y: np.ndarray, inside: np.ndarray) -> Iterator[list[tuple[float, float]]]:
    """Yield the corners of rectangles that cover the cells, as few as rows alike allow."""
    low = 0
    for row, same in groupby(inside.tolist()):
        high = low + len(list(same))
        ends = np.flatnonzero(np.diff([False, *row, False]))
        for left, right in list(pairwise(x[ends]))[::2]:
            yield [(left, y[low]), (right, y[low]), (right, y[high]), (left, y[high])]
        low = high
