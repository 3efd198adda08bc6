"""Recognise a wait that has been solved before: in a search, or for the same repeater."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from markovq.repeater.methods.tree.rounds import Wait
from markovq.repeater.model.joins import Join, Leaf

_MOST_BYTES = 300e6
_LEAST_BYTES = 70e3  # about what octaves or panels take
_TABLES = 20  # about how many times the size of its last round a solved wait takes


def cache_key(spec: Leaf | Join, children: list[Any]) -> Hashable:
    """Return all that a wait depends on. If sides do not matter, a mirror image has the same."""
    if isinstance(spec, Leaf) or not spec.operation.symmetric:
        return spec, *children
    sides = frozenset(zip(children, spec.decay, spec.dephasing, strict=True))
    return spec.a, spec.pause, spec.window, spec.news, spec.factors, spec.operation, sides


class RecentWaits(OrderedDict[Any, Any]):
    """A cache of bounded size, which forgets the waits that were used longest ago."""

    _bytes = 0.0

    def __getitem__(self, key: Any) -> Any:
        self.move_to_end(key)
        return super().__getitem__(key)

    def __setitem__(self, key: Any, wait: Any) -> None:
        super().__setitem__(key, wait)
        self._bytes += _size(wait)
        while self._bytes > _MOST_BYTES:
            self._bytes -= _size(self.popitem(last=False)[1])


def _size(wait: Any) -> float:
    if isinstance(wait, Wait):
        return _LEAST_BYTES + _TABLES * wait.last.values.nbytes
    return max(_LEAST_BYTES, getattr(wait, "nbytes", 0))
