"""The ways in which an unclear table could be read, and the refusal that lists them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from markovq.formats.files.file import FileError
from markovq.formats.files.read_options import Options, spelled_together


class Reading(NamedTuple):
    meaning: str
    """What the table then says. It completes the sentence "If ..."."""
    keywords: Mapping[str, Any]
    """What has to be added to the options."""

    def applied_to(self, options: Options) -> Options:
        return replace(options, **_merged(vars(options), self.keywords))

    def followed_by(self, other: Reading) -> Reading:
        return Reading(
            f"{self.meaning}, and {other.meaning}", _merged(self.keywords, other.keywords)
        )


class Doubt(NamedTuple):
    text: str
    readings: Sequence[Reading] = ()
    """The likeliest comes first."""
    advice: str = ""
    """What to do if no reading is right."""

    def worded(self, options: Options) -> str:
        lines = [
            f"If {reading.meaning}, use {spelled_together(_keywords(reading, options))}."
            for reading in self.readings
        ]
        return ("\n  " if lines else " ").join(filter(None, [self.text, *lines, self.advice]))

    def error(self, place: str, options: Options) -> UnclearError:
        error = UnclearError(f"{place}: {self.worded(options)}")
        error.doubt, error.place = self, place
        error.readings = [_keywords(reading, options) for reading in self.readings]
        return error


class UnclearError(FileError):
    """A table that is not read until the caller says what it means."""

    doubt: Doubt
    place: str


def _merged(keywords: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    old, new = (each.get("columns", {}) for each in (keywords, added))
    columns = {**old, **new}
    if "ignore" in old and "ignore" in new:
        columns["ignore"] = [*old["ignore"], *new["ignore"]]
    return {**keywords, **added, "columns": columns}


def _keywords(reading: Reading, options: Options) -> dict[str, Any]:
    """Return all the keywords of `read` for a reading, with those that the caller gave."""
    options, default = reading.applied_to(options), Options(options.exact)
    keywords = dict(vars(options))
    keywords["columns"] = {
        role: names[0] if len(names) == 1 else list(names) or None
        for role, names in options.columns.items()
    }
    return {name: value for name, value in keywords.items() if value != getattr(default, name)}
