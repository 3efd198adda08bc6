"""Dates, times of day and counters as people type them. A column may have several readings."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import filterfalse
from typing import Literal, NamedTuple

import numpy as np

from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.numeric.decimals import NUMBER

Kind = Literal["date", "time of day", "part of a year", "number"]


class Times(NamedTuple):
    """One reading of some cells. Dates and times of day are in microseconds."""

    kind: Kind
    ticks: np.ndarray


DAY = 86_400_000_000
CYCLES = {"quarter": 4, "month": 12, "week": 53, "day": 31}
CURE = "Use numbers or dates such as 2024-01-31; or, if the rows are in order, delete this column."

_EPOCH, _UTC_EPOCH, _TICK = (
    datetime(1970, 1, 1),
    datetime(1970, 1, 1, tzinfo=UTC),
    timedelta(0, 0, 1),
)
_ISO, _OF_DAY, _SHORT_MONTH = "ISO 8601", "a time of day", "%b-%y"
_DATES = (
    *("%Y/%m/%d", "%Y-%m-%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y"),
    *("%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%B %d, %Y", "%b %Y", "%B %Y", "%b-%Y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y", "%m-%d-%Y"),
)
_CLOCK = re.compile(r"(\d\d?):([0-5]?\d)(?::([0-5]?\d(?:\.\d+)?))?(?: ?([aApP])[mM])?", re.ASCII)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T][0-9:.]{5,15}Z?)?", re.ASCII)
_YEAR = "(?P<y>(19|20)[0-9]{2})"
_D, _M, _YY = "(?P<d>0[1-9]|[12][0-9]|3[01])", "(?P<m>0[1-9]|1[0-2])", "(?P<y>[0-9]{2})"
_PART = "(?P<m>[0-4]?[0-9]|5[0-3])"  # a quarter, a month or a week
_QUARTERS = (
    *(f"{_YEAR}[-/ ]?[Qq](?P<m>[1-4])", f"[Qq](?P<m>[1-4])[-/ ]?{_YEAR}"),
    *(f"{_YY}[-/ ]?[Qq](?P<m>[1-4])", f"[Qq](?P<m>[1-4])[-/ ']{_YY}", f"(?P<m>[1-4])[Qq]{_YY}"),
)
_WITH_CENTURY = (
    *(f"{_PART}[-/.,]{_YEAR}", f"{_YEAR}[-/.,]{_PART}", _YEAR + _M, _M + _YEAR, *_QUARTERS),
    *(_YEAR + _M + _D, _D + _M + _YEAR, _M + _D + _YEAR),
)
_WITHOUT_CENTURY = (_D + _M + _YY, _M + _D + _YY)
_WITHOUT_YEAR = re.compile(r"[0-9]{1,2}[.,][0-9]{1,2}\.?|[0-3][0-9]{3}")
_SPLIT_YEAR = re.compile(r"([0-9]{4})[-/–]((?:19|20)?[0-9]{2})")
_COUNTED = re.compile(r"([^0-9]*?)([0-9]{1,9})([^0-9]*)")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


def kind_of_time(text: str) -> Kind | None:
    """Return whether a cell is a date or a time of day. A plain number is neither."""
    if len(text) > 60 or is_number(text) or not re.search("[0-9]", text):
        return None
    if formats := _formats(text):
        return "time of day" if formats[0] == _OF_DAY else "date"
    is_quarter = any(re.fullmatch(pattern, text) for pattern in _QUARTERS)
    return "date" if is_quarter or _day(text, _SHORT_MONTH) is not None else None


def column_times(table: Columns, column: int, options: Options) -> list[Times]:
    """Return each way to read a column: 01/02/2024 has two, unless another date settles it."""
    coded, heading = table.coded(column), folded(table.headings.get(column, ""))
    texts = coded.trimmed()

    def numbers() -> Times:
        ticks = table.numbers([column], replace(options, exact=False))[0]
        return Times("number", ticks.astype(float))

    def by_row(readings: list[Times]) -> list[Times]:
        return [Times(kind, ticks[coded.codes]) for kind, ticks in readings]

    def error(message: str, at: int) -> Exception:
        return table.error(f"{message} {CURE}", int(np.argmax(coded.codes == at)), column)

    if readings := _split_years(texts):
        return by_row(readings)
    is_dated = heading.startswith(("date", "period", *CYCLES))
    if readings := by_row(_numeric_dates(texts, _WITH_CENTURY, heading)):
        # 2023.9 may be a decimal year, and the time 12050 need not be January 2050.
        plain = r"[0-9]{4}[.,][0-9]+" if is_dated else r"[0-9.,]+"
        if all(re.fullmatch(plain, text) for text in texts):
            is_likelier = heading not in CYCLES and re.match("[0-9]{4}[.,]", texts[0])
            readings.insert(0 if is_likelier else len(readings), numbers())
        return readings
    if all(map(is_number, filterfalse(NUMBER.fullmatch, texts))):
        if unclear := _without_year(texts, is_dated):
            message = f"{quoted(unclear)} may be a date whose year is missing or unclear."
            raise error(message, texts.index(unclear))
        rivals = _numeric_dates(texts, _WITHOUT_CENTURY, heading) if is_dated else []
        return [numbers(), *by_row(rivals)]
    if readings := text_times(texts):
        return by_row(readings)
    fitting = max((len(_moments(texts, format)) for format in _formats(texts[0])), default=0)
    odd = fitting or next(at for at, text in enumerate(texts) if not is_number(text))
    raise error(f"The steps cannot be put in order by {quoted(texts[odd])}.", odd)


def text_times(texts: list[str]) -> list[Times]:
    """Return each way to read dates, times of day, months, or counters such as "wave 2"."""
    if readings := _split_years(texts):
        return readings
    for format in _formats(texts[0]):
        if len(ticks := _moments(texts, format)) == len(texts):
            kind: Kind = "time of day" if format == _OF_DAY else "date"
            readings.append(Times(kind, np.array(ticks, dtype=float)))
            if format == _ISO:
                break
    if readings := readings or _numeric_dates(texts, _QUARTERS, "") or _short_months(texts):
        return readings
    counted = [found for text in texts if (found := _COUNTED.fullmatch(folded(text)))]
    if len(counted) == len(texts) and len({(found[1], found[3]) for found in counted}) == 1:
        return [Times("number", np.array([float(found[2]) for found in counted]))]
    if all((_day(text, "%b") or _day(text, "%B")) for text in texts):
        months = [_MONTHS.find(text[:3].lower()) // 4 + 1.0 for text in texts]
        return [Times("number", np.array(months))]
    return []


def _split_years(texts: list[str]) -> list[Times]:
    """Read school or business years, such as 2019/20. One alone may be a month: 2011-12."""
    years = []
    for text in texts:
        found = _SPLIT_YEAR.fullmatch(text)
        if not found or (int(found[1]) + 1 - int(found[2])) % 100:
            return []
        years.append(float(found[1]))
    return [Times("number", np.array(years))] * (len(set(years)) > 1)


def _short_months(texts: list[str]) -> list[Times]:
    """Read Jan-24 as a spreadsheet's month. Gaps of a year or more show the 24 to be a day."""
    if len(ticks := np.array(_moments(texts, _SHORT_MONTH), dtype=float)) < len(texts):
        return []
    return [Times("date", ticks)] * bool((np.diff(np.unique(ticks)) < 330 * DAY).all())


