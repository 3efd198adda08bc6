"""Picture files: their names checked before the work, and each written whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markovq.atomic import replacing
from markovq.errors import MarkovqError, suggestion
from markovq.figures.legibility import heighten

if TYPE_CHECKING:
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


@contextmanager
def plot_file(
    path: str | os.PathLike[str],
    *,
    size: tuple[float, float] | None = None,
    **subplots: Any,
) -> Iterator[Any]:
    """Yield axes in a style for print, and write them to an SVG, PDF or PNG file.

    `size` is in inches, by default one journal column, and taller if the words need it. Other
    keywords go to Matplotlib's `subplots`, so `ncols=2` yields two axes. The same plot gives the
    same bytes, and nothing is written if the block raises.
    """
    ending = checked_ending(path, tuple(_UNDATED))
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", STYLE]):
        figure = Figure(figsize=size)
        yield figure.subplots(**subplots)
        if size is None and not subplots and figure.axes:
            heighten(figure.axes[0])
        _fix_layout(figure)
        with replacing(path) as scratch:
            save(figure, scratch, ending, DPI)


def _fix_layout(figure: Figure) -> None:
    """Lay out once, and round: the solver's last digits vary by run, and SVG ids hash them."""
    import matplotlib

    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    for ax in figure.axes:
        left, bottom, width, height = (round(x, 6) for x in ax.get_position(original=True).bounds)
        ax.set_position((left, bottom, width, height))


def save(figure: Figure, path: Path, ending: str, dpi: float) -> None:
    figure.savefig(path, format=ending[1:], dpi=dpi, metadata=_UNDATED[ending])
