"""Storm's DRN format. After the header, each state is written as

state 0 !exit_rate [state rewards] labels
    action name [rewards on leaving]
        target : probability or rate
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import ROUNDED, approximately
from markovq.formats.draft import Draft, check_claimed_size, refuse_model
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.model_checkers.drn_header import Header, read_header
from markovq.formats.text.lines import Lines, pieces
from markovq.formats.text.name_text import decode_names
from markovq.formats.text.number_text import BadValueError
from markovq.numeric.kinds import Number

_STATE, _ACTION, _TRANSITION = range(3)
_EXPECTED = (
    "The state above should be followed by its `action` line.",
    "The action above should be followed by a transition, `target : value`.",
    "A line `state N` should come first.",
)
_DETAILS = re.compile(r'(?:!(\S+)\s*)?(?:\[([^\]]*)\])?((?:\s*"[^"]+"|\s*[^\s"\[\]!][^\s"]*+)*+)')
_LABEL = re.compile(r'"([^"]+)"|(\S+)')


class Details(NamedTuple):
    """What follows a state's number or an action's name."""

    exit_rate: Number | None
    rewards: list[Number]
    labels: list[str]


def read_drn(file: File, options: Options) -> Chain:
    header = read_header(file, options.exact)
    body = _Body(file, header)
    for lines in pieces(file, header.body, len(file.utf8), b"//"):
        body.add(lines)
    draft = body.draft()
    if header.note:
        _apply_note(draft, header)
    return draft.chain(options)


class _Body:
    def __init__(self, file: File, header: Header) -> None:
        self.file, self.header = file, header
        self.states = self.edges = 0
        self.previous = -1  # the kind of the last line
        self.columns: list[tuple[np.ndarray, ...]] = []
        self.labels: dict[str, list[np.ndarray]] = defaultdict(list)
        self.rewards: dict[int, dict[int, np.ndarray]] = {_STATE: {}, _ACTION: {}}
        self.exit_rates = np.full(header.size if header.continuous else 0, np.nan)

    def add(self, lines: Lines) -> None:
        is_state, is_action = lines.opening_with(b"state"), lines.opening_with(b"action")
        kind = np.where(is_state, _STATE, np.where(is_action, _ACTION, _TRANSITION))
        lines.require(lines.all, lines.count >= 2, "This line is incomplete.")
        self._check_order(lines, kind)
        state = np.cumsum(is_state) + (self.states - 1)

        rows = np.flatnonzero(is_state)
        in_order = lines.states(rows, 1, self.header.size) == state[rows]
        lines.require(rows, in_order, "The states should come in order, with none left out.")
        self.states += len(rows)
        for owner in (_STATE, _ACTION):
            rows = np.flatnonzero((kind == owner) & (lines.count > 2))
            self._add_details(lines, rows, state[rows], owner)

        rows = np.flatnonzero(kind == _TRANSITION)
        self.edges += len(rows)
        check_claimed_size(self.file, self.header.size, self.edges, self.header.values)
        target = lines.states(rows, 0, self.header.size)
        weight = lines.numbers(rows, 1, self.header.values, self.header.number, to_end=True)
        self.columns.append((state[rows], target, weight, lines.number[rows]))

    def _check_order(self, lines: Lines, kind: np.ndarray) -> None:
        before = np.append(self.previous, kind)
        self.previous, before = int(before[-1]), before[:-1]
        fits = (kind == (before + 1) % 3) | ((kind == _TRANSITION) & (before == _TRANSITION))
        if not fits.all():
            row = int(np.argmin(fits))
            if before[row] == _TRANSITION:  # a second action
                raise refuse_model(self.file, "MDP", int(lines.number[row]))
            raise lines.error(row, _EXPECTED[before[row]])

    def _add_details(self, lines: Lines, rows: np.ndarray, state: np.ndarray, owner: int) -> None:
        details, which = lines.distinct(rows, 2, self._parser(owner), to_end=True)
        values = self.header.values
        for position in range(max((len(one.rewards) for one in details), default=0)):
            if position not in self.rewards[owner]:
                cells = self.header.size * (position + 1)  # as dear as that many edges
                check_claimed_size(self.file, self.header.size, cells, values)
                self.rewards[owner][position] = values.full(self.header.size, 0)
            amounts = values.array([one.rewards[position] if one.rewards else 0 for one in details])
            self.rewards[owner][position][state] = amounts[which]
        if owner == _STATE and self.header.continuous:
            rates = values.array([one.exit_rate or 0 for one in details])
            self.exit_rates[state] = approximately(rates)[which]
        order = np.argsort(which, kind="stable")
        groups = np.split(state[order], np.flatnonzero(np.diff(which[order])) + 1)
        for one, members in zip(details, groups, strict=False):
            for label in one.labels:
                self.labels[label].append(members)

    def _parser(self, owner: int) -> Callable[[str], Details]:
        number, names = self.header.number, self.header.rewards

        def parse(text: str) -> Details:
            match = _DETAILS.fullmatch(text)
            if match is None or (owner == _ACTION and (match[1] or match[3])):
                raise BadValueError(f"{quoted(text)} is not of the form `!rate [rewards] labels`.")
            rewards = [number(part) for part in match[2].split(",")] if match[2] else []
            if rewards and len(rewards) != len(names):
                raise BadValueError(
                    f"The header names {len(names)} rewards, but here are {len(rewards)}. "
                    "List a name for each under `@reward_models`."
                )
            labels = [inside or word for inside, word in _LABEL.findall(match[3])]
            return Details(number(match[1]) if match[1] else None, rewards, labels)

        return parse

    def draft(self) -> Draft:
        header = self.header
        if self.states < header.size or self.previous != _TRANSITION:
            raise self.file.error(
                f"The file ends in state {max(self.states - 1, 0):,} of the {header.size:,} that "
                "its header declares. It is cut short; export it again.",
                self.file.utf8.rstrip().count(b"\n") + 1,
            )
        source, target, weight, line = map(np.concatenate, zip(*self.columns, strict=True))
        self.columns.clear()
        draft = Draft(
            self.file, range(header.size), source, target, weight, lambda edge: int(line[edge])
        )
        draft.rates = header.continuous
        draft.labels = {name: np.concatenate(parts) for name, parts in self.labels.items()}
        draft.start_at_init()
        for position, name in enumerate(header.rewards):
            on_leaving = self.rewards[_ACTION].get(position)
            draft.rewards[name] = (
                header.values.full(len(source), 0) if on_leaving is None else on_leaving[source]
            )
            if position in self.rewards[_STATE]:
                draft.state_rewards[name] = self.rewards[_STATE][position]
        if header.continuous:
            self._check_exit_rates(draft)
        else:
            draft.require_a_way_out()
        return draft

    def _check_exit_rates(self, draft: Draft) -> None:
        totals = approximately(draft.totals())
        wrong = np.abs(totals - self.exit_rates) > ROUNDED * self.exit_rates
        if wrong.any():
            state = int(np.argmax(wrong))
            raise self.file.error(
                f"The rates out of state {state} sum to {totals[state]:g}, but its exit rate is "
                f"{self.exit_rates[state]:g}. The file is damaged; export it again.",
                draft.place(int(np.searchsorted(draft.source, state))),
            )


def _apply_note(draft: Draft, header: Header) -> None:
    """Restore the names and the start, which our own files keep in a comment."""
    assert header.note
    line, note = header.note

    def padded(named: dict[str, np.ndarray], names: dict[str, Any]) -> dict[str, np.ndarray]:
        nobody = np.zeros(0, int)
        return {name: named.get(name, nobody) for name in (*names, *named)}

    def renamed(named: dict[str, np.ndarray], names: dict[str, Any]) -> dict[str, np.ndarray]:
        return {new: v for old, v in named.items() if (new := names.get(old, old)) is not None}

    try:
        if "states" in note:
            draft.states = decode_names(note["states"])
        if "start" in note:
            draft.start = {state: header.values(weight) for state, weight in note["start"]}
            draft.start_place = line
        labels, rewards = note.get("labels", {}), note.get("rewards", {})
        draft.labels = renamed(padded(draft.labels, labels), labels)
        draft.rewards = renamed(padded(draft.rewards, rewards), rewards)
        draft.state_rewards = renamed(draft.state_rewards, rewards)
        fits = len(draft.states) == header.size
    except (ValueError, TypeError, AttributeError):
        fits = False
    if not fits:
        raise draft.file.error("This comment does not fit the model. Mend or delete it.", line)
