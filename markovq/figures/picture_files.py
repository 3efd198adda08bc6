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
from markovq.figures.legibility import heighten

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DIAGRAM_ENDINGS = (".svg", ".pdf", ".png", ".tex", ".tikz", ".dot", ".gv")
DPI = 300
STYLE = Path(__file__).with_name("paper.mplstyle")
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
    >>> with mq.figures.plot_file("wait.svg") as ax:
    ...     _ = mq.Repeater(2, 0.3, 0.5).waiting_time().plot(ax)
    """
    ending = checked_ending(path, tuple(_UNDATED))
    with styled("default", STYLE):
        yield (figure := _new_figure(size)).subplots(**subplots)
        _lay_out(figure, taller=size is None and not subplots)
        with replacing(path) as scratch:
            scratch.write_bytes(encoded(figure, ending))


def plot_svg(plot: Callable[[Axes], object], size: tuple[float, float] | None = None) -> str:
    """Return as SVG text what `plot` puts on axes in the style for print."""
    with styled("default", STYLE):
        plot((figure := _new_figure(size)).subplots())
        _lay_out(figure, taller=True)
        return encoded(figure, ".svg").decode()


@contextmanager
def styled(*styles: str | Path) -> Iterator[None]:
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


def _new_figure(size: tuple[float, float] | None) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=size)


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
