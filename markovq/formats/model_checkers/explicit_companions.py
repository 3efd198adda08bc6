"""The states, labels and rewards that go with a list of transitions."""

from __future__ import annotations

import json
import re
from collections.abc import Hashable

import numpy as np

from markovq.formats.draft import Draft, check_count
from markovq.formats.files.file import quoted
from markovq.formats.model_checkers.explicit_lines import is_in_rows, row_form
from markovq.formats.model_checkers.explicit_sections import STATE_REWARDS, ByteSection
from markovq.formats.text.number_text import Values
from markovq.numeric.arrays import sums

_VALUE = r"\s*(?:-?(?:0|[1-9][0-9]{0,99})(?:\.[0-9]+)?|true|false)\s*"
_VALUATION = re.compile(rf"([0-9]{{1,18}})\s*:\s*\(({_VALUE}(?:,{_VALUE})*)\)")


def read_states(section: ByteSection, size: int) -> list[Hashable]:
    """Name each state by its variables' values: a tuple, or the value itself if there is one."""
    file = section.file
    last, variables, body = section.first_line()
    rows: list[str] = []
    for last, line in body.text_lines():
        match = _VALUATION.fullmatch(line)
        if not match or int(match[1]) != len(rows) or line.count(",") != variables.count(","):
            raise file.error(
                f"This should be `{len(rows)}:(...)` with a value for each of "
                f"{quoted(variables)}, but is {quoted(line)}.",
                last,
            )
        rows.append(f"[{match[2]}]")
    names = [row[0] if len(row) == 1 else tuple(row) for row in json.loads(f"[{','.join(rows)}]")]
    if len(names) != size or len(set(names)) != size:
        raise file.error(
            f"It lists {len(set(names)):,} different states in {len(names):,} lines, but the "
            f"model has {size:,}. Export them together, or remove this file.",
            last,
        )
    return names


def read_labels(section: ByteSection, size: int) -> dict[str, np.ndarray]:
    """Read `0="init" 1="goal"` and then `7: 1` (PRISM), or `init goal` and then `7 goal`."""
    file = section.file
    top, declaration, body = section.first_line()
    if b"#DECLARATION" in file.utf8[section.begin : body.begin]:
        names = {name: name for name in declaration.split()}
    elif re.fullmatch(r'(\s*[0-9]+="[^"]+")+', declaration):
        names = dict(re.findall(r'([0-9]+)="([^"]+)"', declaration))
    else:
        raise file.error(
            'Labels should be declared first, as `0="init" 1="goal"` (PRISM) or between '
            f"#DECLARATION and #END (Storm), but this is {quoted(declaration)}.",
            top,
        )
    position = {word: at for at, word in enumerate(names)}
    found = []
    for lines in body.pieces():
        rows, words = lines.every_word()
        rows, words = rows[words > 0], words[words > 0]
        known, which = lines.distinct(rows, words, lambda word: position.get(word, -1), False)
        label = np.array(known, int)[which]
        lines.require(rows, label >= 0, "A label here is not among those declared.")
        found.append((lines.states(lines.all, 0, size)[rows], label))
    state, label = map(np.concatenate, zip(*found, strict=True))
    return {name: state[label == at] for at, name in enumerate(names.values())}


def read_rewards(section: ByteSection, draft: Draft, values: Values) -> None:
    """Add lines of `state value`, or a value for some transitions, to the draft's rewards."""
    file, size = section.file, len(draft.states)
    by_state = section.kind == STATE_REWARDS
    top, header, body = section.first_line()
    if not header:
        raise file.error("No rewards are listed here. Export them again, or remove this file.", top)
    counts = re.fullmatch(r"([0-9]{1,18})\s+([0-9]{1,18})", header)
    # Storm's files have no header, and no state has the number of states as its own.
    if counts is None or (by_state and int(counts[1]) != size and ".state.rew" in file.name):
        counts, body = None, section
    elif int(counts[1]) != size:
        raise file.error(
            f"These rewards are for {counts[1]} states, but the model has {size}. "
            "Export them together, or remove this file.",
            top,
        )

    width, columns = 2 if by_state else 3, []
    in_rows = not by_state and is_in_rows(body)
    for lines in body.pieces():
        if in_rows:
            source, target, amount, line = row_form(lines, size, values)
            columns.append((source * size + target, amount, line))
            continue
        form = "state value" if by_state else "source target value"
        lines.require(lines.all, lines.count == width, f"A reward should be `{form}`.")
        key = lines.states(lines.all, 0, size)
        key = key if by_state else key * size + lines.states(lines.all, 1, size)
        columns.append((key, lines.numbers(lines.all, width - 1, values), lines.number))
    key, amount, line = map(np.concatenate, zip(*columns, strict=True))
    if counts:
        check_count(file, "rewards", int(counts[2]), line, top)

    def require(holds: np.ndarray, message: str) -> None:
        if not holds.all():
            raise file.error(message, int(line[np.argmin(holds)]))

    # PRISM repeats a pair of states for each of its actions; those must agree to be matched.
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    require(amount == amount[first][which], "An earlier line gives this a different reward.")
    if by_state:
        rewards, totals = draft.state_rewards, sums(key[first], amount[first], size)
    else:
        pairs, pair = np.unique(draft.source * size + draft.target, return_inverse=True)
        require(np.isin(key, pairs), "The model has no such transition.")
        at = np.searchsorted(pairs, key)
        listed = np.bincount(at, minlength=len(pairs))[at]
        require(
            (listed == 1) | (listed == np.bincount(pair)[at]),
            "This reward is listed more often than its transition, or for only some of them.",
        )
        rewards, totals = draft.rewards, sums(at[first], amount[first], len(pairs))[pair]
    if section.name in rewards:
        raise file.error(f"Another file also holds the reward {quoted(section.name)}.", top)
    rewards[section.name] = totals
