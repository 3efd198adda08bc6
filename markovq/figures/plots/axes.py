"""What all plots share: the axes to use, and words that Matplotlib must not read as markup."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from markovq.figures.legibility import heighten
from markovq.figures.lettering.text import visible
from markovq.figures.picture_files import STYLE, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@contextmanager
def axes(ax: Axes | None) -> Iterator[Axes]:
    """Yield the caller's axes as they are, or else those of a new figure in the style for print."""
    if ax is not None:
        yield ax
        return
    from matplotlib import pyplot

    with styled(STYLE):
        yield (ax := pyplot.subplots()[1])
        heighten(ax)


def literal(text: object) -> str:
    return visible(str(text)).replace("$", r"\$")
