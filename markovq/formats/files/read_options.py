"""What the caller of `read` has said about a file."""

from __future__ import annotations

import shlex
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from markovq.errors import MarkovqError, suggestion

FORMATS = ("csv", "tsv", "xlsx", "json", "graphml", "drn", "prism", "storm")
READ_FORMATS = (*FORMATS, "xes", "parquet", "r", "stata")
LAYOUTS = ("matrix", "edges", "paths", "log", "moves")

ROLES = {
    "edges": (
        *("period", "from", "to", "probability", "percent", "count", "rate", "weight"),
        *("duration", "wait", "reward"),
    ),
    "moves": (
        *("id", "time", "end", "from", "to", "status", "censored"),
        *("count", "duration", "reward"),
    ),
    "log": (
        *("id", "time", "end", "duration", "state", "status"),
        *("outcome", "conversions", "count", "reward"),
    ),
    "paths": ("id", "path", "step", "outcome", "count", "conversions", "nulls"),
}
"""The roles that a table's columns can have in each layout, besides "ignore"."""

_FOR_SEVERAL = ("id", "time", "step", "reward", "ignore")

FORMAT_OF_SUFFIX = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".xlsx": "xlsx",
    ".json": "json",
    ".graphml": "graphml",
    ".drn": "drn",
    ".tra": "prism",
    ".pexp": "prism",
}


@dataclass(frozen=True)
class Options:
    """The options of `read`, which documents them."""

    exact: bool = False
    layout: str | None = None
    normalize: bool = False
    transpose: bool = False
    continuous: bool | None = None
    sheet: str | None = None
    decimal: str | None = None
    order: int = 1
    exit: Hashable | None = None
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The headings of the columns that have each role. With none, no column has that role."""
    censored: str | None = None


def checked_columns(columns: object) -> dict[str, list[str]]:
    """Return the option `columns` with a list of headings for each role."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise MarkovqError(
            "columns must map roles to headings, as in {'id': 'patient', 'state': 'stage'}."
        )
    roles = [*dict.fromkeys(role for roles in ROLES.values() for role in roles), "ignore"]
    checked = {}
    for role, names in columns.items():
        check_choice("role", str(role), roles)
        is_several = isinstance(names, Iterable) and not isinstance(names, str)
        given = (str(name) for name in (names if is_several else [names]) if name is not None)
        checked[role] = list(dict.fromkeys(given))
        if len(checked[role]) > 1 and role not in _FOR_SEVERAL:
            raise MarkovqError(f"Only one column can have the role {role!r}. Name one.")
    return checked


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is neither None nor one of the choices."""
    if value is not None and value not in choices:
        raise MarkovqError(
            f"There is no {option} {value!r}.{suggestion(value, choices)} "
            f"Choose from {', '.join(map(repr, choices))}."
        )


def spelled(option: str, value: object = True) -> str:
    """Return an option as it is written in Python and on the command line, for a message."""
    return spelled_together({option: value})


def spelled_together(keywords: Mapping[str, object]) -> str:
    """Likewise for several options."""
    in_python = ", ".join(f"{option}={value!r}" for option, value in keywords.items())
    return f"`{in_python}` or `{' '.join(map(_flag, keywords, keywords.values()))}`"


def _flag(option: str, value: object) -> str:
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{option}"
    if isinstance(value, Mapping):
        roles = checked_columns(value)
        value = ",".join(f"{role}={name}" for role in roles for name in roles[role] or [""])
    return f"--{option} {shlex.quote(str(value))}"
