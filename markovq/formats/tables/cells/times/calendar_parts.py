"""Years and their quarters, months and weeks, in spellings such as 202452, 11/2023 and Q3 24."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from markovq.formats.tables.cells.times.clocks import DAY

Kind = Literal["date", "time of day", "part of a year", "number"]


class Times(NamedTuple):
    """One reading of some cells. Dates and times of day are in microseconds."""

    kind: Kind
    ticks: np.ndarray


_YEAR = "(?P<y>(19|20)[0-9]{2})"
_D, _M, _YY = "(?P<d>0[1-9]|[12][0-9]|3[01])", "(?P<m>0[1-9]|1[0-2])", "(?P<y>[0-9]{2})"
_PART = "(?P<m>[0-4]?[0-9]|5[0-3])"  # a quarter, a month or a week
_W = "(?i:w|wk|week|kw|cw)[-. ]?"
QUARTERS = (
    *(f"{_YEAR}[-/ ]?[Qq](?P<m>[1-4])", f"[Qq](?P<m>[1-4])[-/ ]?{_YEAR}"),
    *(f"{_YY}[-/ ]?[Qq](?P<m>[1-4])", f"[Qq](?P<m>[1-4])[-/ ']{_YY}", f"(?P<m>[1-4])[Qq]{_YY}"),
)
WEEKS = (f"{_YEAR}[-/_ ]?{_W}{_PART}", f"{_W}{_PART}[-/., ] ?{_YEAR}", f"{_YY}[-/ ]?{_W}{_PART}")
YEAR_AND_WEEK = f"{_YEAR}(?P<m>[0-4][0-9]|5[0-3])"
WITH_CENTURY = (
    *(f"{_PART}[-/.,]{_YEAR}", f"{_YEAR}[-/.,]{_PART}", _YEAR + _M, _M + _YEAR, *QUARTERS),
    *(_YEAR + _M + _D, _D + _M + _YEAR, _M + _D + _YEAR),
)
WITHOUT_CENTURY = (_D + _M + _YY, _M + _D + _YY)
WEEK_HEADING = re.compile(r"week|woche|semaine|semana|(\b|y|yr|year)(wk?|ww|kw|cw)\b")


def numeric_dates(texts: Collection[str], patterns: Iterable[str], heading: str) -> list[Times]:
    """Return a reading for each pattern that fits all the cells, such as 11/2023 or 31122023."""
    readings = []
    for pattern in map(re.compile, patterns):
        parts = []
        for text in texts:
            text = "0" * (text.isdigit() and len(text) % 2) + text  # a spreadsheet drops the zero
            if not (found := pattern.fullmatch(text)):
                break
            parts.append([int(found.groupdict().get(part, 0)) for part in "ymd"])
        else:
            years, part, day = np.array(parts).T
            is_weekly = pattern.pattern in (*WEEKS, YEAR_AND_WEEK) or WEEK_HEADING.search(heading)
            unit = "quarter" if pattern.pattern in QUARTERS else "week" if is_weekly else heading
            for year in full_years(years) if years.max() < 100 else [years]:
                if day.any():
                    first = ((year - 1970) * 12 + part - 1).astype("M8[M]").astype("M8[D]")
                    readings.append(Times("date", (first.astype(float) + day - 1) * DAY))
                else:
                    readings.append(Times("part of a year", in_parts(year, part, unit)))
    return readings


def full_years(years: np.ndarray) -> list[np.ndarray]:
    """Return the readings of years of two digits: those that keep them close together.

    They lie from 1950 to 2049, unless a run of them crosses that edge. The century is then cut at
    the widest gap. If that gap is not much wider than the edge's, both readings are returned.
    """
    usual = 1950 + (years - 50) % 100
    seen = np.unique(usual)
    gaps = np.diff(seen, append=seen[0] + 100)
    if gaps[-1] == gaps.max():
        return [usual]
    closest = usual - 100 * (usual > seen[gaps.argmax()])
    return [closest] if gaps.max() > 3 * gaps[-1] else [usual, closest]


def with_centuries(ticks: np.ndarray) -> list[np.ndarray]:
    """Return the readings of dates whose years had two digits, whatever century they were given."""
    days, clock = np.divmod(ticks.astype(np.int64), DAY)
    months = days.astype("M8[D]").astype("M8[M]")
    years = months.astype(int) // 12 + 1970
    moved = ((months + 12 * (year - years)).astype("M8[D]") for year in full_years(years % 100))
    return [(days + (first - months).astype(int)) * float(DAY) + clock for first in moved]


def in_parts(year: np.ndarray, part: np.ndarray, unit: str) -> np.ndarray:
    """Return the number of quarters, months or weeks since about the year 0."""
    if unit == "quarter" or (unit != "week" and part.max() <= 12):
        in_a_year = max(4 if unit == "quarter" else 12, part.max() - part.min() + 1)
        return np.asarray(year * in_a_year + part, dtype=float)
    # ISO 8601 gives some years 53 weeks. Other calendars do so in other years, or count from 0.
    years, which = np.unique(year, return_inverse=True)
    first, following = (np.array([_weeks_before(int(y) + on) for y in years]) for on in (0, 1))
    seen = np.zeros(len(years))
    np.maximum.at(seen, which, part + 1 - min(part.min(), 1))
    surplus = (seen - (following - first)).clip(min=0)
    return np.asarray((first + surplus.cumsum() - surplus)[which] + part, dtype=float)


def _weeks_before(year: int) -> int:
    cycles, year = divmod(year - 1, 400)  # The calendar repeats after 400 years, or 20,871 weeks.
    return cycles * 20_871 + date.fromisocalendar(year + 1, 1, 1).toordinal() // 7
