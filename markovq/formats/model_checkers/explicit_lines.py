"""The two forms of a value for each transition, be it a probability, a rate or a reward.

Each reader returns the sources, the targets, the values and their lines' numbers.
"""

from __future__ import annotations

import re

import numpy as np

from markovq.formats.model_checkers.explicit_sections import ByteSection
from markovq.formats.text.lines import Lines
from markovq.formats.text.number_text import Values

_FIRST_VALUE = re.compile(rb"^[ \t]*[0-9]+[ \t]+(?=\S)([^\s:]+:[0-9])?", re.MULTILINE)


def is_in_rows(body: ByteSection) -> bool:
    """Whether the lines have PRISM's row form, in which a state may also stand alone."""
    first = _FIRST_VALUE.search(body.file.utf8, body.begin, body.end)
    return bool(first[1]) if first else body.first_line()[1].isdigit()


def edge_form(lines: Lines, size: int | None, values: Values) -> tuple[np.ndarray, ...]:
    rows = lines.all
    message = "A transition should be `source target value`, perhaps followed by an action."
    lines.require(rows, (lines.count == 3) | (lines.count == 4), message)
    named = np.flatnonzero(lines.count == 4)
    is_word, which = lines.distinct(named, 3, lambda action: action[0] not in "0123456789.", False)
    lines.require(named, np.array(is_word, bool)[which], f"{message} Four numbers make an MDP.")
    weight = lines.numbers(rows, 2, values)
    return lines.states(rows, 0, size), lines.states(rows, 1, size), weight, lines.number


def row_form(lines: Lines, size: int | None, values: Values) -> tuple[np.ndarray, ...]:
    """Read lines of `source value:target value:target`, where an action may follow a target."""
    rows, words = lines.every_word()
    numeric = lines.begin_with_digit(rows, words) & (words > 0)
    rows, words = rows[numeric], words[numeric]
    paired = np.bincount(rows, minlength=len(lines.all)) % 2 == 0
    lines.require(lines.all, paired, "A row should be `source value:target value:target`.")
    rows = rows[::2]
    source, target = lines.states(lines.all, 0, size)[rows], lines.states(rows, words[1::2], size)
    return source, target, lines.numbers(rows, words[::2], values), lines.number[rows]
