"""The caller's colours, and the ink that can be read on them."""

from __future__ import annotations

from typing import Any

from markovq.errors import MarkovqError, suggestion
from markovq.figures.diagrams.diagram import BLACK, WHITE


def checked_colour(colour: Any, owner: object) -> str:
    """Return any colour of Matplotlib's as #rrggbb. One that is translucent lies on white."""
    from matplotlib import colors

    try:
        *parts, opacity = colors.to_rgba(colour)
    except (TypeError, ValueError):
        hint = suggestion(str(colour).lower(), [*colors.CSS4_COLORS, *colors.TABLEAU_COLORS])
        raise MarkovqError(
            f"The colour of {owner!r} is {colour!r}, which is not known.{hint} "
            "Give a name such as 'tomato', or a code such as '#d55e00'."
        ) from None
    red, green, blue = (1 - opacity * (1 - part) for part in parts)
    return colors.to_hex((red, green, blue))


def ink_on(fill: str | None) -> str:
    """Return black or white, whichever has the greater contrast, by the luminance of WCAG."""
    red, green, blue = ((part / 255) ** 2.2 for part in bytes.fromhex((fill or WHITE)[1:]))
    return BLACK if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.18 else WHITE
