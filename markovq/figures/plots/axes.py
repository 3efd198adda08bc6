"""What all plots share: the axes to use, and words that Matplotlib must not read as markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from markovq.errors import MarkovqError
from markovq.figures.legibility import check_room, heighten
from markovq.figures.lettering.fonts import font_of, spelled_out
from markovq.figures.lettering.text import spelling, visible
from markovq.figures.plot_style import STYLE, sized, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_NAME = 24


@contextmanager
def axes(
    ax: Axes | None,
    size: tuple[float, float] | None = None,
    *,
    width: float | None = None,
    font_size: float | None = None,
) -> Iterator[Axes]:
    """Yield the caller's axes, or else those of a new figure of `size` in the style for print.

    `width` resizes the figure, and `font_size` sets the type of these axes, whoever made them.
    Inside the block, ``rcParams`` hold that size too.
    """
    from matplotlib import text

    style, is_new = sized(size, width, font_size), ax is None
    with styled(*[STYLE] * is_new, style):
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        figure: Any = ax.figure.figure
        if width:
            figure.set_size_inches(float(width), width * figure.bbox.height / figure.bbox.width)
        if font_size:
            ax.tick_params(which="both", labelsize=font_size)
            for words in ax.findobj(text.Text):
                words.set_fontsize(font_size)
        yield ax
        if is_new:
            heighten(ax)
        if width or font_size:
            check_room(figure)


def check_chain(chain: object) -> None:
    """Refuse what is no chain of numbers."""
    from markovq.chain.chain import Chain

    if not isinstance(chain, Chain):
        raise MarkovqError(
            f"This plot shows a Chain, but this is a {type(chain).__name__}. Give "
            "repeater.chain(), or make one with Chain.from_matrix(matrix)."
        )
    if chain.kind == "symbolic":
        raise MarkovqError("A formula cannot be plotted. Give numbers in place of its symbols.")


def literal(text: object) -> str:
    """Return text in which Matplotlib finds no mathematics, and no letter that it lacks."""
    return spelled_out(visible(spelling(text))).replace("$", r"\$")


def names_of(states: Iterable[object]) -> list[str]:
    """Return a short, literal label for each state."""
    names = [n if len(n) <= _LONGEST_NAME else f"{n[:14]}…{n[-9:]}" for n in map(spelling, states)]
    return [" " * n.startswith("_") + literal(n) for n in names]  # a legend hides a leading _


def families_for(labels: Iterable[str]) -> list[str]:
    """Return the font families of the current style, and those that these labels need too."""
    from matplotlib import font_manager, rcParams

    unusual = sorted({char for label in labels for char in label if not char.isascii()})
    needed = (font_manager.get_font(font).family_name for font in map(font_of, unusual) if font)
    return list(dict.fromkeys([*rcParams["font.family"], *needed]))
