"""Describe a chain from a function that gives the moves out of a state."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from markovq.chain.build.edge_lists import reward_columns
from markovq.chain.build.explorer import explore
from markovq.chain.states import is_collection, unhashable_state
from markovq.chain.validation import Description
from markovq.errors import MarkovqError, TooLargeError
from markovq.messages import shown
from markovq.numeric.kinds import Number
from markovq.size_limits import Limits, current_limits

_BYTES_PER_STATE = 500
"""The memory that the names may take, for each state that the limit allows."""
_GROWN = 100
_SEQUENCES = tuple, list
_FORMS = (
    "Give {target: probability}, or yield (target, probability) or "
    "(target, probability, {reward: amount})."
)


def describe_function(moves: Callable[[Any], Any], start: Any) -> Description:
    """Describe the states that `moves` reaches from `start`, in the order in which it does."""
    if not callable(moves):
        raise MarkovqError(f"moves is {shown(moves)}; give a function of the state.")
    is_spread = isinstance(start, Mapping) and not isinstance(start, Hashable)
    try:
        starts = dict(start) if is_spread else {start: 1}
    except TypeError:
        raise unhashable_state([start]) from None
    rows = _MoveReader(moves)
    try:
        found = explore(starts, rows.outcomes)
    except TooLargeError as error:
        raise TooLargeError(
            f"{error} The search had come to the state {rows.named()}. If the states are "
            "meant to be fewer, give no moves where the chain ends, or put a bound on what grows."
        ) from None
    except Exception as error:
        if isinstance(error, TypeError) and "unhashable" in str(error):
            raise MarkovqError(
                f"A move out of the state {rows.named()} uses a value that is not hashable "
                f"({error}). Make each state of tuples, frozensets, strings and numbers."
            ) from error
        error.add_note(f"This happened for the moves out of the state {rows.named()}.")
        raise
    return Description(
        found.source,
        found.target,
        rows.weights,
        states=found.states,
        start=dict(enumerate(starts.values())),
        rewards=reward_columns(rows.earned, len(rows.weights)),
        hint=" If they are rates, use continuous=True.",
    )


class _MoveReader:
    """Calls the user's function for the explorer, and keeps the numbers as they were given."""

    def __init__(self, moves: Callable[[Any], Any]) -> None:
        self._state: Any = None
        self.weights: list[Number] = []
        self.earned: dict[str, dict[int, Number]] = defaultdict(dict)
        self._moves, self._bytes, self._first_size = moves, 0, 0
        # A low limit on states says nothing of the size of one state, or of its moves.
        self._most = max(current_limits().states, Limits.states)

    def outcomes(self, state: Any) -> list[tuple[int, Any]]:
        self._state, weights, targets = state, self.weights, []
        self._check_memory(sys.getsizeof(state))
        for move in self._each(self._moves(state)):
            if not isinstance(move, _SEQUENCES) or not 2 <= len(move) <= 3:
                raise self._bad(f"the move {shown(move)}", _FORMS)
            weight = move[1]
            if type(weight) is not np.ndarray and weight == 0:  # Its target may be out of bounds.
                continue
            if len(move) == 3 and move[2] is not None:
                if not hasattr(move[2], "items"):
                    raise self._bad(f"the move {shown(move)}", _FORMS)
                for name, amount in move[2].items():
                    self.earned[name][len(weights)] = amount
            weights.append(weight)
            targets.append((1, move[0]))
        return targets

    def named(self) -> str:
        """Return the latest state as a message shows it."""
        try:
            return shown(self._state)
        except ValueError:  # Python refuses to print a huge integer.
            return "with a number of thousands of digits"

    def _check_memory(self, size: int) -> None:
        """Names that keep growing, such as whole paths, fill the memory with only a few states."""
        self._bytes, self._first_size = self._bytes + size, self._first_size or size
        has_grown = size > _GROWN * self._first_size
        if self._bytes * (10 if has_grown else 1) > _BYTES_PER_STATE * self._most:
            raise TooLargeError("The states take more memory than the limit `states` allows.")

    def _each(self, row: Any) -> Iterable[Any]:
        if hasattr(row, "items"):
            return row.items()
        if not is_collection(row):
            raise self._bad(shown(row), f"{_FORMS} Where the chain ends, give {{}}.")
        return self._bounded(row)

    def _bounded(self, row: Iterable[Any]) -> Iterator[Any]:
        moves = iter(row)
        yield from islice(moves, self._most)
        for _ in moves:
            raise TooLargeError(f"One state has over {self._most:,} moves, which may never end.")

    def _bad(self, what: str, cure: str) -> MarkovqError:
        return MarkovqError(f"For the state {self.named()}, the function gives {what}. {cure}")
