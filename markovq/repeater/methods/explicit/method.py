"""The explicit chain as a method: joined from those of a tree's halves, or found state by state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.queries import questions
from markovq.distribution.base import Distribution
from markovq.errors import MarkovqError, PluginError
from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit import bell_labels, chains, kronecker
from markovq.repeater.methods.explicit.bell_chain import BellChain
from markovq.repeater.methods.explicit.counting import (
    Stored,
    check_kind,
    refuse_by_first_forecast,
    refuse_if_too_large,
)
from markovq.repeater.methods.explicit.long_run import rate_and_decays
from markovq.repeater.methods.explicit.mean_decay import GUESSES, GuessingChain, guessing_chain
from markovq.repeater.methods.solver import LUMPED, QUALITY, WAIT, Delivery, Question, Solver
from markovq.repeater.model.noise import Correlations, Rates
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.protocol import Protocol
from markovq.repeater.protocol.as_tree import why_no_steps
from markovq.repeater.protocol.parts import UnknownChance
from markovq.repeater.protocol.structure import Structure

if TYPE_CHECKING:
    from markovq.repeater.methods.choosing import Solvers

Answer = TypeVar("Answer")

ROUNDING = 1e-13
"""The error of a mean decay from a full chain, in which nothing is subtracted."""

_MOST_CHECKED = 6
_FORECAST_FROM = 256
"""With fewer outcomes of the first step, a short forecast seldom passes the limits."""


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
    if question.forecast and protocol.fan_out(protocol.start) >= _FORECAST_FROM:
        _refuse_by_forecast(structure, question.topic == QUALITY and structure.quality_varies)
    return None


def _refuse_by_forecast(structure: Structure, quality: bool) -> None:
    """No formula counts the states of a rule without an outline."""
    plans = type(structure.protocol.scheme).prepare is not Scheme.prepare  # and has no moves yet
    if plans or all(outline for _, outline in structure.outlines):
        return
    stored = GUESSES if quality else Stored()
    if structure.why_steps_needed(quality):
        labels = len(bell_labels.FEWEST) + structure.model.noise.dephases
        stored = Stored(copies=lambda state: labels ** len(state.links), all_pairs=True)
    with suppress(PluginError, UnknownChance):  # a rule's fault is for the solve to report
        refuse_by_first_forecast(structure.protocol, stored)


def _is_joined(structure: Structure, forced: bool) -> bool:
    """While it is cheap, a forced chain trusts no rule's `join`, so that it checks the engine."""
    checking = forced and structure.protocol.rules and structure.model.segments <= _MOST_CHECKED
    return not (checking or structure.why_no_tree()) and kronecker.can_join(structure.tree())


def whole_chain(protocol: Protocol, count_failures: bool = False) -> Chain:
    """Return the chain that `Repeater.chain` does."""

    def with_labels() -> Chain:
        if count_failures:
            raise MarkovqError(
                f"{protocol._structure.why_steps_needed()}. Its chain has whole steps as edges, "
                "and counts no failed swaps. Leave out count_failures and failure_time."
            )
        return BellChain(protocol, exact=protocol.model.kind != "float").chain()

    plain = partial(chains.explicit_chain, protocol, count_failures)
    return _plain_or_labelled(protocol._structure, False, plain, with_labels)


def two_time_scales(protocol: Protocol, step_time: Number, failure_time: Number) -> Distribution:
    """Return the distribution of K * step_time + L * failure_time, for L failed swaps."""
    chain = chains.delivering(whole_chain(protocol, count_failures=True)).lump(keep=["failures"])
    return questions.total(chain, {"time": step_time, "failures": failure_time})


def _plain_or_labelled(
    structure: Structure, quality: bool, plain: Callable[[], Answer], labelled: Callable[[], Answer]
) -> Answer:
    """The plain chain runs every rule in every state, so it finds any that changes quality."""
    if not structure.why_steps_needed(quality):
        with suppress(UnknownChance):
            answer = plain()
            if not structure.why_steps_needed(quality):
                return answer
    return labelled()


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
        chain = _plain_or_labelled(self.structure, False, self._lumped, self._bell_chain_of_wait)
        return chains.delivering(chain).absorption_time()

    def lumped_chain(self) -> Chain:
        def with_labels() -> Chain:
            return chains.lumped(whole_chain(self.protocol).eliminate_zero_time())

        return _plain_or_labelled(self.structure, False, self._lumped, with_labels)

    def explore_for_quality(self) -> None:
        _plain_or_labelled(
            self.structure, True, lambda: bool(self._guesses), lambda: bool(self._bell)
        )

    def delivery(self, within: int | None = None) -> Delivery:
        def with_labels() -> Delivery:
            link = self._bell.mean_link(within)
            return Delivery(float("nan"), link, "full chain", ROUNDING)

        plain = partial(super().delivery, within)
        return _plain_or_labelled(self.structure, True, plain, with_labels)

    @cached_property
    def _guesses(self) -> GuessingChain:
        return guessing_chain(self.protocol)

    @cached_property
    def _bell(self) -> BellChain:
        return BellChain(self.protocol)

    def _bell_chain_of_wait(self) -> Chain:
        is_float = self.structure.model.kind == "float"
        return self._bell.solved if is_float else whole_chain(self.protocol)

    def _lumped(self) -> Chain:
        if _is_joined(self.structure, self._forced):
            return kronecker.lumped_chain(self.structure.tree())
        return chains.lumped(chains.eliminated_chain(self.protocol))

    def mean_decays(
        self, rates: Sequence[Rates], within: int | None = None
    ) -> tuple[list[float], str, float]:
        if within is None:
            decays = [self._guesses.mean_decay(rate) for rate in rates]
        else:
            decays = self.decays_by(rates, np.array([within]))[:, 0].tolist()
        return decays, "full chain", ROUNDING

    def _decays_until(
        self, rates: Sequence[Rates], steps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        chain = self._guesses
        totals = np.array([chain.decay_until(rate, steps) for rate in rates])
        return totals, chain.decay_until(lambda node: 0.0, steps)

    def long_run(self, quality: bool) -> tuple[Number, Correlations | None]:
        model, running = self.structure.model, self.protocol.replace(running=True)

        def plain() -> tuple[Number, Correlations | None]:
            rate, decays = rate_and_decays(running, model.noise.distinct_rates() if quality else [])
            return rate, model.noise.delivered(model.segments, decays)

        def with_labels() -> tuple[Number, Correlations | None]:
            return BellChain(running, exact=model.kind != "float" and not quality).long_run()

        rate, link = _plain_or_labelled(self.structure, quality, plain, with_labels)
        if quality and model.kind == "exact" and isinstance(rate, float):  # quality is in floats
            rate = self.long_run(False)[0]
        if rate == 0:
            raise MarkovqError(
                "In the long run this repeater delivers no link, or too few for floats. "
                "Check the rules: `r.chain()` shows where a run gets stuck."
            )
        return rate, link if quality else None


prepare = _Explicit
