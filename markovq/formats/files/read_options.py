"""What the caller of `read` has said about a file."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from markovq.errors import MarkovqError, suggestion

FORMATS = ("csv", "tsv", "xlsx", "json", "graphml", "drn", "prism", "storm")
LAYOUTS = ("matrix", "edges", "paths")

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


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is neither None nor one of the choices."""
    if value is not None and value not in choices:
        raise MarkovqError(
            f"There is no {option} {value!r}.{suggestion(value, choices)} "
            f"Choose from {', '.join(map(repr, choices))}."
        )


def spelled(option: str, value: object = True) -> str:
    """Return an option as it is written in Python and on the command line, for a message."""
    flag = {True: f"--{option}", False: f"--no-{option}"}.get(value, f"--{option} {value}")  # type: ignore[call-overload]
    return f"`{option}={value!r}` or `{flag}`"
