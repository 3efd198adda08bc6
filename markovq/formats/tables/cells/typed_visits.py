"""Headings that give the time since a study began: `Baseline`, `Week 2`, `stage_6m`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from markovq.formats.tables.cells.typed_names import folded

_YEAR = Fraction(1461, 4)
_UNITS = {
    "minute": ("mins?|minutes?", Fraction(1, 1440)),
    "hour": ("h|hrs?|hours?", Fraction(1, 24)),
    "day": ("d|days?", Fraction(1)),
    "week": ("w|wks?|weeks?", Fraction(7)),
    "month": ("m|mos?|mths?|months?", _YEAR / 12),
    "quarter": ("quarters?", _YEAR / 4),
    "year": ("y|yrs?|years?", _YEAR),
}
"""The spellings of each unit, and its length in days."""
_BASELINE = frozenset({"baseline", "bl"})


class Visit(NamedTuple):
    stem: frozenset[str]
    """The heading's other words."""
    number: Fraction
    unit: str | None
    """None for the baseline, and for a counter such as `visit 2`."""
    is_spelt: bool = False
    """Whether the unit is more than a letter, which may mean something else: w for "wave"."""

    @property
    def days(self) -> Fraction:
        return self.number * (_UNITS[self.unit][1] if self.unit else 1)

    @property
    def is_baseline(self) -> bool:
        return self.unit is None and self.number == 0


def visit_of(heading: str) -> Visit | None:
    """Return what a heading with one number, or with the word "baseline", says."""
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]))
    words = re.findall(r"(?<!\S)-(?=[0-9])|[0-9]+(?:\.[0-9]+)?|[^\W\d_]+", text)
    places = [at for at, word in enumerate(words) if word[0] in "0123456789"]
    if not places and _BASELINE.intersection(words):
        return Visit(frozenset(words) - _BASELINE, Fraction(0), None)
    if len(places) != 1 or "-" in words:
        return None
    at, number = places[0], Fraction(words[places[0]])
    if number >= 1900:  # a year of the calendar
        return None
    stem = frozenset(words) - {words[at]}
    for word in words[at + 1 : at + 2] + words[:at][-1:]:
        for unit, (spellings, _) in _UNITS.items():
            if re.fullmatch(spellings, word):
                return Visit(stem - {word}, number, unit, len(word) > 1)
    return Visit(stem, number, None) if stem else None


def visit_times(headings: Sequence[str]) -> tuple[list[float], str | None] | None:
    """Return the times, in the shortest unit that is named, and that unit. The baseline is 0."""
    visits = [visit for heading in headings if (visit := visit_of(heading))]
    later = [visit for visit in visits if not visit.is_baseline]
    units = {visit.unit for visit in later}
    if len(visits) < len(headings) or len({visit.stem for visit in later}) != 1:
        return None
    if len(units) > 1 and None in units:
        return None
    if "hour" in units and any(visit.unit == "month" and not visit.is_spelt for visit in later):
        return None  # Beside 2h, 30m may be minutes.
    is_spelt = len(units) > 1 or any(visit.is_spelt for visit in later)
    is_from_two = [visit.number for visit in later] == list(range(2, len(later) + 2))
    if len(later) < len(visits) and is_from_two and not is_spelt:
        return None  # Before `wave 2, wave 3`, the baseline may be wave 1.
    unit = next((unit for unit in _UNITS if unit in units), None)
    length = _UNITS[unit][1] if unit else 1
    return [float(visit.days / length) for visit in visits], unit if is_spelt else None
