"""States' names in a plot: literal, short, and in a font that has their letters."""

from __future__ import annotations

from collections.abc import Iterable

from markovq.figures.lettering.fonts import font_of
from markovq.figures.lettering.text import spelling, visible

_LONGEST = 24


def names_of(states: Iterable[object]) -> list[str]:
    """Return a label for each state. A letter that no font has is spelt as its code point."""
    labels = []
    for state in states:
        name = visible(spelling(state))
        name = name if len(name) <= _LONGEST else f"{name[:14]}…{name[-9:]}"
        name = "".join(char if font_of(char) else f"<U+{ord(char):04X}>" for char in name)
        # Matplotlib reads dollars as mathematics, and hides a legend's entry that starts with _.
        labels.append(" " * name.startswith("_") + name.replace("$", r"\$"))
    return labels


def families_for(labels: Iterable[str]) -> list[str]:
    """Return the font families of the current style, and those that these labels need too."""
    from matplotlib import font_manager, rcParams

    unusual = sorted({char for label in labels for char in label if not char.isascii()})
    needed = (font_manager.get_font(font).family_name for font in map(font_of, unusual) if font)
    return list(dict.fromkeys([*rcParams["font.family"], *needed]))
