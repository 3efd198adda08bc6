"""The caller's positions of states: from a mapping or a JSON file, and back to such a file."""

from __future__ import annotations

import json
import math
import os
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markovq.atomic import replacing
from markovq.errors import MarkovqError, suggestion
from markovq.figures.lettering.text import spelling

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_MOST_BYTES = 10_000_000
_EXAMPLE = '{"start": [0, 0], "end": [120, 40]}'


def checked_positions(chain: Chain, drawn: list[Hashable], given: Any) -> dict[int, complex]:
    """Return the positions by the number of the node. A file names a state by its text.

    Where every drawn state has one, others are ignored: they may be for another stage of the chain.
    """
    texts = _texts(drawn)
    names: Sequence[Hashable] = texts
    if isinstance(given, str | os.PathLike):
        given = _read(given)
    else:
        names = [name if name in given else text for name, text in zip(drawn, texts, strict=True)]
    keys = {node: key for node, key in enumerate(names) if key in given}
    if len(keys) < len(drawn):
        _check_known(chain, [key for key in given if key not in keys.values()], texts)
    nodes: dict[complex, int] = {}
    for node, key in keys.items():
        try:
            x, y = map(float, () if isinstance(given[key], str) else given[key])
        except (TypeError, ValueError, OverflowError):
            x = y = math.nan
        if not math.isfinite(x + y) or complex(x, y) in nodes:
            raise MarkovqError(
                f"The position of {key!r} is {given[key]!r:.60}. "
                "Give each state its own pair of numbers (x, y)."
            )
        nodes[complex(x, y)] = node
    return {node: place for place, node in nodes.items()}


def _check_known(chain: Chain, keys: list[Any], drawn: list[str]) -> None:
    strangers = [key for key in keys if key not in chain.states]
    known = set(map(spelling, chain.states)) if strangers else set()
    for key in strangers:
        if key not in known:
            raise MarkovqError(
                f"The positions name {key!r:.60}, but there is no such state."
                f"{suggestion(key, drawn)} Correct the name, or leave it out."
            )


def _texts(names: Sequence[Hashable]) -> list[str]:
    """Spell each name; in quotes if it is a string that reads like another state, as "1" and 1."""
    count = Counter(map(spelling, names))
    return [repr(n) if type(n) is str and count[n] > 1 else spelling(n) for n in names]


def _read(path: str | os.PathLike[str]) -> dict[str, Any]:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for name, count in Counter(name for name, _ in pairs).most_common(1):
            if count > 1:
                raise ValueError(f"it names {name!r} {count} times")
        return dict(pairs)

    try:
        with Path(path).expanduser().open("rb") as file:
            found = json.loads(file.read(_MOST_BYTES), object_pairs_hook=once_each)
        if not isinstance(found, dict):
            raise ValueError("it holds no object")
    except (OSError, ValueError, RecursionError) as error:
        raise MarkovqError(
            f"Cannot read positions from {path}: {getattr(error, 'strerror', error)}. "
            f"Give a JSON file such as {_EXAMPLE}."
        ) from None
    return found


def write_positions(path: str | os.PathLike[str], places: Mapping[Any, Sequence[float]]) -> None:
    """Write one state to a line, to be edited."""
    names = (json.dumps(text, ensure_ascii=not text.isprintable()) for text in _texts([*places]))
    # Significant digits drop the noise of a sum of floats, on whatever scale the positions are.
    pairs = ([float(f"{value:.12g}") for value in place] for place in places.values())
    lines = [f"  {name}: {pair}" for name, pair in zip(names, pairs, strict=True)]
    with replacing(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8", newline="\n")
