"""Picture files: their names checked before the work, and each written whole or not at all."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markovq.atomic import replacing
from markovq.errors import MarkovqError, suggestion
from markovq.figures.legibility import check_room, heighten
from markovq.figures.plot_style import STYLE, sized, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DIAGRAM_ENDINGS = (".svg", ".pdf", ".png", ".tex", ".tikz", ".dot", ".gv")
DPI = 300
_UNDATED: dict[str, dict[str, None]] = {
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
    ".png": {},
}


def checked_ending(path: str | os.PathLike[str], endings: tuple[str, ...]) -> str:
    """Return the ending of a file to be written, if it is one of these and the folder exists."""
    if not isinstance(path, str | os.PathLike):
        raise MarkovqError(f"The path is {path!r}; give a file name such as 'figure.svg'.")
    ending = Path(path).suffix.lower()
    if ending not in endings:
        problem = f"{ending} is not a known ending" if ending else "it has no ending"
        raise MarkovqError(
            f"Cannot write {path}: {problem}.{suggestion(ending, endings)} "
            f"Use one of {', '.join(endings)}."
        )
    if not Path(path).expanduser().parent.is_dir():
        raise MarkovqError(
            f"Cannot write {path}: the folder {Path(path).parent} does not exist. Create it first."
        )
    return ending


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Raise `MarkovqError` now if `plot_file` would refuse this path later."""
    checked_ending(path, tuple(_UNDATED))


def check_page_path(path: str | os.PathLike[str]) -> None:
    """Raise `MarkovqError` now if `write_page` would refuse this path later."""
    checked_ending(path, (".html", ".htm"))


@contextmanager
def plot_file(
    path: str | os.PathLike[str],
    *,
    size: tuple[float, float] | None = None,
    width: float | None = None,
    font_size: float | None = None,
    **subplots: Any,
) -> Iterator[Any]:
    """Yield axes in a style for print, and write them to an SVG, PDF or PNG file.

    The same plot gives the same bytes, and nothing is written if the block raises.

    Parameters
    ----------
    path
        The file. Its ending picks the format.
    size
        The width and the height in inches. By default it is one journal column wide, and as tall
        as its words need.
    width
        The width in inches. The height follows in proportion.
    font_size
        The size of all type in points. By default titles have 9, and the rest 8.
    **subplots
        Passed to Matplotlib's `subplots`, so ``ncols=2`` yields two axes.

    Yields
    ------
    Axes or array of Axes
        Where to plot.

    Raises
    ------
    MarkovqError
        If the ending is not known or the folder does not exist, before the block runs.

    Examples
    --------
    >>> with mq.figures.plot_file("wait.svg", width=3.4, font_size=8) as ax:
    ...     _ = mq.Repeater(2, 0.3, 0.5).waiting_time().plot(ax)
    """
    ending = checked_ending(path, tuple(_UNDATED))
    from matplotlib.figure import Figure

    with styled("default", STYLE, sized(size, width, font_size)):
        yield (figure := Figure()).subplots(**subplots)
        if width or font_size:
            check_room(figure)
        _lay_out(figure, taller=size is None and not subplots)
        with replacing(path) as scratch:
            scratch.write_bytes(encoded(figure, ending))


def plot_svg(plot: Callable[[Axes], object], size: tuple[float, float] | None = None) -> str:
    """Return as SVG text what `plot` puts on axes in the style for print."""
    from matplotlib.figure import Figure

    with styled("default", STYLE):
        plot((figure := Figure(figsize=size)).subplots())
        _lay_out(figure, taller=True)
        return encoded(figure, ".svg").decode()


def _lay_out(figure: Figure, taller: bool) -> None:
    """Lay out once, and round: the solver's last digits vary by run, and SVG ids hash them."""
    import matplotlib

    if taller and figure.axes:
        heighten(figure.axes[0])
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    for ax in figure.axes:
        left, bottom, width, height = (round(x, 6) for x in ax.get_position(original=True).bounds)
        ax.set_position((left, bottom, width, height))


def encoded(figure: Figure, ending: str, dpi: float = DPI) -> bytes:
    figure.savefig(file := io.BytesIO(), format=ending[1:], dpi=dpi, metadata=_UNDATED[ending])
    return file.getvalue()