def _numeric_dates(texts: Collection[str], patterns: Iterable[str], heading: str) -> list[Times]:
    """Return a reading for each pattern that fits all the cells, such as 11/2023 or 31122023."""
    readings = []
    for pattern in map(re.compile, patterns):
        parts = []
        for text in texts:
            text = "0" * (text.isdigit() and len(text) % 2) + text  # a spreadsheet drops the zero
            if not (date := pattern.fullmatch(text)):
                break
            parts.append([int(date.groupdict().get(part, 0)) for part in "ymd"])
        else:
            year, part, day = np.array(parts).T
            if day.any():
                first = ((year - 1970) * 12 + part - 1).astype("M8[M]").astype("M8[D]")
                readings.append(Times("date", (first.astype(float) + day - 1) * DAY))
            else:
                year = year + np.select([year < 69, year < 100], [2000, 1900])  # as strptime does
                unit = "quarter" if pattern.pattern in _QUARTERS else heading
                readings.append(Times("part of a year", in_parts(year, part, unit)))
    return readings


def in_parts(year: np.ndarray, part: np.ndarray, unit: str) -> np.ndarray:
    """Return the number of quarters, months or weeks since the year 0."""
    in_a_year = {"quarter": 4, "week": 52}.get(unit, 12 if part.max() <= 12 else 52)
    return np.asarray(year * max(in_a_year, part.max() - part.min() + 1) + part, dtype=float)


def _without_year(texts: Collection[str], is_dated: bool) -> str | None:
    """Return a cell such as 1/15 or, under a heading for dates, 15.01 or 0115."""
    unclear = [text for text in texts if "/" in text]
    if is_dated and all(map(_WITHOUT_YEAR.fullmatch, texts)):
        unclear += [text for text in texts if not re.fullmatch("[1-3][0-9]{3}", text)]
    return unclear[0] if unclear else None


def _formats(text: str) -> list[str]:
    """Return the formats that fit a date or a time of day."""
    return [format for format in (_ISO, *_DATES, _OF_DAY) if _ticks(text, format) is not None]


def _moments(texts: list[str], format: str) -> list[int] | np.ndarray:
    """Return the ticks of the texts, as far as they have this format."""
    if format == _ISO and all(map(_PLAIN_ISO.fullmatch, texts)):
        with suppress(ValueError):
            return np.array([text.rstrip("Z") for text in texts], "M8[us]").astype(np.int64)
    ticks = []
    for text in texts:
        if (moment := _ticks(text, format)) is None:
            break
        ticks.append(moment)
    return ticks


def _ticks(text: str, format: str) -> int | None:
    """Return the moment that `text` names. A date may be followed by a time of day."""
    if format == _ISO:
        is_month = len(text) == 7 and text[4] == "-"
        try:
            moment = datetime.fromisoformat(f"{text}-01" if is_month else text.replace(" UTC", "Z"))
        except ValueError:
            return None
        return (moment - (_UTC_EPOCH if moment.tzinfo else _EPOCH)) // _TICK
    if format == _OF_DAY:
        return _time_of_day(text)
    if (colon := text.find(":")) < 0:
        return _day(text, format)
    space = text.rfind(" ", 0, colon)
    day, clock = _day(text[:space].rstrip(","), format), _time_of_day(text[space + 1 :])
    return None if day is None or clock is None else day + clock


@lru_cache(2**15)  # strptime is slow, and a log has far fewer days than rows
def _day(text: str, format: str) -> int | None:
    try:
        return (datetime.strptime(text, format) - _EPOCH) // _TICK
    except ValueError:
        return None


@lru_cache(2**17)
def _time_of_day(text: str) -> int | None:
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = int(found[1]), int(found[2]), float(found[3] or 0)
    if found[4]:
        hour = hour % 12 + 12 * (found[4] in "pP") if 1 <= hour <= 12 else 24
    return round((hour * 3600 + minute * 60 + second) * 1e6) if hour < 24 else None
