"""Sparse rows of exact numbers, and the order in which to eliminate them."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

from markovq import progress
from markovq.numeric.kinds import Number

Row = dict[int, Number]


class SparseRows:
    """The rows that are left. Columns from `len(rows)` on are never eliminated."""

    def __init__(self, rows: list[Row]) -> None:
        self.left = dict(enumerate(rows))
        self._users: list[set[int]] = [set() for _ in rows]
        for u, row in enumerate(rows):
            for v in self._others(u, row):
                self._users[v].add(u)

    def _others(self, state: int, row: Row) -> list[int]:
        return [v for v in row if v != state and v < len(self._users)]

    def paths(self, state: int) -> int:
        """How many entries the elimination of `state` changes (Markowitz)."""
        return len(self._users[state]) * len(self.left[state])

    def cheapest_first(self) -> Iterator[int]:
        """Yield states, each of which the caller must `remove` before asking for the next."""
        queue = sorted((self.paths(u), -u) for u in self.left)
        with progress.task("Eliminating states") as update:
            while queue:
                paths, state = heapq.heappop(queue)
                if (state := -state) in self.left and paths == self.paths(state):
                    update(len(self._users) - len(self.left), len(self._users))
                    neighbours = self._users[state].union(self._others(state, self.left[state]))
                    yield state
                    for u in neighbours:
                        heapq.heappush(queue, (self.paths(u), -u))

    def remove(self, state: int) -> tuple[Row, Row]:
        """Take out a state's row and column. The caller adds that row to those in the column."""
        row, users = self.left.pop(state), self._users[state]
        for v in self._others(state, row):
            self._users[v] |= users
            self._users[v] -= {state, v}
        return row, {u: self.left[u].pop(state) for u in users}
