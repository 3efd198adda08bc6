"""Text as LaTeX that pdflatex compiles with no packages, whatever its characters.

What LaTeX has no command for, such as Cyrillic or Chinese, is drawn as the letter's outline.
"""

from __future__ import annotations

import re
import unicodedata

from matplotlib.path import Path

from markovq.figures.lettering.fonts import RIGHT_TO_LEFT, advance, font_of, outline, stacks
from markovq.figures.lettering.text import Line, Run, Text

_SPECIAL = {
    **{char: "\\" + char for char in "#$%&{}"},
    # In TeX's default encoding, only the typewriter font has these as characters.
    **{char: rf"{{\usefont{{OT1}}{{cmtt}}{{m}}{{n}}\char{ord(char)}}}" for char in '"^_~'},
    "\\": r"\textbackslash{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # or, at the start of a line, it is read as an option of \\
    "*": "{*}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "…": r"\dots{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_MATH = {
    **{
        letter: rf"\{name} "
        for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
    },
    "−": "-",
    "×": r"{\times}",
    "·": r"{\cdot}",
    "′": "{}'",
    "∞": r"\infty ",
    "≤": r"\leq ",
    "≥": r"\geq ",
    "→": r"\to ",
}


def tex_of(text: Text) -> str:
    return r"\\".join(_line(line) or r"\mbox{}" for line in text)


def _line(line: Line) -> str:
    if all(run == Run(run.text) for run in line):
        return _words("".join(run.text for run in line))
    parts: list[str] = []
    for number, run in enumerate(line):
        before = line[number - 1] if number else Run("")
        body = _in_math(run)
        if run.overline:
            body = (r"\," if before.overline else "") + rf"\overline{{{body}}}"
        if run.level and run.level == before.level:
            parts[-1] = parts[-1][:-1] + body + "}"
        elif run.level:
            base = "" if stacks(line, number) or (run.math and not before.level) else "{}"
            parts.append(f"{base}{'^' if run.level > 0 else '_'}{{{body}}}")
        else:
            parts.append(body)
    return f"${''.join(parts)}$"


def _in_math(run: Run) -> str:
    if run.tex or re.fullmatch("[0-9]*", run.text):
        return run.text
    if run.math and all(
        char in _MATH or re.match("[-A-Za-z0-9 +=/(),.]", char) for char in run.text
    ):
        return "".join(_MATH.get(char, char) for char in run.text)
    # \scriptsize would follow the document's type, and not the picture's.
    style = r"\fontsize{\fontdimen6\scriptfont2}{0}\selectfont " * bool(run.level)
    style += r"\itshape " * run.italic
    return rf"\mbox{{{style}{_words(run.text)}}}"


def _words(text: str) -> str:
    parts = enumerate(RIGHT_TO_LEFT.split(text))
    return "".join(_drawn(part) if number % 2 else _letters(part) for number, part in parts)


def _letters(text: str) -> str:
    parts = []
    for number, char in enumerate(text):
        repeated = number == 0 or text[number - 1] == char
        if char == " " and (repeated or number == len(text) - 1):
            parts.append("\\ ")
        else:
            parts.append("{}" * (char in "-," and repeated) + _character(char))  # no ligatures
    return "".join(parts)


def _character(char: str) -> str:
    if char in _SPECIAL or char.isascii():
        return _SPECIAL.get(char, char)
    if char in _MATH:
        return f"${_MATH[char].strip()}$"
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        dotless = r"\i" if letter == "i" else letter
        return f"\\{_ACCENTS[marks[0]]}{{{dotless}}}"
    return _drawn(char)


def _drawn(text: str) -> str:
    steps, pen = [], 0j
    shapes = outline(text, str(font_of(text[0])), 1).iter_segments() if not text.isspace() else ()
    for numbers, code in shapes:
        points = list(numbers[::2] + 1j * numbers[1::2])
        if code == Path.CURVE3:  # TikZ has only cubic curves
            points = [(pen + 2 * points[0]) / 3, (points[1] + 2 * points[0]) / 3, points[1]]
        at = [f"({point.real:.3f},{point.imag:.3f})" for point in points]
        if len(at) == 3:
            steps.append(f"..controls{at[0]}and{at[1]}..{at[2]}")
        elif code == Path.CLOSEPOLY:
            steps.append("--cycle")
        else:
            steps.append(f"--{at[0]}" if code == Path.LINETO else at[0])
        pen = points[-1]
    codes = " ".join(f"U+{ord(char):04X}" for char in text)
    return (
        rf"\tikz[baseline=0pt,x=1em,y=1em,sharp corners]{{% {codes}"
        "\n"
        rf"  \useasboundingbox (0,0) rectangle ({sum(map(advance, text)):.3f},.7);"
        rf"\fill[.] {' '.join(steps)};}}"
    )
