"""A table of observed paths, from which the chain is estimated by counting steps.

A path is a row of cells, or one cell such as ``new > trial > paid``, or the rows that share an id.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import dropwhile, islice, pairwise

import numpy as np

from markovq.chain.chain import Chain
from markovq.errors import warn
from markovq.formats.draft import Draft, check_claimed_size, sums
from markovq.formats.files.file import quoted, some
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import clean, folded, is_total, look_alikes, names_of
from markovq.formats.tables.cells.typed_numbers import is_blank, is_number, values_of
from markovq.formats.tables.headings import TOP, recurs, refuse_overflow, role_of, roles_in
from markovq.formats.tables.logs import Path, logged_paths, path_counts

_MISSING = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "-"}
_ARROW = re.compile(r"(?:-+|=)?>|→")
_STEP = re.compile(r"(step|state|stage|t|time|period|day|week|month|year|touch|v|x) ?[0-9]+")


def header_of_paths(grid: Grid) -> tuple[int, dict[str | None, int]] | None:
    """Return the row whose words announce paths, and the column of each role in it."""
    for row in range(min(len(grid.rows), TOP)):
        roles = roles_in(grid, row)
        column_of = {role: at for at, role in reversed(roles.items())}
        others = [at for at, role in roles.items() if role not in ("id", "count", "weight")]
        steps = [at for at in others if _STEP.fullmatch(folded(grid.cell(row, at)))]
        below = [grid.cell(row + 1, at) for at in others] if row + 1 < len(grid.rows) else []
        has_steps = len(steps) >= max(2, len(others) - 1) and sum(map(is_number, below)) <= 1
        has_words = "path" in column_of or {"id", "state"} <= column_of.keys()
        if (has_steps or has_words) and not recurs(grid, row, but_for_copies=has_words):
            return row, column_of
    return None


def read_paths(grid: Grid, options: Options) -> Chain:
    header, column_of = header_of_paths(grid) or (-1, {})
    rows = list(range(len(grid.rows))) if header < 0 else _data_rows(grid, header)
    paths: Iterable[Path]
    if "state" in column_of and "id" in column_of and "path" not in column_of:
        paths = logged_paths(grid, header, rows, options)
    elif header < 0:
        paths = ((cells, 1) for cells in _in_rows(grid, rows))
    else:
        paths = _under_header(grid, header, rows, column_of, options)

    steps: Counter[tuple[str, str]] = Counter()
    firsts: Counter[str] = Counter()
    seen: dict[str, None] = {}
    for cells, count in paths:
        seen.update(dict.fromkeys(cells))
        firsts[cells[0]] += count
        for step in pairwise(cells):
            steps[step] += count
    if not steps:
        raise grid.error("No path from here on has two states, so there is no step to count.", 0)
    position: dict[Hashable, int] = {}
    names = zip(seen, names_of(list(seen)), strict=True)
    index = {cell: position.setdefault(name, len(position)) for cell, name in names}
    for twin, state in islice(look_alikes(position), 1):
        warn(
            f"{grid.file.path}: {quoted(twin)} and {quoted(state)} are read as two states. "
            "If they are one, spell them alike."
        )
    if missing := _MISSING.intersection(position):
        warn(
            f"{grid.file.path}: {some(sorted(missing))} is read as a state. If it marks a missing "
            "value, split the paths there."
        )
    values = values_of(grid, options)
    check_claimed_size(grid.file, len(position), len(steps), values)
    source, target = np.array([(index[u], index[v]) for u, v in steps]).T
    counts = values.array(list(steps.values())) * values.full(1, 1)
    draft = Draft(grid.file, list(position), source, target, counts, lambda _: grid.place(0))
    begun = values.array(list(firsts.values())) * values.full(1, 1)
    begun = sums(np.array([index[cell] for cell in firsts]), begun, len(position))
    total = begun.sum()
    draft.start = {at: begun[at] / total for at in np.flatnonzero(begun).tolist()} or None
    return draft.chain(replace(options, normalize=True))


def _split(cell: str) -> list[str]:
    return [part.strip() for part in _ARROW.split(cell)]


def _in_rows(grid: Grid, rows: list[int]) -> list[list[str]]:
    """Return the paths of a table without a header."""
    paths = _without_notes(grid, _row_paths(grid, rows, range(grid.width)))
    uses = Counter(clean(cell) for path in paths for cell in path)
    for path in (paths[0], paths[-1]) if len(paths) > 2 else ():
        if all(uses[clean(cell)] == 1 for cell in path):
            warn(
                f"{grid.file.path}: {quoted(path)} is read as a path, though no other has its "
                "states. If it is a header or a note, delete it or write `step 1,step 2`."
            )
    _warn_of_ids(grid, paths)
    return paths


def _without_notes(grid: Grid, paths: list[list[str]]) -> list[list[str]]:
    """Drop each lone cell that is in no longer path: it is a title, or may be a note."""
    known = {clean(cell) for path in paths if len(path) > 1 for cell in path}
    below_titles = dropwhile(lambda path: len(path) < 2, paths)
    if notes := [path[0] for path in below_titles if path and clean(path[0]) not in known]:
        warn(
            f"{grid.file.path}: {some(dict.fromkeys(notes))} is skipped as a note. If it is a path "
            "of one state, put each path in one cell, as `a > b`, under the heading `path`."
        )
    return [path for path in paths if path and clean(path[0]) in known]


def _warn_of_ids(grid: Grid, paths: list[list[str]]) -> None:
    uses = Counter(clean(cell) for path in paths for cell in path)
    if len(paths) > 2 and all(path and uses[clean(path[0])] == 1 for path in paths):
        warn(
            f"{grid.file.path}: each path starts in a state of its own, such as "
            f"{quoted(paths[-1][0])}. If these are ids, add the header `id,step 1,step 2`."
        )


def _row_paths(grid: Grid, rows: list[int], columns: Container[int]) -> list[list[str]]:
    """Return the states in these columns, for each row."""
    paths = []
    for row in rows:
        filled = [at for at in grid.filled(row) if at in columns]
        gaps = [at for a, b in pairwise(filled) for at in range(a + 1, b) if at in columns]
        if gaps:
            raise grid.error("This path has a gap. Fill it in, or split the path.", row, gaps[0])
        cells = [grid.raw(row, at) for at in filled]
        if grid.separator == " " and any(map(_ARROW.fullmatch, cells)):
            cells = [" ".join(cells)]
        paths.append(_checked(grid, row, _split(cells[0])) if len(cells) == 1 else cells)
    # R pads short rows with NA. A word that ever leads on to another state is no padding.
    moving = {clean(u) for path in paths for u, v in pairwise(path) if clean(u) != clean(v)}
    padding = _MISSING - moving
    if found := {clean(path[-1]) for path in paths if path} & padding:
        warn(
            f"{grid.file.path}: {some(sorted(found))} at the end of a path is read as an empty "
            "cell. If it is a state, rename it."
        )
        paths = [[cell for cell in path if clean(cell) not in padding] for path in paths]
    return paths


def _checked(grid: Grid, row: int, states: list[str]) -> list[str]:
    if not all(states):
        raise grid.error("This path lacks a state. Fill it in, or delete the row.", row)
    return states


def _data_rows(grid: Grid, header: int) -> list[int]:
    """Return the rows below the header, less its copies, one of units and one of totals."""
    rows = [r for r in range(header + 1, len(grid.rows)) if grid.rows[r] != grid.rows[header]]
    if rows and all(map(is_blank, grid.rows[rows[0]])):
        rows = rows[1:]
    has_total = len(rows) > 0 and is_total(next(iter(grid.filled(rows[-1]).values()), ""))
    return rows[:-1] if has_total else rows


def _under_header(
    grid: Grid, header: int, rows: list[int], column_of: dict[str | None, int], options: Options
) -> Iterator[Path]:
    """Yield the path in each row, which fills one cell or several, and its count."""
    counted = next((column_of[role] for role in ("count", "weight") if role in column_of), None)
    headings = grid.filled(header)
    known = {counted, *(at for at, text in headings.items() if role_of(text) in ("id", "path"))}
    ignored = [
        at
        for at, text in headings.items()
        if at not in known and not _STEP.fullmatch(folded(text))
        if rows and is_number(grid.raw(rows[0], at))
    ]
    for at in ignored:
        warn(f"{grid.file.path}: {quoted(headings[at])} is ignored. Head a path's weight `count`.")
    if counted is not None:
        refuse_overflow(grid, header, rows)
    if "path" in column_of:
        paths = [_checked(grid, row, _split(grid.cell(row, column_of["path"]))) for row in rows]
    else:
        paths = _row_paths(grid, rows, set(range(min(headings), grid.width)) - {*known, *ignored})
        if "id" not in column_of:
            paths = _without_notes(grid, paths) if counted is None else paths
            _warn_of_ids(grid, paths)
    counts = [1] * len(paths) if counted is None else path_counts(grid, rows, counted, options)
    for path, count in zip(paths, counts, strict=True):
        if path:
            yield path, count
