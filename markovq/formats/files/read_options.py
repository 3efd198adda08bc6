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
    "moves": ("id", "time", "end", "from", "to", "count", "duration", "reward"),
    "log": ("id", "time", "end", "duration", "state", "outcome", "conversions", "count"),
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
        checked[role] = [
            str(name) for name in (names if is_several else [names]) if name is not None
        ]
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
    if isinstance(value, bool):
        return f"`{option}={value}` or `--{'' if value else 'no-'}{option}`"
    text = str(value)
    if isinstance(value, Mapping):
        text = ",".join(f"{role}={name}" for role in value for name in value[role] or [""])
        value = {role: names[0] if len(names) == 1 else names for role, names in value.items()}
    return f"`{option}={value!r}` or `--{option} {shlex.quote(text)}`"
