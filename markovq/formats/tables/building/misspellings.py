"""Names in a table that may be one state, spelled in two ways."""

from __future__ import annotations

import difflib
import re
from itertools import islice

import numpy as np

from markovq.errors import warn
from markovq.formats.draft import Draft
from markovq.formats.files.file import quoted
from markovq.formats.tables.building.states import TWINS_SHOWN, warn_of_twins
from markovq.formats.tables.cells.typed_names import look_alikes


def look_alike_hint(draft: Draft) -> str:
    """Warn of a misspelt target, which would pass for one more absorbing state.

    A misspelt source spoils a sum instead, and this returns the sentence to add to that error.
    """
    hint, warned = "", list[str]()
    for twin, state in islice(look_alikes(draft.states), 100):
        hint = f" If {quoted(state)} means {quoted(twin)}, spell them alike."
        if (at := draft.states.index(state)) > draft.source.max():
            place = draft.file.at(draft.place(int(np.argmax(draft.target == at))))
            warn(f"{place}: {quoted(state)} is read as an absorbing state of its own.{hint}")
            warned.append(hint)
            if len(warned) == TWINS_SHOWN:
                break
    if warned:
        return warned[0]
    _warn_of_a_broken_link(draft)
    return hint


def warn_of_a_split_source(draft: Draft) -> None:
    """Warn of two sources that are spelled nearly alike, if one of them is never entered."""
    entered = draft.target[draft.target != draft.source]
    pairs = islice(look_alikes(draft.states[: draft.source.max() + 1]), 100)
    split = [pair for pair in pairs if not all(draft.states.index(s) in entered for s in pair)]
    warn_of_twins(draft.file, split)


def _warn_of_a_broken_link(draft: Draft) -> None:
    """A state that is never entered, and one like it that is never left, may be one, misspelt."""
    states, left = draft.states, int(draft.source.max()) + 1  # the sources are numbered first
    entered = np.zeros(len(states), bool)
    entered[draft.target[draft.target != draft.source]] = entered[0] = True
    ends = {str(state): at for at, state in enumerate(states[left : left + 100], left)}
    for at in np.flatnonzero(~entered[:left])[:100].tolist():
        name = str(states[at])
        for end in difflib.get_close_matches(name, ends, n=1, cutoff=0.75):
            if re.sub("[0-9]", "", end) != re.sub("[0-9]", "", name):  # unlike s10 and s11
                place = draft.file.at(draft.place(int(np.argmax(draft.target == ends[end]))))
                warn(
                    f"{place}: {quoted(end)} is read as an absorbing state of its own, and "
                    f"{quoted(name)} is never entered. If they are one state, spell them alike."
                )
                return
