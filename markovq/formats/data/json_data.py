"""JSON that other programs write: a matrix, records, columns, paths, or objects by state.

Its shape says which. Numbers stay the text that they were, so that 0.1 can be read as 1/10.
"""

from __future__ import annotations

import json
import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from markovq.chain.chain import Chain
from markovq.errors import warn
from markovq.formats.data.json_lists import read_columns, read_paths, read_records, read_rows
from markovq.formats.data.json_objects import read_named_lists, read_objects
from markovq.formats.data.parts import chosen_part
from markovq.formats.draft import check_claimed_size
from markovq.formats.files.file import File, quoted, some
from markovq.formats.files.read_options import Options
from markovq.formats.text.json_text import parsed_json
from markovq.formats.text.number_text import Values

_NAMES = ("states", "columns", "labels", "names", "state_names")
"""The keys under which a wrapper names the states of its matrix, or the columns of its table."""


def read_json_data(file: File, options: Options) -> Chain:
    check_claimed_size(file, 1, file.utf8.count(b","), Values())  # before the lists are made
    content = _content(file)
    if isinstance(content, dict) and {"version", "states", "edges"} <= content.keys():
        raise file.error('This JSON lacks `"format": "markovq"`. Add that, or remove "version".', 1)
    return _read(file, content, options)


def _content(file: File) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(key for key, other in pairwise(keys) if key == other)
            raise file.error(f"One object has the key {quoted(twice)} twice. Remove one.")
        return members

    as_text = lru_cache(2**16)(str)
    hooks = dict.fromkeys(("parse_float", "parse_int", "parse_constant"), as_text)
    if re.match(r"\s*[\[{].*[\]}][ \t]*\r?\n\s*[\[{]", file.text) and _is_whole(file.text):
        lines = re.sub(r"(?<=[\]}])(?=[ \t]*\r?\n\s*[\[{])", ",", file.text)  # JSON Lines
        file = replace(file, data=f"[{lines}]".encode(errors="replace"), encoding=None)
    return parsed_json(file, object_pairs_hook=unique, **hooks)


def _is_whole(text: str) -> bool:
    """Whether the first line is JSON by itself."""
    try:
        json.loads(text.lstrip().partition("\n")[0])
    except (ValueError, RecursionError):
        return False
    return True


def _read(file: File, content: Any, options: Options) -> Chain:
    if isinstance(content, dict) and content and (options.sheet or _is_wrapper(content)):
        return _unwrapped(file, content, options)
    chosen_part(file, [""], options)
    if not isinstance(content, list | dict) or not content:
        raise file.error("It holds no matrix, records or paths. Save one of those.")
    members = list(content.values()) if isinstance(content, dict) else content
    kinds = {type(member) if isinstance(member, list | dict) else str for member in members}
    if len(kinds) > 1:
        raise file.error("Lists, objects and single values are mixed here. Give all one form.")
    if isinstance(content, dict):
        return (read_objects if dict in kinds else read_named_lists)(file, content, options)
    if dict in kinds:
        return read_records(file, content, options)
    return (
        read_rows(file, content, options) if list in kinds else read_paths(file, [content], options)
    )


def _is_wrapper(content: dict[str, Any]) -> bool:
    """Whether an object is like {"states": [...], "matrix": [[...]]} or {"data": [{...}]}."""
    kinds = set(map(type, content.values()))
    if kinds == {dict}:
        inner = [value for member in content.values() for value in member.values()]
        return len(content) == 1 and all(isinstance(value, dict | list) for value in inner)
    is_by_id = len(content) > 1 and len({key.rstrip("0123456789") for key in content}) == 1
    return kinds != {list} or (any(map(_is_nested, content.values())) and not is_by_id)


def _is_nested(value: Any) -> bool:
    if isinstance(value, dict):
        return any(isinstance(member, dict | list) for member in value.values())
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def _unwrapped(file: File, content: dict[str, Any], options: Options) -> Chain:
    parts = [key for key, value in content.items() if isinstance(value, dict | list)]
    nested = [key for key in parts if _is_nested(content[key]) and key != "schema"]
    if not parts:
        raise file.error("It holds no matrix, records or paths. Save one of those.")
    key = chosen_part(file, parts if options.sheet else nested or parts, options)
    used = set(content) if options.sheet else {key, "schema", "index"}
    data, options = content[key], replace(options, sheet=None)
    names = next((name for name in _NAMES if name in parts and name != key), None)
    is_table = _is_nested(data) and all(isinstance(row, list) for row in data)
    if names and is_table and {len(row) for row in data} == {len(content[names])}:
        headings, index = list(content[names]), content.get("index")
        if names != "columns" and len(data) == len(headings):
            index = headings
        if (
            isinstance(index, list)
            and len(index) == len(data)
            and all(x in headings for x in index)
        ):
            headings, data = (
                ["", *headings],
                [[x, *row] for x, row in zip(index, data, strict=True)],
            )
        chain = read_columns(file, headings, list(zip(*data, strict=True)), options)
        used.add(names)
    else:
        chain = _read(file, data, options)
    if ignored := [key for key in content if key not in used]:
        warn(f"{file.path}: only {quoted(key)} is read, and not {some(ignored)}.")
    return chain
