"""Dates, times of day and counters as people type them. A column may have several readings."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import filterfalse

import numpy as np

from markovq.errors import warn
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.coded import ByteCoded
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.times.calendar_parts import (
    QUARTERS,
    WEEK_HEADING,
    WEEKS,
    WITH_CENTURY,
    WITHOUT_CENTURY,
    YEAR_AND_WEEK,
    Kind,
    Times,
    in_parts,
    numeric_dates,
    with_centuries,
)
from markovq.formats.tables.cells.times.clocks import DAY, clock_ticks, to_the_hour
from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.cells.typed_numbers import is_number
from markovq.numeric.decimals import NUMBER

__all__ = ["DAY", "Kind", "Times", "column_times", "in_parts", "kind_of_time", "text_times"]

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
    *("%d/%b/%Y", "%d/%b/%y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y", "%m-%d-%Y"),
)
_WITHOUT_YEAR = re.compile(r"[0-9]{1,2}[.,][0-9]{1,2}\.?|[0-3][0-9]{3}")
_SPLIT_YEAR = re.compile(r"([0-9]{4})[-/–]((?:19|20)?[0-9]{2})")
_COUNTED = re.compile(r"([^0-9]*?)([0-9]{1,9})([^0-9]*)")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


def kind_of_time(text: str) -> Kind | None:
    """Return whether a cell is a date or a time of day. A plain number is neither."""
    if len(text) > 60 or is_number(text) or not re.search("[0-9]", text):
        return None
    if re.fullmatch("[0-9]+:[0-9]+", text) and int(text.partition(":")[0]) >= 24:
        return None  # 40:30 may as well be a score.
    if formats := _formats(text):
        return "time of day" if formats[0] == _OF_DAY else "date"
    is_part = any(re.fullmatch(pattern, text) for pattern in QUARTERS + WEEKS)
    return "date" if is_part or _day(text, _SHORT_MONTH) is not None else None


def column_times(table: Columns, column: int, options: Options) -> list[Times]:
    """Return each way to read a column: 01/02/2024 has two, unless another date settles it."""
    coded, heading = table.coded(column), folded(table.headings.get(column, ""))
    is_dated = heading.startswith(("date", "period", *CYCLES))
    if readings := _many_times(table, column, options, is_dated):
        return readings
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
    texts = _as_digits(table, column, options) or texts
    readings = numeric_dates(texts, WITH_CENTURY, heading) or _year_weeks(table, column, texts)
    if readings := by_row(readings):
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
        rivals = numeric_dates(texts, WITHOUT_CENTURY, heading) if is_dated else []
        return [numbers(), *by_row(rivals)]
    if readings := text_times(texts):
        return by_row(readings)
    fitting = max((len(_moments(texts, format)) for format in _formats(texts[0])), default=0)
    odd = fitting or next(at for at, text in enumerate(texts) if not is_number(text))
    raise error(f"The steps cannot be put in order by {quoted(texts[odd])}.", odd)


def _many_times(table: Columns, column: int, options: Options, is_dated: bool) -> list[Times]:
    """Return the readings of a long column of timestamps or of plain numbers, or else none."""
    coded, sample = table.coded(column), table.sample(column)
    if (strings := coded.as_bytes()) is None or not sample:
        return []
    if ":" in sample[0]:
        hours, removed = to_the_hour(strings)
        coarse = ByteCoded(hours)
        readings = _dates(coarse.trimmed())
        return [Times(kind, ticks[coarse.codes] + removed) for kind, ticks in readings]
    sample = [text.removesuffix(".0") for text in sample]
    if is_dated or numeric_dates(sample, (*WITH_CENTURY, YEAR_AND_WEEK), ""):
        return []
    numbers = table.plain_numbers([column], replace(options, exact=False))
    return [Times("number", ticks) for ticks in numbers]


def _as_digits(table: Columns, column: int, options: Options) -> list[str]:
    """Return the digits of dates that were saved as numbers, such as 202452.0 or 202,452."""
    coded = table.coded(column)
    if not all(is_number(text) and text[0] != "0" and "/" not in text for text in coded.trimmed()):
        return []
    numbers = np.empty(len(coded.texts))
    numbers[coded.codes] = table.numbers([column], replace(options, exact=False))[0]
    are_dates = ((numbers % 1 == 0) & (numbers > 1e5) & (numbers < 1e8)).all()
    return [f"{number:.0f}" for number in numbers.tolist()] if are_dates else []


def _year_weeks(table: Columns, column: int, texts: list[str]) -> list[Times]:
    """Read 202452 as a week of 2024. Where the heading does not say so, it may be a count."""
    readings = numeric_dates(texts, [YEAR_AND_WEEK], "")
    heading = folded(table.headings.get(column, ""))
    if readings and not WEEK_HEADING.search(heading) and len({text[:4] for text in texts}) > 1:
        warn(
            f"{table.grid.file.path}: times such as {quoted(texts[0])} are read as a year and a "
            "week. If so, head their column `week`; if they are plain numbers, subtract the least."
        )
    return readings


def text_times(texts: list[str]) -> list[Times]:
    """Return each way to read dates, times of day, months, or counters such as "wave 2"."""
    if readings := _split_years(texts):
        return readings
    readings = _dates(texts) or numeric_dates(texts, QUARTERS + WEEKS, "") or _short_months(texts)
    if readings:
        return readings
    counted = [found for text in texts if (found := _COUNTED.fullmatch(folded(text)))]
    if len(counted) == len(texts) and len({(found[1], found[3]) for found in counted}) == 1:
        return [Times("number", np.array([float(found[2]) for found in counted]))]
    if all((_day(text, "%b") or _day(text, "%B")) for text in texts):
        months = [_MONTHS.find(text[:3].lower()) // 4 + 1.0 for text in texts]
        return [Times("number", np.array(months))]
    return []


def _dates(texts: list[str]) -> list[Times]:
    """Return a reading for each format of dates, or of times of day, that fits all the texts."""
    readings = []
    for format in _formats(texts[0]):
        if len(ticks := np.array(_moments(texts, format), dtype=float)) == len(texts):
            kind: Kind = "time of day" if format == _OF_DAY else "date"
            every = with_centuries(ticks) if "%y" in format else [ticks]
            readings += [Times(kind, ticks) for ticks in every]
            if format == _ISO:
                break
    return readings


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
    ticks = with_centuries(ticks)[0]
    return [Times("date", ticks)] * bool((np.diff(np.unique(ticks)) < 330 * DAY).all())


def _without_year(texts: Collection[str], is_dated: bool) -> str | None:
    """Return a cell such as 1/15 or, under a heading for dates, 15.01 or 0115."""
    unclear = [text for text in texts if "/" in text]
    if is_dated and all(map(_WITHOUT_YEAR.fullmatch, texts)):
        unclear += [text for text in texts if not re.fullmatch("[1-3][0-9]{3}", text)]
    return unclear[0] if unclear else None


def _formats(text: str) -> list[str]:
    """Return the formats that fit a date or a time of day."""
    return [format for format in (_ISO, *_DATES, _OF_DAY) if _ticks(text, format) is not None]


def _moments(texts: list[str], format: str) -> list[int]:
    """Return the ticks of the texts, as far as they have this format."""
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
        return clock_ticks(text)
    if (colon := text.find(":")) < 0:
        return _day(text, format)
    space = text.rfind(" ", 0, colon)
    day, clock = _day(text[:space].rstrip(","), format), clock_ticks(text[space + 1 :])
    return None if day is None or clock is None or clock > DAY else day + clock


@lru_cache(2**15)  # strptime is slow, and a log has far fewer days than rows
def _day(text: str, format: str) -> int | None:
    begins_alike = text[:3].isalpha() if format[1] in "bB" else text.lstrip()[:1].isdigit()
    if not begins_alike or any(mark in format and mark not in text for mark in "/-.,"):
        return None  # Trying a format compiles it anew.
    try:
        return (datetime.strptime(text, format) - _EPOCH) // _TICK
    except ValueError:
        return None
