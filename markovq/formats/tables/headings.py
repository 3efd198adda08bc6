"""The words that head the columns of a list of edges, or of observed paths."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from markovq.formats.tables.cells.typed_names import clean, folded, name_text

REWARD_PREFIX, ACCRUING_PREFIX = REWARD_PREFIXES = "reward:", "accruing:"
ACCRUED_PREFIX = "accrued:"
"""Heads the part of another column's reward that grows during the wait."""

_NOUN = r"( ?(state|node|rating|status|stage|channel|id))?"
_UNITS = "steps|ms|s|sec|seconds|min|minutes|h|hours|days|weeks|months|years"
_ROLES = {
    "from": rf"(channel |state )?(from|source|src|origin|start|current|old|previous){_NOUN}|u|i",
    "to": rf"(channel |state )?(to|target|dst|dest|destination|end|next|new){_NOUN}|v|j",
    "probability": r"(transition ?)?(probability|probabilities|prob|proba|pr|chance)|p",
    "percent": r"percent|percentage|pct|%",
    "count": r"counts?|n|frequency|freq|transitions|observations",
    "rate": r"(transition ?)?(rate|intensity)( per [a-z]+)?",
    "weight": r"weight|value|share",
    "duration": rf"(duration|time|delay|(lex\.)?dur)( (in )?({_UNITS}))?",
    "mean wait": r"mean (wait|holding time)",
    "id": r"id|.+ id|unnamed: [0-9]+|index|"
    r"user|customer|subject|patient|case|session|account|loan|run|trial",
    "state": r"states?|status|stage|rating|channel|event|page|activity",
    "path": r"paths?|sequence|journey",
    "order": r"step|t|seq|date|timestamp|datetime|period|day|week|month|quarter|year|order",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
WEIGHTS = ("probability", "percent", "rate", "count", "weight")
"""The roles that can weigh an edge, the most telling first."""

_STANDARD = {"case concept name": "id", "concept name": "state", "time timestamp": "time"}
_REST = ("rest", "remainder", "complement", "residual")

MONTH = re.compile(
    r"(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|"
    r"sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z])"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
CALENDAR = ("year", "quarter", "month", "week", "day")
_TIME = re.compile(r"time( ?[(\[].*| in .*| \w{1,2})?")

MEAN_TIME = re.compile(r"\b(mt[tb][fr]|(mean|average|avg|expected) (time|wait|life\w*))\b")

ANY_UNIT = "1 unit of time"
_TIME_UNITS = {
    "millisecond": "ms|milliseconds?",
    "second": "s|secs?|seconds?",
    "minute": "mins?|minutes?",
    "hour": "h|hrs?|hours?|hourly",
    "day": "d|days?|daily",
    "week": "wk|weeks?|weekly",
    "month": "mo|months?|monthly",
    "quarter": "quarters?|quarterly",
    "year": "y|yrs?|years?|annum|yearly|annual",
    "unit of time": "(unit (of )?)?time( unit)?",
}


_TIME_UNIT = re.compile(
    r"([0-9][0-9.,e^]* ?|thousand |million )?(?<![a-z])({})\b".format(
        "|".join(_TIME_UNITS.values())
    )
)


def time_unit(heading: str) -> str | None:
    """Return the unit of time that a heading names: "1 day" for "duration (days)"."""
    units = [_unit(found) for found in _TIME_UNIT.finditer(folded(heading))]
    return next((unit for unit in units if unit != ANY_UNIT), None)


def accrues_per(heading: str) -> str | None:
    """Return the unit of time in a reward's heading such as "cost per hour" or "daily cost"."""
    if clean(heading).lower().startswith(REWARD_PREFIXES):
        return None
    words = folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading)).replace("-", " ")
    for found in _TIME_UNIT.finditer(words):
        if re.search(r"(\bper|/) ?$", words[: found.start()]) or found[2].endswith(
            ("ly", "annual")
        ):
            return _unit(found)
    return None


def _unit(found: re.Match[str]) -> str:
    unit = next(unit for unit, words in _TIME_UNITS.items() if re.fullmatch(words, found[2]))
    return f"{(found[1] or '1').strip()} {unit}"


@lru_cache(2**15)
def role_of(heading: str) -> str | None:
    """Return what a column holds, whatever its heading's case or unit."""
    if len(heading) > 60 or heading.lower().startswith(REWARD_PREFIXES):
        return None
    if role := standard_role(heading):
        return "order" if role == "time" else role
    words = folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading)).replace("-", " ")
    word = re.sub(r"\s*(\(.*\)|\[.*\]|(in )?%)$", "", words) or words
    role = next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(word)), None)
    return "percent" if role in ("probability", "weight", "rate") and "%" in words else role


def standard_role(heading: str) -> str | None:
    """Return the role of a heading from XES, the standard for event logs, however it is joined."""
    words = " ".join(re.findall("[a-z]+", heading[:60].lower()))
    return _STANDARD.get(words.removeprefix("event "))


def is_complement(cell: str) -> bool:
    """Whether a cell stands for what the others in its row lack of one."""
    return cell.strip() in ("C", "#") or cell.strip().lower() in _REST


def is_censoring(cell: str) -> bool:
    """Whether a cell says that observation stopped, where it would name a state."""
    return bool(re.fullmatch(r"\(?(right[- ])?cens(or|ored|oring)?\.?\)?", folded(cell)))


def month_numbers(headings: Sequence[str]) -> list[int] | None:
    """Count the months of headings such as `Sep.03` or `job_jan00`, if they are evenly spaced."""
    months = []
    for heading in map(folded, headings):
        month, years = MONTH.search(heading), re.findall("[0-9]+", heading)
        if not month or len(years) != 1 or len(years[0]) not in (2, 4):
            return None
        months.append(12 * int(years[0]) + _MONTHS.index(month[0][:3]))
    if max(months) - min(months) > 600 and max(months) < 1200:  # 99 comes before 00.
        months = [month + 1200 * (month < 600) for month in months]
    ordered = sorted(months)
    gaps = set(map(int.__sub__, ordered[1:], ordered))
    return months if len(gaps) == 1 and 0 < min(gaps) < 12 else None


def is_clock_heading(heading: str) -> bool:
    """Whether a heading such as `date`, `step` or `time (h)` says when, in a log."""
    return role_of(heading) == "order" or bool(_TIME.fullmatch(folded(heading)))


def reward_name(heading: str) -> str:
    if clean(heading).lower().startswith(REWARD_PREFIXES):
        return name_text(heading.partition(":")[2].removeprefix(" "))
    return clean(heading)
