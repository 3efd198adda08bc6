"""The explicit formats of PRISM and Storm: lines of `source target value`.

PRISM opens with the numbers of states and transitions, and Storm with the model's type.
"""

from __future__ import annotations

import re

import numpy as np

from markovq.chain.chain import Chain
from markovq.formats.draft import Draft, check_claimed_size, check_count, refuse_model
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.model_checkers import explicit_sections as parts
from markovq.formats.model_checkers.explicit_companions import (
    read_labels,
    read_rewards,
    read_states,
)
from markovq.formats.model_checkers.explicit_lines import edge_form, is_in_rows, row_form
from markovq.formats.model_checkers.explicit_sections import ByteSection
from markovq.formats.text.number_text import Values


def read_explicit(file: File, options: Options) -> Chain:
    values = Values(options.exact)
    transitions, *others = parts.sections_of(file)
    draft = _read_transitions(transitions, values, options)
    for section in others:
        if section.kind == parts.STATES:
            draft.states = read_states(section, len(draft.states))
        elif section.kind == parts.LABELS:
            draft.labels |= read_labels(section, len(draft.states))
        else:
            read_rewards(section, draft, values)
    draft.start_at_init()
    return draft.chain(options)


def _read_transitions(section: ByteSection, values: Values, options: Options) -> Draft:
    file = section.file
    top, header, body = section.first_line()
    from_storm = header.isalpha()
    model = header if from_storm else section.model
    if model and model.upper() not in ("DTMC", "CTMC"):
        raise refuse_model(file, model, top)
    size = count = None
    if re.fullmatch(r"[0-9]+\s+[0-9]+\s+[0-9]+(\s+[0-9]+)?", header) and not model:
        raise refuse_model(file, "MDP", top)  # states, choices and transitions
    if match := re.fullmatch(r"0*([1-9][0-9]{0,99})\s+([0-9]{1,100})", header):
        size, count = int(match[1]), int(match[2])
        check_claimed_size(file, size, count, values)
    elif not from_storm:
        raise file.error(
            "The first line should hold the numbers of states and transitions (PRISM), or "
            f"`dtmc` or `ctmc` (Storm), but is {quoted(header)}.",
            top,
        )

    in_rows = is_in_rows(body)
    columns, edges = [], 0
    for lines in body.pieces():
        columns.append((row_form if in_rows else edge_form)(lines, size, values))
        edges += len(columns[-1][0])
        check_claimed_size(file, 1, edges, values)
    source, target, weight, line = map(np.concatenate, zip(*columns, strict=True))
    if count is not None:
        check_count(file, "transitions", count, line, top)
    if size is None:
        size = int(max(source.max(initial=0), target.max(initial=0))) + 1
        check_claimed_size(file, size, edges, values)
        _require_every_state(file, source, size, int(line[-1]) if edges else top)
    draft = Draft(file, range(size), source, target, weight, lambda edge: int(line[edge]))
    draft.rates = model.upper() == "CTMC" if model else bool(options.continuous)
    if not draft.rates:
        draft.require_a_way_out()
    return draft


def _require_every_state(file: File, source: np.ndarray, size: int, last_line: int) -> None:
    """Storm's format declares no counts, so only a state without transitions betrays a cut."""
    listed = np.bincount(source, minlength=size)
    if not listed.all():
        state = int(np.argmin(listed))
        raise file.error(
            f"State {state} has no transition, so the file may be cut short. "
            f"If that state absorbs, add the line `{state} {state} 1`.",
            last_line,
        )
