"""What all plots share: the axes to use, and words that Matplotlib must not read as markup."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from markovq.errors import MarkovqError
from markovq.figures.legibility import heighten
from markovq.figures.lettering.text import visible
from markovq.figures.picture_files import STYLE, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@contextmanager
def axes(ax: Axes | None, size: tuple[float, float] | None = None) -> Iterator[Axes]:
    """Yield the caller's axes as they are, or else those of a new figure in the style for print."""
    if ax is not None:
        yield ax
        return
    from matplotlib import pyplot

    with styled(STYLE):
        yield (ax := pyplot.subplots(figsize=size)[1])
        heighten(ax)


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
    return visible(str(text)).replace("$", r"\$")
