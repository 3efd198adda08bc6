"""Finding the parts of a model in the explicit formats of PRISM and Storm.

The parts lie in files that share a name, or follow one another in a single `.pexp` file, each
under a comment that says what it is.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from markovq.formats.files.file import File
from markovq.formats.text.lines import Lines, pieces

TRANSITIONS, STATES, LABELS = "transitions", "states", "labels"
STATE_REWARDS, TRANSITION_REWARDS = "state rewards", "transition rewards"

_ENDINGS = {
    r"()\.sta": STATES,
    r"()\.lab": LABELS,
    r"([0-9]*)\.(?:srew|rews)": STATE_REWARDS,
    r"([0-9]*)\.(?:trew|rewt)": TRANSITION_REWARDS,
    r"(?:\.([^.]+))?\.state\.rew": STATE_REWARDS,
    r"(?:\.([^.]+))?\.trans\.rew": TRANSITION_REWARDS,
}
COMPANION = re.compile(r"\.(sta|lab|srew|trew|rews|rewt|(state|trans)\.rew)$", re.IGNORECASE)
_HEADING = re.compile(
    rb'# *(?:Reward structure(?: +"(?P<name>[^"\n]*)")?:? *\n# *)?'
    rb"(?P<kind>Transitions|States|Labels|State rewards|Transition rewards)"
    rb"(?: *\((?P<model>[^)\n]*)\))? *$",
    re.MULTILINE | re.IGNORECASE,
)
_CONTENT = re.compile(rb"^[ \t]*([^#\s].*)", re.MULTILINE)


class ByteSection(NamedTuple):
    """The bytes from `begin` to `end` of a file."""

    file: File
    kind: str
    begin: int
    end: int
    name: str = "reward"
    model: str | None = None

    def line_at(self, offset: int) -> int:
        return self.file.utf8.count(b"\n", 0, offset) + 1

    def first_line(self) -> tuple[int, str, ByteSection]:
        """Return the number and text of the first line with content, and what follows it."""
        match = _CONTENT.search(self.file.utf8, self.begin, self.end)
        if match is None:
            return self.line_at(self.end), "", self
        rest = self._replace(begin=match.end())
        return self.line_at(match.start()), match[1].decode().strip(), rest

    def pieces(self) -> Iterator[Lines]:
        return pieces(self.file, self.begin, self.end, b"#")

    def text_lines(self) -> Iterator[tuple[int, str]]:
        lines = self.file.utf8[self.begin : self.end].decode().split("\n")
        for number, line in enumerate(map(str.strip, lines), self.line_at(self.begin)):
            if line and not line.startswith("#"):
                yield number, line


def sections_of(file: File) -> list[ByteSection]:
    """Return the transitions, then every other part of the model."""
    sections = _split(file, TRANSITIONS, "reward")
    if file.suffix != ".pexp":
        neighbours = file.neighbours()
        for name, (kind, reward) in companions(file.name, neighbours).items():
            sections += _split(neighbours[name](), kind, reward)
    if [section.kind for section in sections].count(TRANSITIONS) != 1:
        raise file.error("A model needs exactly one list of transitions.", 1)
    return sorted(sections, key=lambda section: section.kind != TRANSITIONS)


def companions(name: str, neighbours: Collection[str]) -> dict[str, tuple[str, str]]:
    """Return the files that belong to the file `name`, each with its kind and reward's name."""
    stem = name.rpartition(".")[0] or name
    others = {other.lower() for other in neighbours}
    found = {}
    for other in sorted(neighbours, key=lambda other: (len(other), other)):
        for ending, kind in _ENDINGS.items():
            match = re.fullmatch(f"{re.escape(stem)}(?i:{ending})", other)
            if match is None:
                continue
            tag = match[1] or ""
            # model2.srew is the second reward of model.tra, unless there is a model2.tra.
            if not tag or f"{other[: match.end(1)]}.tra".lower() not in others:
                found[other] = kind, f"reward{tag}" if not tag or tag.isdigit() else tag
    return found


def _split(file: File, kind: str, reward: str) -> list[ByteSection]:
    data = file.utf8
    sections = [ByteSection(file, kind, 0, len(data), reward)]
    for heading in _HEADING.finditer(data):
        if heading.start() and data[heading.start() - 1] != ord("\n"):
            continue
        sections[-1] = sections[-1]._replace(end=heading.start())
        name, model = ((heading[part] or b"").decode() for part in ("name", "model"))
        kind = heading["kind"].decode().lower()
        sections.append(ByteSection(file, kind, heading.end(), len(data), name or reward, model))
    has_preamble = len(sections) > 1 and not sections[0].first_line()[1]
    return _numbered(sections[has_preamble:], reward)


def _numbered(sections: list[ByteSection], unnamed: str) -> list[ByteSection]:
    """Name several reward structures without names by their places, as separate files are."""
    kinds = (STATE_REWARDS, TRANSITION_REWARDS)
    of_states, of_edges = ([s for s in sections if s.kind == kind] for kind in kinds)
    if [s.name for s in of_states] == [s.name for s in of_edges]:
        structures = [list(pair) for pair in zip(of_states, of_edges, strict=True)]
    else:  # A structure lacks a part. Its transitions' rewards follow its states'.
        structures = []
        for before, section in pairwise([sections[0], *sections]):
            if (before.kind, section.kind) == kinds and before.name == section.name:
                structures[-1].append(section)
            elif section.kind in kinds:
                structures.append([section])
    places = [at for at, parts in enumerate(structures) if parts[0].name == unnamed]
    names = {s.begin: f"{unnamed}{at + 1}" for at in places for s in structures[at]}
    if len(places) < 2:
        return sections
    return [section._replace(name=names.get(section.begin, section.name)) for section in sections]
