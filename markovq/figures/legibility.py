"""Keep the words of a plot off each other: the names along an axis, and the legend."""

from __future__ import annotations

import math
import re
import textwrap
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from markovq.errors import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_LONGEST_TICK, _LONGEST_UPRIGHT, _LONGEST_ENTRY = 22, 30, 48
_LEAST_HEIGHT = 1.7
"""In inches; enough for the title of the vertical axis."""
_LEAST_WIDTH = 8
"""Of the area inside the axes, in units of the type size."""


def fit_categories(ax: Axes, axis: Axis) -> None:
    """Shorten the names on an axis of categories; slant or thin them if they would still touch."""
    places, names = axis.get_ticklocs(), [tick.get_text() for tick in axis.get_ticklabels()]
    across = axis is ax.xaxis
    pattern, names = _factored(names)
    if pattern:
        title = f"{axis.get_label_text()}: {pattern}"
        axis.set_label_text(textwrap.fill(title, _LONGEST_ENTRY if across else _LONGEST_UPRIGHT))
    axis.set_ticks(places, names := [textwrap.fill(name, _LONGEST_TICK) for name in names])
    boxes = [tick.get_window_extent() for tick in axis.get_ticklabels()]
    width, height = max(box.width for box in boxes), max(box.height for box in boxes)
    room = 0.9 * (ax.bbox.width if across else ax.bbox.height) / len(names)
    if across and width <= room:
        return
    style: dict[str, Any] = {}
    if across:
        angle = next((a for a in (30, 45) if room * math.sin(math.radians(a)) > 0.9 * height), 90)
        style = {"rotation": angle, "rotation_mode": "anchor", "ha": "right"}
        style["va"] = "center" if angle == 90 else "top"
    kept = slice(None, None, -math.ceil(height / room))  # from the last, which is often "none"
    axis.set_ticks(places[kept][::-1], names[kept][::-1], **style)


def _factored(names: list[str]) -> tuple[str, list[str]]:
    """Split calls that differ in one argument into their pattern and that argument's values."""
    words = [re.findall(r"[\w.+-]+|.", name) for name in names]
    head = _shared_start(words)
    tail = _shared_start([each[len(head) :][::-1] for each in words])[::-1]
    rest = [each[len(head) : len(each) - len(tail)] for each in words]
    if re.search(r"\w\(", "".join(head)) and all(len(each) == 1 for each in rest):
        return "".join([*head, "…", *tail]), [each[0] for each in rest]
    return "", names


def _shared_start(lists: list[list[str]]) -> list[str]:
    columns = zip(*lists, strict=False)
    return [column[0] for column in takewhile(lambda column: len(set(column)) == 1, columns)]


def place_legend(ax: Axes) -> None:
    """Put the legend where it covers no line: inside the axes, or else in columns above them."""
    handles, names = ax.get_legend_handles_labels()
    pattern, names = _factored(names)
    title = textwrap.fill(pattern, _LONGEST_ENTRY) or None
    names = [textwrap.fill(name, _LONGEST_ENTRY) for name in names]
    ax.autoscale_view()
    box = ax.legend(handles, names, title=title).get_window_extent()
    paths = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]
    covers = any(path.intersects_bbox(box, filled=False) for path in paths)
    if covers or box.width > ax.bbox.width or box.height > ax.bbox.height:
        above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0}
        for columns in range(min(len(names), 4), 0, -1):
            legend = ax.legend(handles, names, title=title, ncols=columns, columnspacing=1, **above)
            if legend.get_window_extent().width < 1.2 * ax.bbox.width:
                break


def heighten(ax: Axes) -> None:
    """Make the figure of these axes taller, if their words would leave the plot too little room."""
    figure: Any = ax.figure
    if whole := ax.get_tightbbox(for_layout_only=True):
        words = (whole.height - ax.bbox.height) / figure.dpi
        least = _LEAST_HEIGHT * max(ax.yaxis.label.get_size() / 9, 1)  # type: ignore[attr-defined]
        figure.set_figheight(max(figure.get_figheight(), round(words + least, 1)))


def check_room(figure: Figure) -> None:
    """Warn if the words of the first plot leave it too little of the figure's width."""
    ax = figure.axes[0]
    whole, grid = ax.get_tightbbox(for_layout_only=True), ax.get_gridspec()
    if whole is None or grid is None:
        return
    width, size = figure.get_figwidth(), float(ax.xaxis.label.get_fontsize())
    words = (whole.width - ax.bbox.width) / figure.dpi
    title = ax.xaxis.label.get_window_extent().width / figure.dpi
    needed = grid.ncols * (words + max(_LEAST_WIDTH * size / 72, title))
    if needed > width:
        warn(
            f"The plot does not fit {width:g} in with type of {size:g} pt. It would with "
            f"width={math.ceil(11 * needed) / 10:g}, or with "
            f"font_size={math.floor(9 * size * width / needed) / 10:g}."
        )
