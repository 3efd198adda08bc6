"""The names of a chain's states. Names are looked at only when someone asks for one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

from markovq.errors import MarkovqError, suggestion
from markovq.messages import listing, shown
from markovq.numeric.arrays import mask

State = Hashable

_SEARCHED_FOR_A_SUGGESTION = 2_000


class States(Sequence[Any]):
    """A read-only sequence of distinct names, with a fast `index`. It equals a list of them.

    Get one from `Chain.states` or `Chain.absorbing_states`.

    Examples
    --------
    >>> states = mq.Chain.from_edges([("new", "paid", 1)]).states
    >>> states == ["new", "paid"], "paid" in states
    (True, True)
    """

    def __init__(self, names: Sequence[Any], chosen: np.ndarray | None = None) -> None:
        self._names = names
        self._chosen = chosen

    def __len__(self) -> int:
        return len(self._names if self._chosen is None else self._chosen)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[i] for i in range(len(self))[at]]
        return self._names[range(len(self))[at] if self._chosen is None else int(self._chosen[at])]

    def __iter__(self) -> Iterator[Any]:
        if self._chosen is None:
            return iter(self._names)
        return map(self._names.__getitem__, self._chosen.tolist())

    def __contains__(self, state: object) -> bool:
        return self._find(state) is not None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, States | list | tuple | range):
            return NotImplemented
        return len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        more = f", ... {len(self) - 100:,} more" if len(self) > 100 else ""
        return f"[{', '.join(map(repr, self[:100]))}{more}]"

    def index(self, state: Any, start: int = 0, stop: int | None = None) -> int:
        """Return the position of a state, as `list.index` does.

        Parameters
        ----------
        state
            The name to look for.
        start, stop
            The range of positions to accept.

        Returns
        -------
        int

        Raises
        ------
        ValueError
            If it is not there.

        Examples
        --------
        >>> mq.Chain.from_edges([("new", "paid", 1)]).states.index("paid")
        1
        """
        at = self._find(state)
        if at is None or at not in range(len(self))[start:stop]:
            raise ValueError(f"{state!r} is not a state")
        return at

    def _find(self, state: Any) -> int | None:
        if isinstance(self._names, range) and self._chosen is None and isinstance(state, Integral):
            return self._names.index(int(state)) if int(state) in self._names else None
        try:
            hash(state)
        except TypeError:
            return None
        return self._positions.get(state)

    def _index(self, state: Any) -> int:
        at = self._find(state)
        if at is None:
            raise self._missing(state)
        return at

    @cached_property
    def _positions(self) -> dict[Any, int]:
        try:
            positions = dict(zip(self, range(len(self)), strict=True))
        except TypeError:
            raise unhashable_state(self) from None
        if len(positions) < len(self):
            repeated = [name for name, count in Counter(self).items() if count > 1]
            raise MarkovqError(
                f"Several states have the same name: {listing(repeated)}. Give each its own."
            )
        return positions

    def _where(self, test: Callable[[Any], object]) -> np.ndarray:
        """Return the indices of the states for which a user's function is true."""
        found = []
        for at, state in enumerate(self):
            try:
                if test(state):
                    found.append(at)
            except Exception as error:
                error.add_note(f"This happened for the state {shown(state)}.")
                raise
        return np.array(found, dtype=np.intp)

    def _take(self, indices: np.ndarray) -> States:
        return States(self._names, indices if self._chosen is None else self._chosen[indices])

    def _listing(self, indices: np.ndarray) -> str:
        return listing(self._take(indices))

    def _missing(self, state: Any, labels: Iterable[str] = (), what: str = "label") -> MarkovqError:
        """Return the error for a name that is none of these states, nor one of `labels`."""
        labels = list(labels)
        known = [*labels, *islice(self, _SEARCHED_FOR_A_SUGGESTION)]
        twins = [name for name in known if str(name) == str(state)]
        twins = twins or [name for name in known if str(name).casefold() == str(state).casefold()]
        hint = f" Did you mean {twins[0]!r}?" if twins else suggestion(state, known)
        return MarkovqError(
            f"There is no state {shown(state)}{f', nor such a {what}' if labels else ''}.{hint} "
            f"The states are {listing(self)}"
            + (f"; the other names are {listing(labels)}." if labels else ".")
        )


class LazyMapping(Mapping[Any, Any]):
    """A read-only mapping whose values are made when they are asked for."""

    def __init__(self, keys: States, value_at: Callable[[int], Any]) -> None:
        self._keys = keys
        self._value_at = value_at

    def __getitem__(self, key: Any) -> Any:
        at = self._keys._find(key)
        if at is None:
            raise KeyError(key)
        return self._value_at(at)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[Any]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __repr__(self) -> str:
        items = (f"{key!r}: {self._value_at(at)!r}" for at, key in enumerate(self._keys[:100]))
        return f"{{{', '.join(items)}{', ...' if len(self) > 100 else ''}}}"


def resolve(states: States, labels: Mapping[str, np.ndarray], target: Any) -> np.ndarray:
    """Return the ascending indices of a state, a label, a function of the state, or several."""

    def indices(name: Any) -> Sequence[int] | np.ndarray | None:
        at = states._find(name)
        if at is not None:
            return [at]
        if callable(name):
            return states._where(name)
        return labels.get(name) if isinstance(name, str) else None

    whole = indices(target)
    if whole is not None:
        return np.asarray(whole, dtype=np.intp)
    if not is_collection(target):
        raise states._missing(target, labels)
    parts = []
    for name in target:
        part = indices(name)
        if part is None:  # A tuple is more likely one mistyped state than a list of them.
            raise states._missing(target if isinstance(target, tuple) else name, labels)
        parts.append(part)
    return np.flatnonzero(mask(np.concatenate(parts or [[]]).astype(np.intp), len(states)))


def in_words(target: Any) -> str:
    """Return what `resolve` takes as a title names it."""
    if is_collection(target) and not isinstance(target, tuple):
        return ", ".join(map(in_words, target))
    name = getattr(target, "__name__", "") if callable(target) else str(target)
    return "the chosen states" if callable(target) and not name.isidentifier() else name


def is_collection(value: object) -> bool:
    """Whether `value` can be iterated and is not text."""
    return np.iterable(value) and not isinstance(value, str | bytes)


def is_missing(state: Any) -> bool:
    """Whether `state` is None, NaN or NA, which mark an empty cell."""
    try:
        return state is None or bool(state != state)
    except TypeError:  # pandas' NA is neither equal nor unequal to itself.
        return True


def unhashable_state(names: Iterable[Any]) -> MarkovqError:
    """Return the error for names of which one cannot be hashed."""
    for name in names:
        try:
            hash(name)
        except TypeError:
            break
    return MarkovqError(
        f"{shown(name)} cannot name a state, since it is not hashable. Use a tuple or a string."
    )
