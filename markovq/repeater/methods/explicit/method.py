"""The explicit chain as a method: joined from those of a tree's halves, or found state by state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from markovq.chain.chain import Chain
from markovq.distribution.base import Distribution
from markovq.errors import MarkovqError
from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit import chains, kronecker
from markovq.repeater.methods.explicit.counting import check_kind, refuse_if_too_large
from markovq.repeater.methods.explicit.long_run import rate_and_decays
from markovq.repeater.methods.explicit.mean_decay import guessing_chain
from markovq.repeater.methods.solver import LUMPED, WAIT, Question, Solver
from markovq.repeater.model.noise import Correlations, Rates
from markovq.repeater.protocol.as_tree import why_no_steps
from markovq.repeater.protocol.structure import Structure

if TYPE_CHECKING:
    from markovq.repeater.methods.choosing import Solvers

ROUNDING = 1e-13
"""The error of a mean decay from a full chain, in which nothing is subtracted."""

_MOST_CHECKED = 6


def why_not(structure: Structure, question: Question) -> str | None:
    """Raise `TooLargeError` if a count shows that the chain passes the limits."""
    if question.topic in (WAIT, LUMPED) and _is_joined(structure, question.forced):
        kronecker.refuse_if_too_large(structure.tree())
        return None
    protocol = structure.protocol
    if reason := why_no_steps(protocol.rules, protocol._guard):
        return reason
    least = refuse_if_too_large(protocol)
    if question.topic in (WAIT, LUMPED):
        check_kind(protocol, least.states)
    return None


def _is_joined(structure: Structure, forced: bool) -> bool:
    """While it is cheap, a forced chain trusts no rule's `join`, so that it checks the engine."""
    checking = forced and structure.protocol.rules and structure.model.segments <= _MOST_CHECKED
    return not (checking or structure.why_no_tree()) and kronecker.can_join(structure.tree())


class FullChain(Solver):
    """What the two ways to build the full chain share."""

    def decays_by(self, rates: Sequence[Rates], steps: np.ndarray) -> np.ndarray:
        """Return E[exp(-decay) | T <= t]: a row for each of the `rates`, a column for each t."""
        steps = np.asarray(steps).astype(np.int64)
        totals, chances = self._decays_until(rates, steps)
        if not chances.all():
            raise MarkovqError(
                f"No link is delivered by step {steps[chances == 0].max():,}, or only with a "
                "chance too small for floats, so it has no quality. Allow more steps."
            )
        return totals / chances

    def _decays_until(
        self, rates: Sequence[Rates], steps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return E[exp(-decay); T <= t] in the same shape, and P(T <= t)."""
        raise NotImplementedError


class _Explicit(FullChain):
    def __init__(self, structure: Structure, solvers: Solvers) -> None:
        super().__init__(structure, solvers)
        self._forced = solvers.forced

    def waiting_time(self) -> Distribution:
        return chains.delivering(self.lumped_chain()).absorption_time()

    def lumped_chain(self) -> Chain:
        if _is_joined(self.structure, self._forced):
            return kronecker.lumped_chain(self.structure.tree())
        return chains.lumped(chains.eliminated_chain(self.protocol))

    def mean_decays(
        self, rates: Sequence[Rates], within: int | None = None
    ) -> tuple[list[float], str, float]:
        if within is None:
            chain = guessing_chain(self.protocol)
            decays = [chain.mean_decay(rate) for rate in rates]
        else:
            decays = self.decays_by(rates, np.array([within]))[:, 0].tolist()
        return decays, "full chain", ROUNDING

    def _decays_until(
        self, rates: Sequence[Rates], steps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        chain = guessing_chain(self.protocol)
        totals = np.array([chain.decay_until(rate, steps) for rate in rates])
        return totals, chain.decay_until(lambda node: 0.0, steps)

    def long_run(self, quality: bool) -> tuple[Number, Correlations | None]:
        model, running = self.structure.model, self.protocol.replace(running=True)
        rates = model.noise.distinct_rates() if quality else []
        rate, decays = rate_and_decays(running, rates)
        if rates and model.kind == "exact":  # the chain for quality is in floats
            rate = rate_and_decays(running, [])[0]
        if rate == 0:
            raise MarkovqError(
                "In the long run this repeater delivers no link, or too few for floats. "
                "Check the rules: `r.chain()` shows where a run gets stuck."
            )
        return rate, model.noise.delivered(model.segments, decays) if quality else None


prepare = _Explicit
