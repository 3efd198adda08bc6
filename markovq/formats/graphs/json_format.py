"""markovq's own JSON, which keeps everything.

Stored files must open in every later release: never change what a key of version 1 means. A
change that an older reader could misread needs a higher `version`.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.states import States
from markovq.errors import suggestion, warn
from markovq.formats.draft import Draft, check_claimed_size
from markovq.formats.files.file import File, FileError, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.graphs.declared_kind import checked_holding, recorded_values, symbol_table
from markovq.formats.text.json_text import parsed_json
from markovq.formats.text.name_text import are_indices, decode_names, encode_names
from markovq.formats.text.number_text import BadValueError, Values, number_text, number_texts
from markovq.numeric.kinds import Number

T = TypeVar("T")

VERSION = 1
_DEFAULTS: dict[str, Any] = {
    "format": None,
    "version": None,
    "numbers": "float",
    "symbols": {},
    "holding": "fixed",
    "states": None,
    "start": [],
    "labels": {},
    "rewards": [],
    "accruing": [],
    "accrued": {},
    "blocks": None,
    "edges": None,
}


def json_lines(chain: Chain) -> Iterator[str]:
    edges, floats = chain.edges, chain.kind == "float"
    head: dict[str, Any] = {
        "format": "markovq",
        "version": VERSION,
        "numbers": chain.kind,
        "symbols": symbol_table(chain),
        "holding": chain.holding,
        "states": len(chain) if are_indices(chain.states) else encode_names(chain.states),
        "start": [[at, p if floats else number_text(p)] for at, p in chain._start.items()],
        "labels": {name: members.tolist() for name, members in chain._label_indices.items()},
        "rewards": list(edges.rewards),
        "accruing": list(chain.accruing),
        "accrued": {
            name: part.tolist() if floats else number_texts(part)
            for name, part in edges.accrued.items()
        },
    }
    if chain._lumped_from:
        members, block = chain._lumped_from
        head["blocks"] = {"states": encode_names(members), "block": block.tolist()}
    yield "{\n"
    for key, value in head.items():
        if value not in ({}, []):
            yield f'  "{key}": {json.dumps(value, ensure_ascii=False)},\n'
    yield '  "edges": ['
    numbers = map(number_texts, (edges.probability, edges.duration, *edges.rewards.values()))
    columns = (texts if floats else map(json.dumps, texts) for texts in numbers)
    rows = zip(
        map(str, edges.source.tolist()), map(str, edges.target.tolist()), *columns, strict=True
    )
    for at, row in enumerate(rows):
        yield f"{',' if at else ''}\n    [{', '.join(row)}]"
    yield "\n  ]\n}\n"


def read_json(file: File, options: Options) -> Chain:
    content = _content(file)

    def part(key: str, read: Callable[[Any], T]) -> T:
        try:
            return read(content[key])
        except BadValueError as error:
            raise file.error(f'In "{key}": {error}', _line(file, key)) from None

    values = part("numbers", lambda kind: recorded_values(kind, content["symbols"], options.exact))
    states = part("states", lambda names: _states(file, names, values))
    size = len(states)
    rewards = part("rewards", _reward_names)
    rows = part("edges", _list)
    try:
        source, target, (weight, duration, *amounts) = _edges(rows, size, len(rewards), values)
    except BadValueError:
        raise _first_bad_edge(
            file, rows, lambda row: _edges([row], size, len(rewards), values)
        ) from None
    draft = Draft(file, states, source, target, weight, lambda at: _line(file, "edges", at + 1))
    draft.duration, draft.holding = duration, part("holding", checked_holding)
    draft.rewards = dict(zip(rewards, amounts, strict=True))
    draft.accruing = part("accruing", _reward_names)
    draft.accrued = part("accrued", lambda parts: _accrued(parts, len(rows), values))
    draft.labels = part("labels", lambda labels: _labels(labels, size))
    draft.start = part("start", lambda pairs: _start(pairs, size, values))
    draft.start_place = _line(file, "start") if draft.start else None
    draft.require_a_way_out()
    chain = draft.chain(options)
    if content["blocks"] is not None:
        chain._lumped_from = part("blocks", lambda blocks: _blocks(blocks, size))
    return chain


def _content(file: File) -> dict[str, Any]:
    # Each edge opens a bracket. Counting them is cheap, and the parsed lists are not.
    edges = file.utf8.count(b"[", file.utf8.rfind(b'"edges"') + 1) - 1
    check_claimed_size(file, 1, edges, Values())
    content = parsed_json(file)
    if not isinstance(content, dict) or content.get("format") != "markovq":
        raise file.error('`"format": "markovq"` belongs in the outermost object. Move it there.', 1)
    version = content.get("version")
    if isinstance(version, bool) or version not in range(1, VERSION + 1):
        raise file.error(
            f"The format's version is {quoted(version)}, and this release reads up to {VERSION}. "
            + ("Upgrade markovq." if type(version) is int and version > 0 else "Correct it."),
            _line(file, "version"),
        )
    for key in content:
        if key not in _DEFAULTS:
            warn(f"{file.path}: the key {quoted(key)} is ignored.{suggestion(key, _DEFAULTS)}")
    return _DEFAULTS | content


def _line(file: File, key: str, item: int = 0) -> int:
    """Return the line of a key or, counting from 1, of one of the lists in its list."""
    found = re.search(rb'"%s"\s*:' % key.encode(), file.utf8)
    offset = found.end() if found else 0
    if item:
        brackets = re.compile(rb"\[").finditer(file.utf8, offset)
        offset = next((bracket.start() for bracket in islice(brackets, item, None)), offset)
    return file.utf8.count(b"\n", 0, offset) + 1


def _expect(holds: object, what: str, found: Any) -> None:
    if not holds:
        raise BadValueError(f"There should be {what}, not {quoted(found)}.")


def _states(file: File, names: Any, values: Values) -> Sequence[Hashable]:
    counted = type(names) is int and names > 0
    _expect(counted or (isinstance(names, list) and names), "a list of names, or a count", names)
    check_claimed_size(file, names if counted else len(names), 0, values)
    return range(names) if counted else decode_names(names)


def _reward_names(names: Any) -> list[str]:
    are_texts = isinstance(names, list) and all(isinstance(name, str) for name in names)
    _expect(are_texts and len(set(names)) == len(names), "a list of different names", names)
    return list(names)


def _indices(items: Any, size: int) -> np.ndarray:
    _expect(isinstance(items, list), "a list of states' positions", items)
    for item in set(items) if set(map(type, items)) <= {int} else items:
        is_whole = type(item) is int or (type(item) is float and item.is_integer())
        _expect(is_whole and 0 <= item < size, f"a state's position, 0 to {size - 1}", item)
    return np.array(items, int)


def _numbers(items: list[Any], values: Values) -> np.ndarray:
    if not set(map(type, items)) <= {int, float, str}:
        _expect(False, "a number", next(v for v in items if type(v) not in (int, float, str)))
    parsed = {item: values(str(item)) for item in set(items)}
    return values.array([parsed[item] for item in items])


def _edges(
    rows: Any, size: int, rewards: int, values: Values
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    form = f"[source, target, probability, duration{', reward' * rewards}]"
    for row in rows:
        if not (isinstance(row, list) and len(row) == 4 + rewards):
            _expect(isinstance(row, list) and len(row) == 3 and not rewards, form, row)
            row.append(1)
    source, target, *numbers = ([row[at] for row in rows] for at in range(4 + rewards))
    return _indices(source, size), _indices(target, size), [_numbers(c, values) for c in numbers]


def _list(rows: Any) -> list[Any]:
    _expect(isinstance(rows, list), "a list", rows)
    return list(rows)


def _first_bad_edge(file: File, rows: list[Any], read: Callable[[Any], Any]) -> FileError:
    """Edges are read by column, so finding the place of a fault takes a second look."""
    for at, row in enumerate(rows, 1):
        try:
            read(row)
        except BadValueError as error:
            return file.error(f"In edge {at}: {error}", _line(file, "edges", at))
    raise AssertionError("every fault lies in one edge")


def _accrued(parts: Any, edges: int, values: Values) -> dict[str, np.ndarray]:
    _expect(isinstance(parts, dict), "an object that maps rewards to lists", parts)
    for part in parts.values():
        _expect(isinstance(part, list) and len(part) == edges, "a number for each edge", part)
    return {name: _numbers(part, values) for name, part in parts.items()}


def _labels(labels: Any, size: int) -> dict[str, np.ndarray]:
    _expect(isinstance(labels, dict), "an object that maps names to positions", labels)
    return {name: _indices(members, size) for name, members in labels.items()}


def _start(pairs: Any, size: int, values: Values) -> dict[int, Number] | None:
    are_pairs = isinstance(pairs, list) and all(isinstance(p, list) and len(p) == 2 for p in pairs)
    _expect(are_pairs, "a list of [position, probability]", pairs)
    states, weights = _indices([p[0] for p in pairs], size), _numbers([p[1] for p in pairs], values)
    return dict(zip(states.tolist(), weights.tolist(), strict=True)) or None


def _blocks(blocks: Any, size: int) -> tuple[States, np.ndarray]:
    match blocks:
        case {"states": list(names), "block": list(block)} if len(names) == len(block):
            return States(decode_names(names)), _indices(block, size)
    raise BadValueError("There should be `states` and `block`, two lists of one length.")
