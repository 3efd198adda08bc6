"""The user's own names, in a chain that has several states for each of them.

A chain of higher order has a state for each history, and one with a matrix per period has a state
for each period. Questions are asked, and answered, by the names in the user's data.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from itertools import compress
from operator import not_
from typing import Any, NamedTuple

import numpy as np

from markovq.chain.start import start_indices
from markovq.chain.states import States, is_collection, resolve
from markovq.numeric.arrays import mask, offsets, sums
from markovq.numeric.kinds import Number


class OwnNames(NamedTuple):
    """The names that answers are given by. In an ordinary chain, they are the states."""

    names: States
    of: np.ndarray | None = None
    """The index in `names` of each state, or None if that is the state's own index."""
    entry: np.ndarray | None = None
    """Each state's weight, among those of its name, when a run starts in that name."""
    by_period: bool = False
    """Whether a state that is not its own name is a pair (period, name)."""

    @classmethod
    def among(cls, names: States, of: np.ndarray, entry: np.ndarray) -> OwnNames:
        """Keep the names that some state has. Where no state of a name has weight, all do."""
        used, of = np.unique(of, return_inverse=True)
        weightless = np.bincount(of, entry)[of] == 0
        return cls(names._take(used), of, np.where(weightless, 1.0, entry))

    def take(self, states: np.ndarray) -> OwnNames:
        """Return the names of some of the states."""
        if self.of is None or self.entry is None:
            return OwnNames(self.names._take(states))
        taken = self.among(self.names, self.of[states], self.entry[states])
        return taken._replace(by_period=self.by_period)

    def members(self) -> list[np.ndarray]:
        """Return the indices of the states of each name."""
        of = np.arange(len(self.names)) if self.of is None else self.of
        return np.split(of.argsort(kind="stable"), offsets(of, len(self.names))[1:-1])

    def labels(self) -> dict[str, np.ndarray]:
        """Return a label for each name, which is how files and diagrams keep it."""
        return dict(zip(map(str, self.names), self.members(), strict=True))

    def added(self, values: np.ndarray) -> np.ndarray:
        """Add up a value per state to a value per name."""
        return values if self.of is None else sums(self.of, values, len(self.names))

    def entry_weights(self) -> list[Fraction]:
        """Return `entry` as fractions, which go along with any kind of number."""
        return [] if self.entry is None else list(map(Fraction, self.entry.tolist()))

    def entries(self, name: int) -> dict[int, Number]:
        """Return where a run that starts in a name begins, as `{index: probability}`."""
        if self.of is None or self.entry is None:
            return {name: 1}
        states = np.flatnonzero((self.of == name) & (self.entry > 0))
        weights = [Fraction(weight) for weight in self.entry[states].tolist()]
        total = sum(weights)
        shares = [weight / total for weight in weights] if len(states) > 1 else [1]
        return dict(zip(states.tolist(), shares, strict=True))

    def start_indices(self, start: Any, states: States) -> dict[int, Number] | None:
        """Like `start_indices`, but an own name may stand for a state, and wins."""
        if self.of is None or start is None or isinstance(start, list | set | np.ndarray):
            return start_indices(start, states)
        indices: dict[int, Number] = {}
        for name, weight in start.items() if hasattr(start, "items") else [(start, 1)]:
            plain = name in states and name not in self.names
            shares = {states._index(name): 1} if plain else self.entries(self.names._index(name))
            for at, share in shares.items():
                part = weight if share == 1 else weight * share
                indices[at] = indices[at] + part if at in indices else part
        return indices

    def resolve(self, states: States, labels: Mapping[str, np.ndarray], target: Any) -> np.ndarray:
        """Like `resolve`, but an own name means all its states and wins. Functions get those."""
        if self.of is None:
            return resolve(states, labels, target)
        single = target in self.names or target in states or not is_collection(target)
        wanted = [target] if single else list(target)
        is_own = [name in self.names or callable(name) for name in wanted]
        own = resolve(self.names, {}, list(compress(wanted, is_own)))
        others = resolve(states, labels, list(compress(wanted, map(not_, is_own))))
        return np.flatnonzero(np.isin(self.of, own) | mask(others, len(states)))
