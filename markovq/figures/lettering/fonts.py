"""Set text in type: which font draws each character, and where each run goes. Lengths are points.

The type is STIX, which Matplotlib ships and which has the widths of Times. So a layout is the
same on every machine, unless a name needs a character that only a system font has.
"""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import TextPath

from markovq.figures.lettering.math_type import math_box
from markovq.figures.lettering.text import Line, Run, Text

OVERLINE_WIDTH = 0.05
"""In units of the type size."""
RIGHT_TO_LEFT = re.compile("([\u0590-\u08ff]+(?: +[\u0590-\u08ff]+)*)")
"""Words of Hebrew, Arabic and their kin, which must be set together to come out in order."""

_SHIPPED = Path(matplotlib.get_data_path(), "fonts", "ttf")
_TEX_WIDENING = 1.1  # TikZ takes the document's font, and Computer Modern is wider than Times

# In units of the type size:
_SCRIPT_SIZE = 0.72
_RISE = {0: 0.0, 1: 0.38, -1: -0.2}
_LEADING = 1.15
_DIGIT_HEIGHT = 0.67
_OVERLINE_HEIGHT = 0.83
_OVERLINE_GAP = 0.14


class SetRun(NamedTuple):
    """A run, with the left end of its baseline measured from the centre of its text."""

    run: Run
    at: complex
    width: float
    size: float

    def overline(self) -> tuple[complex, complex]:
        """Return the two ends of the rule above it."""
        left = self.at + 1j * _OVERLINE_HEIGHT * self.size
        return left + 0.03 * self.size, left + self.width - 0.03 * self.size


def set_text(text: Text, size: float) -> list[SetRun]:
    """Place the runs of `text`, each line centred."""
    placed = []
    top = sum(map(_line_height, text)) / 2
    for line in text:
        runs, width = _set_line(line, size)
        baseline = top - _line_height(line) / 2 - _DIGIT_HEIGHT / 2
        placed += [run._replace(at=run.at + complex(-width / 2, baseline * size)) for run in runs]
        top -= _line_height(line)
    return placed


@cache
def extent(text: Text, size: float) -> complex:
    """Return the width and height that `text` needs in any output, as one complex number."""
    if not text:
        return 0j
    runs = [run for line in text for run in line]
    width = max(_set_line(line, size)[1] for line in text)
    if any(run.tex or any(map(str.isalpha, run.text)) for run in runs):
        width *= _TEX_WIDENING
    tall = any(run.level or run.overline or run.tex for run in runs)
    return complex(width, size * (sum(map(_line_height, text)) - (0 if tall else _LEADING - 1)))


def _line_height(line: Line) -> float:
    """Twice the reach above or below the middle of a digit, and at least the usual leading."""
    boxes = [math_box(run.text) for run in line if run.tex]
    reach = [max(box.height - _DIGIT_HEIGHT / 2, box.depth + _DIGIT_HEIGHT / 2) for box in boxes]
    return max([_LEADING, *(2 * each for each in reach)])


def _set_line(line: Line, size: float) -> tuple[list[SetRun], float]:
    placed: list[SetRun] = []
    pen = 0.0
    for number, run in enumerate(line):
        before = line[number - 1] if number else Run("")
        run_size = size * (_SCRIPT_SIZE if run.level else 1)
        if run.tex:
            width = run_size * math_box(run.text).width
        else:
            width = run_size * sum(advance(char, run.italic) for char in run.text)
        left = placed[-1].at.real if stacks(line, number) else pen
        if run.overline and before.overline:  # or two links would read as one
            left += _OVERLINE_GAP * size
        if run.level > 0 and not before.level:
            left += 0.04 * size
        placed.append(SetRun(run, complex(left, _RISE[run.level] * size), width, run_size))
        pen = max(pen, left + width + (0.04 * size if run.level else 0))
    return placed, pen


def stacks(line: Line, number: int) -> bool:
    """Whether this run is a formula's exponent that stands above a subscript."""
    return number > 0 and line[number].math and line[number].level > 0 > line[number - 1].level


@cache
def advance(char: str, italic: bool = False) -> float:
    """Return the width of a character, in units of the type size."""
    path = font_of(char, italic)
    if path is None:
        return 0.0 if unicodedata.category(char) in ("Mn", "Cf") else 1.1
    font = _font(path)
    return font.load_char(ord(char)).linearHoriAdvance / 65536 / 100


@cache
def font_of(char: str, italic: bool = False) -> str | None:
    """Return the file of the first font that has this character."""
    names = ["STIXGeneralItalic"] * italic + ["STIXGeneral", "DejaVuSans"]
    for path in [str(_SHIPPED / f"{name}.ttf") for name in names]:
        if _font(path).get_char_index(ord(char)):
            return path
    return next((path for path, has in _system_fonts().items() if ord(char) in has), None)


def spelled_out(text: str) -> str:
    """Replace each character that no font here has by its code point."""
    return "".join(char if font_of(char) else f"<U+{ord(char):04X}>" for char in text)


def by_font(run: Run) -> list[tuple[str, str]]:
    """Split a run, whose characters must all have a font, into (text, font file) pairs."""
    pairs: list[tuple[str, str]] = []
    for number, part in enumerate(RIGHT_TO_LEFT.split(run.text)):
        groups = groupby(part, lambda char: font_of(char, run.italic))
        whole = [(font_of(part[0]), part)] if number % 2 else groups
        pairs += [("".join(chars), str(path)) for path, chars in whole]
    return pairs


def outline(text: str, font: str, size: float) -> TextPath:
    """Return the shapes of the letters, from the left end of the baseline."""
    properties = font_manager.FontProperties(fname=font)
    return TextPath((0, 0), text.replace("$", r"\$"), size=size, prop=properties, usetex=False)


@cache
def _font(path: str) -> FT2Font:
    font = FT2Font(path)
    font.set_size(100, 72)
    return font


@cache
def _system_fonts() -> dict[str, frozenset[int]]:
    """The characters of each upright outline font on this machine."""
    found = {}
    entries = [entry for entry in font_manager.fontManager.ttflist if entry.style == "normal"]
    for entry in sorted(entries, key=lambda entry: (entry.weight != 400, entry.fname)):
        if Path(entry.fname).parent == _SHIPPED:  # one of these has a stand-in for every character
            continue
        try:
            font = FT2Font(entry.fname)
        except (OSError, RuntimeError):
            continue
        if font.scalable:
            found[entry.fname] = frozenset(font.get_charmap())
    return found
