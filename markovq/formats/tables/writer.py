"""A chain as the rows of a table: a list of edges, or a matrix."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from markovq.chain.chain import Chain
from markovq.errors import MarkovqError, warn
from markovq.formats.files.file import quoted, some
from markovq.formats.flattening import rates_of
from markovq.formats.tables.cells.saving import Numeral
from markovq.formats.tables.cells.typed_names import needs_apostrophe
from markovq.formats.tables.headings import (
    ACCRUED_PREFIX,
    ACCRUING_PREFIX,
    REWARD_PREFIX,
    accrues_per,
    role_of,
)
from markovq.formats.text.name_text import is_whole, require_distinct
from markovq.formats.text.number_text import number_texts
from markovq.numeric.arrays import sums
from markovq.numeric.decimals import NUMBER
from markovq.size_limits import check_limit

_CORNER = "from \\ to"


def table_rows(chain: Chain, layout: str) -> Iterator[list[str]]:
    names = name_cells(chain.states)
    lost = [f"the label {quoted(name)}" for name in chain.labels]
    edges = chain.edges
    if list(chain._start) != [int(edges.source[0]) if len(edges) else 0]:
        lost.append(f"the start {quoted(chain.start)}")
    if layout == "matrix":
        rows = _matrix_rows(chain, names)
        lost += [f"the reward {quoted(name)}" for name in edges.rewards]
    else:
        rows = _edge_rows(chain, names)
    if not (isinstance(names[0], Numeral) or all(isinstance(s, str) for s in chain.states)):
        lost.append("the types of names, which will be read back as text")
    if lost:
        more = f" and {len(lost) - 6} more" if len(lost) > 6 else ""
        warn(f"A table cannot hold {', '.join(lost[:6])}{more}. A .json file keeps everything.")
    if chain.kind == "symbolic":
        yield [f"symbols: {' '.join(_symbols(chain))}"]
    yield from rows


def name_cells(states: Sequence[Hashable]) -> list[str]:
    """Return cells that read back as these names, and that no spreadsheet runs."""
    if all(map(is_whole, states)):
        return [Numeral(state) for state in states]
    texts = [str.__str__(state) if isinstance(state, str) else str(state) for state in states]
    require_distinct(texts)
    return [_literal(text) for text in texts]


def _literal(text: str) -> str:
    return f"'{text}" if needs_apostrophe(text) else text


def number_cell(text: str) -> str:
    """Return the cell for a number's text. A spreadsheet would run a formula that opens with -."""
    return Numeral(f"({text})" if text[0] == "-" and not NUMBER.fullmatch(text) else text)


def _numerals(values: np.ndarray) -> list[str]:
    texts = number_texts(values)
    cells = {text: number_cell(text) for text in set(texts)}
    return [cells[text] for text in texts]


def _edge_rows(chain: Chain, names: list[str]) -> Iterator[list[str]]:
    edges = chain.edges
    columns = {"probability": edges.probability}
    if chain.holding == "exponential":
        columns["mean wait"] = edges.duration
    elif (edges.duration != 1).any():
        columns["duration"] = edges.duration
    for name, amounts in edges.rewards.items():
        has_meaning = role_of(name) or accrues_per(name) or needs_apostrophe(name)
        is_plain = name.isidentifier() and not has_meaning and name not in chain.accruing
        prefix = ACCRUING_PREFIX if name in chain.accruing else REWARD_PREFIX
        columns[name if is_plain else f"{prefix} {_literal(name)}"] = amounts
    stay = [Numeral(1)] * (len(columns) - len(edges.rewards))
    for name, part in edges.accrued.items():
        columns[f"{ACCRUED_PREFIX} {_literal(name)}"] = part
    stay += [Numeral(0)] * (len(columns) - len(stay))
    yield ["from", "to", *columns]
    cells = zip(*map(_numerals, columns.values()), strict=True)
    targets = iter(edges.target.tolist())
    for name, count in zip(names, np.bincount(edges.source, minlength=len(names)), strict=True):
        for _ in range(count):
            yield [name, names[next(targets)], *next(cells)]
        if not count:  # the loop keeps an absorbing state in its place
            yield [name, name, *stay]


def _matrix_rows(chain: Chain, names: list[str]) -> Iterator[list[str]]:
    edges, size = chain.edges, len(chain)
    check_limit("edges", size**2, "The matrix would have {} cells", "Write a list of edges.")
    source, target, weight = edges.source, edges.target, edges.probability
    if chain.holding == "exponential":
        if chain.kind == "symbolic" or not len(edges):
            raise MarkovqError("This generator would not be read as one. Write a list of edges.")
        moves = source != target
        weight = rates_of(chain, "a matrix")[moves]
        source, target = source[moves], target[moves]
        diagonal = -sums(source, weight, size)
    elif (edges.duration != 1).any():
        raise MarkovqError("A matrix cannot hold durations. Write a list of edges.")
    else:
        diagonal = (np.bincount(source, minlength=size) == 0).astype(int).astype(weight.dtype)
    key = np.append(source * size + target, np.arange(size) * (size + 1))
    places, which = np.unique(key, return_inverse=True)
    cells = _numerals(sums(which, np.append(weight, diagonal), len(places)))
    filled, zero = dict(zip(places.tolist(), cells, strict=True)), Numeral(0)
    yield [_CORNER, *names]
    for row, name in enumerate(names):
        yield [name, *(filled.get(at, zero) for at in range(row * size, (row + 1) * size))]


def _symbols(chain: Chain) -> list[str]:
    from markovq.formats.text.formula_text import WORD, symbols_in

    edges = chain.edges
    names = list(symbols_in([edges.probability, *edges._amounts()]))
    if unfit := [name for name in names if not WORD.fullmatch(name)]:
        raise MarkovqError(f"In a table a symbol is one word, unlike {some(unfit)}. Write .json.")
    return names
