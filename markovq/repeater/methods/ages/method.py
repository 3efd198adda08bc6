"""The chain with ages as arrays, as a method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from markovq.chain.chain import Chain
from markovq.distribution.base import Distribution
from markovq.repeater.methods.ages import decays
from markovq.repeater.methods.ages.age_chain import AgeChain, age_chain, why_no_arrays
from markovq.repeater.methods.ages.cycles import AgeDistribution
from markovq.repeater.methods.explicit import chains
from markovq.repeater.methods.explicit.counting import refuse_if_too_large
from markovq.repeater.methods.explicit.method import ROUNDING, FullChain
from markovq.repeater.methods.solver import QUALITY, Question
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol.structure import Structure

if TYPE_CHECKING:
    from markovq.repeater.methods.choosing import Solvers


def why_not(structure: Structure, question: Question) -> str | None:
    """Raise `TooLargeError` if a count shows that the chain passes the limits."""
    numbers = None if question.topic == QUALITY else structure.why_no_floats
    if reason := why_no_arrays(structure) or numbers:
        return reason
    refuse_if_too_large(structure.protocol)
    return None


class _Ages(FullChain):
    def __init__(self, structure: Structure, solvers: Solvers) -> None:
        super().__init__(structure, solvers)
        self._shared = solvers.shared
        if structure.model.kind == "exact":  # only link quality is asked for, and that is in floats
            self.protocol = self.protocol.replace(model=structure.model.rescaled(1))

    @cached_property
    def _time(self) -> AgeDistribution:
        chain = age_chain(self.protocol, self._shared)
        return AgeDistribution(chain, partial(_absorption_time, chain))

    def waiting_time(self) -> Distribution:
        self._time.check()
        return self._time

    def lumped_chain(self) -> Chain:
        return chains.lumped(self._time.chain.as_chain())

    def mean_decays(
        self, rates: Sequence[Rates], within: int | None = None
    ) -> tuple[list[float], str, float]:
        if within is None:
            found = decays.mean_decays(self._time, rates)
        else:
            found = self.decays_by(rates, np.array([within]))[:, 0]
        return found.tolist(), "sweeps over ages", ROUNDING

    def _decays_until(
        self, rates: Sequence[Rates], steps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return decays.decays_until(self._time, rates, steps)


def _absorption_time(chain: AgeChain) -> Distribution:
    return chains.delivering(chains.lumped(chain.as_chain())).absorption_time()


prepare = _Ages
