"""The style of a plot for print: its size on the page, and the size of its type."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from markovq.figures.choices import check_size

STYLE = Path(__file__).with_name("paper.mplstyle")
COLUMN = (3.4, 2.4)
"""The size of a plot in one column of a journal, in inches."""
_TYPE_SIZES = (
    "font.size",
    "axes.titlesize",
    "axes.labelsize",
    "xtick.labelsize",
    "ytick.labelsize",
    "legend.fontsize",
    "legend.title_fontsize",
)


def sized(
    size: tuple[float, float] | None, width: float | None, font_size: float | None
) -> dict[str, Any]:
    """Return the style of a plot of the proportions `size`, with this width and this type."""
    check_size(width, font_size)
    across, up = size or COLUMN
    style: dict[str, Any] = dict.fromkeys(_TYPE_SIZES, float(font_size)) if font_size else {}
    style["figure.figsize"] = (float(width), up * float(width) / across) if width else (across, up)
    return style


@contextmanager
def styled(*styles: str | Path | dict[str, Any]) -> Iterator[None]:
    """Apply Matplotlib styles for a block.

    A notebook's first figure turns Matplotlib's interactive mode on. That must outlast the block,
    or no later plot would be shown.
    """
    import matplotlib.style

    interactive = matplotlib.is_interactive()
    try:
        with matplotlib.style.context(list(styles)):
            try:
                yield
            finally:
                interactive = matplotlib.is_interactive()
    finally:
        matplotlib.interactive(interactive)
