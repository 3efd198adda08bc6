"""Typeset the TeX of a `Math` without TeX, by Matplotlib's mathtext."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.textpath import TextPath, text_to_path

from markovq.errors import MarkovqError

DIRAC = {"ket": r"|#1\rangle", "bra": r"\langle #1|", "braket": r"\langle #1\rangle"}
"""The macros of the package braket, which an author's document may lack."""

# Everyday commands of TeX that mathtext knows by another name, or can do without.
_SYNONYMS = {
    **dict.fromkeys(["lvert", "rvert"], "|"),
    **dict.fromkeys(["lVert", "rVert"], r"\|"),
    **dict.fromkeys(["textrm", "mbox"], r"\text"),
    **dict.fromkeys(["displaystyle", "textstyle"], ""),
    **{size + side: "" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")},
    "le": r"\leq",
    "ge": r"\geq",
    "lnot": r"\neg",
    "land": r"\wedge",
    "lor": r"\vee",
    "tfrac": r"\frac",
    "bm": r"\boldsymbol",
}
_ARGUMENTS = {
    **dict.fromkeys([*DIRAC, "sqrt", "overline", "boldsymbol"], 1),
    **{f"math{face}": 1 for face in ("bf", "rm", "it", "sf", "tt", "cal", "bb", "frak", "scr")},
    **dict.fromkeys(["frac", "dfrac", "binom"], 2),
}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\?.", re.S)
_LONGEST = 500


class MathBox(NamedTuple):
    """The room that a formula takes, in units of the type size."""

    width: float
    height: float
    """Above the baseline."""
    depth: float
    problem: str | None = None
    """Why mathtext cannot set it. The lengths are then a guess."""


@lru_cache(maxsize=4096)
def math_box(tex: str) -> MathBox:
    """Measure a formula. One that would break the TeX around it is refused."""
    if problem := _malformed(tex):
        raise MarkovqError(f"Cannot typeset the formula {shown(tex)}: {problem}")
    font = font_manager.get_font(font_manager.findfont(math_font(1)))
    lacking = [char for char in tex if not char.isascii() and not font.get_char_index(ord(char))]
    try:
        if lacking:
            raise ValueError(f"the font for mathematics has no {lacking[0]}")
        sizes = text_to_path.get_text_width_height_descent(as_mathtext(tex), math_font(100), True)
    except (ValueError, RecursionError) as error:
        problem = re.sub(r"^\w+Exception: |, found .*", "", str(error).splitlines()[-1])
        return MathBox(0.6 * len(re.sub(r"\\[A-Za-z]+", "xx", tex)), 0.8, 0.25, problem)
    width, whole, depth = (float(size) / 100 for size in sizes)
    return MathBox(width, whole - depth, depth)


def shown(tex: str) -> str:
    """Return a formula for a message, with its backslashes single."""
    return ascii(tex[:80]) if not tex.isprintable() else f"${tex[:80]}{'…' * (len(tex) > 80)}$"


def _malformed(tex: str) -> str | None:
    tokens, depth = _TOKEN.findall(tex), 0
    for token in tokens:
        if depth >= 0:
            depth += (token == "{") - (token == "}")
    if not tex.replace("\n", " ").isprintable():
        return 'it holds a control character. Write it as a raw string, as in r"\\rangle".'
    if bare := next((token for token in tokens if token in "$%#\\"), None):
        return f"it holds a bare {bare}. Leave that out, or write \\{bare} for the sign itself."
    if not tex.strip() or len(tex) > _LONGEST or "\n\n" in tex:
        return f"give 1 to {_LONGEST} characters, and no blank line."
    return "its braces do not pair up." if depth else None


def as_mathtext(tex: str) -> str:
    """Return the formula in mathtext's dialect, in which every argument has braces."""
    tokens = _TOKEN.findall(tex.replace("\n", " "))[::-1]

    def item() -> str:
        token = tokens.pop() if tokens else ""
        if token == "{":
            inside = ""
            while tokens[-1] != "}":
                inside += item()
            return "{" + inside + tokens.pop()
        if token in ("^", "_") and tokens[-1:] in (["+"], ["-"], ["*"]):  # not an operator here
            return f"{token}{{{tokens.pop()}}}"
        if not re.fullmatch(r"\\[A-Za-z]+", token):
            return token
        token = _SYNONYMS.get(token[1:], token)
        arguments = []
        for _ in range(_ARGUMENTS.get(token[1:], 0)):
            while tokens[-1:] == [" "]:
                tokens.pop()
            if tokens and tokens[-1] not in "[}":
                arguments.append(part if (part := item())[:1] == "{" else f"{{{part}}}")
        if token[1:] in DIRAC and arguments:
            return "{" + DIRAC[token[1:]].replace("#1", arguments[0]) + "}"
        return token + ("".join(arguments) or " " * bool(tokens and tokens[-1].isalnum()))

    parts = []
    while tokens:
        parts.append(item())
    return f"${''.join(parts)}$"


def math_font(size: float) -> font_manager.FontProperties:
    return font_manager.FontProperties(family="STIXGeneral", size=size, math_fontfamily="stix")


def math_outline(tex: str, size: float) -> TextPath:
    """Return the shapes of a formula, from the left end of its baseline."""
    return TextPath((0, 0), as_mathtext(tex), prop=math_font(size), usetex=False)
