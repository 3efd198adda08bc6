"""Styled text that is independent of the output, and how a state's name becomes such text."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from markovq.chain.typeset import TypesetName
from markovq.errors import MarkovqError

_LONGEST_LINE = 32


@dataclass(frozen=True)
class Math:
    r"""A label in TeX's mathematics, for a state, an edge or a block.

    It goes into TikZ as written. In SVG, PDF and PNG, Matplotlib typesets it, so no TeX is needed.
    That covers the usual symbols, scripts, fractions and accents, and `\text`, `\ket`, `\bra` and
    `\braket`, but no environment. A macro of your own works only in TikZ, with a warning that its
    size is a guess. DOT shows the source.

    Parameters
    ----------
    tex
        What would stand between two dollar signs. The signs themselves may be left out.

    Examples
    --------
    >>> chain = mq.Chain.from_edges([("a", "b", 1)])
    >>> chain.draw("bell.svg", labels={"b": mq.figures.Math(r"|\Phi^+\rangle")})
    """

    tex: str

    def __post_init__(self) -> None:
        if not isinstance(self.tex, str):
            raise MarkovqError(
                f"Math takes a string of TeX, such as r'\\mu', not {self.tex!r:.60}."
            )

    def __str__(self) -> str:
        return self.tex


class Run(NamedTuple):
    """A stretch of literal text in one style."""

    text: str
    level: int = 0
    """1 for a superscript, -1 for a subscript."""
    italic: bool = False
    overline: bool = False
    math: bool = False
    """Whether it belongs to a formula, whose spacing TeX may choose for itself."""
    tex: bool = False
    """Whether the text is not literal, but the source of a `Math`."""


Line = tuple[Run, ...]
Text = tuple[Line, ...]


def plain(text: str, *, wrap: bool = True) -> Text:
    """Return `text` as it is, with long lines broken at their spaces."""
    lines = []
    for line in map(visible, text.split("\n")):
        fits = not wrap or len(line) <= _LONGEST_LINE or line.isspace()
        lines += [line] if fits else _broken(line)
    return tuple((Run(line),) for line in lines)


def _broken(line: str) -> list[str]:
    return textwrap.wrap(line, _LONGEST_LINE, break_long_words=False, break_on_hyphens=False)


def visible(text: str) -> str:
    """Spell out control characters, which no file can show and some cannot hold."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in "\ufffe\uffff"
        else char
        for char in text
    )


def name_text(name: object) -> Text:
    """Return the text that stands for a state."""
    if isinstance(name, Math):
        source = name.tex.strip(" \n")
        enclosed = len(source) > 1 and source[0] == source[-1] == "$"
        return ((Run(source[1:-1] if enclosed else source, tex=True),),)
    if not isinstance(name, TypesetName):
        return plain(spelling(name))
    levels = {"superscript": 1, "subscript": -1}
    return (
        tuple(
            Run(visible(span.text), levels.get(span.style, 0), overline=span.style == "overline")
            for span in name.spans
            if span.text
        ),
    )


def spelling(name: object, spell: Callable[[object], str] = str) -> str:
    """Return `str(name)`, but with sets in an order that does not depend on the hash seed."""
    if isinstance(name, frozenset | set):
        return "{" + ", ".join(sorted(spelling(member) for member in name)) + "}"
    if type(name) is tuple:
        members = ", ".join(spelling(member, _quoted) for member in name)
        return f"({members}{',' if len(name) == 1 else ''})"
    return spell(name)


def _quoted(member: object) -> str:
    return repr(str(member)) if isinstance(member, str) else str(member)


def joined(runs: Iterable[Run]) -> Line:
    """Merge neighbours of one style."""
    line: list[Run] = []
    for run in runs:
        if line and line[-1][1:] == run[1:] and not (run.overline or run.tex):
            line[-1] = run._replace(text=line[-1].text + run.text)
        elif run.text:
            line.append(run)
    return tuple(line)


def characters(text: Text) -> str:
    """Return the characters of `text`, without their styles."""
    return "\n".join("".join(run.text for run in line) for line in text)


def broken(line: Line, longest: int) -> Text:
    """Break a line after about `longest` characters: at a space, and in a formula before a sign."""
    lines: list[list[Run]] = [[]]
    for run in line:
        for at, char in enumerate([run.text] if run.tex else run.text):
            is_gap = run.text[at : at + 2] in (" +", " −") if run.math else char == " "
            if len(lines[-1]) >= (longest if is_gap else 1.35 * longest) and not run.level:
                lines.append([])
            lines[-1].append(run._replace(text=char))
    return tuple(map(joined, lines))
