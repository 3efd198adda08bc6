"""What a report is asked to hold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from markovq.chain.queries import intervals as bootstrap
from markovq.chain.states import in_words
from markovq.numeric.kinds import Number

SHOWN = 10
"""The length of a list in the report."""


@dataclass(frozen=True)
class Request:
    """The arguments of `Chain.analyze`, which describes them."""

    start: Any = None
    target: Any = None
    given: Any = None
    within: Number | None = None
    at: Sequence[Number] = ()
    horizon: Number | None = None
    discount: Number = 0
    long_run: bool = False
    removal_effects: Any = None
    all_starts: bool = False
    quantiles: Sequence[float] | None = None
    intervals: bool = False
    level: float = 0.95
    rng: Any = None
    rounds: int | None = None
    half_cycle: bool = False
    sensitivities: bool = False
    typed: Mapping[str, str] = field(default_factory=dict)
    """How the user wrote `target`, `given` and `removal_effects`, if not as they are here."""

    @property
    def outcomes(self) -> dict[str, Any]:
        """Those of `target` and `given` that are asked for."""
        asked = {"target": self.target, "given": self.given}
        return {key: states for key, states in asked.items() if states is not None}

    @property
    def resamples(self) -> int:
        """The number of rounds that is asked for, or else the usual one for the level."""
        usual = max(bootstrap.ROUNDS, bootstrap.least_rounds(self.level))
        return usual if self.rounds is None else self.rounds

    def words(self, key: str) -> str:
        """Return the states of an argument as a title names them, or nothing if it has none."""
        states = getattr(self, key)
        if key in self.typed or states is None:
            return self.typed.get(key, "")
        return in_words(states)
