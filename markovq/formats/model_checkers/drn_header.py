"""The header of a DRN file: everything above ``@model``."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from typing import Any

from markovq.formats.draft import check_claimed_size, refuse_model, unused
from markovq.formats.files.file import File, quoted
from markovq.formats.text.number_text import BadValueError, Values
from markovq.numeric.kinds import Number

NOTE = "// markovq: "
"""Opens the comment in which our own files keep what DRN has no place for."""

_SECTIONS = ("type", "value_type", "parameters", "placeholders", "reward_models", "nr_states")
_MODEL = re.compile(rb"^[ \t]*@model[ \t]*$", re.MULTILINE)
_VECTOR = re.compile(rb'\n[ \t]*(?:state|action)[ \t][^\n\["]*\[([^\]\n]+)\]')

ByteSection = list[tuple[int, str]]
"""The number and the text of each line that is not blank, after the section's name."""


@dataclass
class Header:
    continuous: bool
    size: int
    values: Values
    rewards: list[str]
    body: int
    """The offset of the first state."""
    note: tuple[int, Any] | None = None
    placeholders: dict[str, Number] = field(default_factory=dict)

    def number(self, text: str) -> Number:
        if not (text := text.strip()).startswith("$"):
            return self.values(text)
        if text not in self.placeholders:
            raise BadValueError(f"The placeholder {quoted(text)} is not defined in the header.")
        return self.placeholders[text]


def read_header(file: File, exact: bool) -> Header:
    model = _MODEL.search(file.utf8)
    if model is None:
        raise file.error(
            "The file ends before the line `@model`. It is cut short, or is not DRN.",
            file.utf8.count(b"\n") + 1,
        )
    lines = file.utf8[: model.start()].decode().split("\n")
    sections, note = _sections(file, lines)

    def single(name: str) -> tuple[int, str]:
        if len(found := sections.get(name, [])) != 1:
            line = found[-1][0] if found else len(lines)
            raise file.error(f"The header needs one value for `@{name}`.", line)
        return found[0][0], found[0][1].strip()

    line, model_type = single("type")
    if model_type.upper() not in ("DTMC", "CTMC"):
        raise refuse_model(file, model_type, line)
    for line, value_type in sections.get("value_type", []):
        if "interval" in value_type:
            raise file.error("This is an interval model; markovq needs single values.", line)
    line, count = single("nr_states")
    if not re.fullmatch("0*[1-9][0-9]{0,99}", count):
        raise file.error(f"{quoted(count)} is not a number of states.", line)

    values = Values(exact)
    if names := [name for _, text in sections.get("parameters", []) for name in text.split()]:
        from markovq.formats.text.formula_text import symbols_named

        values = Values(exact, symbols_named(names))
    check_claimed_size(file, int(count), 0, values)
    vector = _VECTOR.search(file.utf8, model.end(), model.end() + 2**20)
    width = vector[1].count(b",") + 1 if vector else None
    rewards = _reward_names(sections.get("reward_models", []), width)
    header = Header(model_type.upper() == "CTMC", int(count), values, rewards, model.end(), note)
    for line, text in sections.get("placeholders", []):
        name, _, formula = text.partition(":")
        try:
            header.placeholders[name.strip()] = header.number(formula)
        except BadValueError as error:
            raise file.error(str(error), line) from None
    return header


def _sections(
    file: File, lines: list[str]
) -> tuple[dict[str, ByteSection], tuple[int, Any] | None]:
    sections: dict[str, ByteSection] = {}
    current, note = None, None
    for number, line in enumerate(lines, 1):
        if line.startswith(NOTE):
            try:
                note = number, json.loads(line.removeprefix(NOTE))
            except (ValueError, RecursionError):
                raise file.error("This comment is damaged. Mend or delete it.", number) from None
        elif line.lstrip().startswith("@"):
            name, _, value = line.strip()[1:].partition(":")
            if name not in (*_SECTIONS, "nr_choices") or name in sections:
                raise file.error(f"The section {quoted(line)} is unknown or repeated.", number)
            current = sections[name] = [(number, value)] if value else []
        elif line.lstrip().startswith("//") or not line:
            continue
        elif current is not None and (line.strip() or current is sections.get("reward_models")):
            current.append((number, line))
        elif line.strip():
            raise file.error(f"{quoted(line)} has no place in a DRN header.", number)
    return sections, note


def _reward_names(section: ByteSection, count: int | None) -> list[str]:
    """Return the rewards' names: `count` of them, if the header can be read so.

    Storm ends each name with a space, and a reward without a name is only that space. A person may
    have typed more spaces, so the number of values that the states have decides.
    """
    line = " ".join(text.removesuffix(" ") for _, text in section if text.strip())
    named = line.split()
    readings = [[""] * line.startswith(" ") + named, named, line.split(" ")]
    if line.endswith(" "):
        readings.append([*named, ""])
    if not named:
        readings = [[""] * (count or 0)]
    names = next((reading for reading in readings if len(reading) == count), readings[0])
    distinct: list[str] = []
    for name in names:
        distinct.append(unused(name or unused("reward", set(named)), set(distinct)))
    return distinct
