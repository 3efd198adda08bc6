"""Choose between a protocol's full chain and rescaling.

The full chain answers where it is quick. Otherwise rescaling goes first, and the full chain, if it
fits the limits, replaces whatever falls short of nine digits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar
from weakref import WeakValueDictionary

from markovq.distribution.base import Distribution
from markovq.errors import MarkovqError, TooLargeError
from markovq.repeater.methods.accuracy import GOOD
from markovq.repeater.methods.explicit import full_chain
from markovq.repeater.methods.rescaling import means
from markovq.repeater.methods.rescaling.clocks import Clock, true_clock
from markovq.repeater.methods.rescaling.distribution import RescaledTime
from markovq.repeater.methods.rescaling.ladder import FEWEST_CLOCKS, Ladder
from markovq.repeater.methods.rescaling.verdict import Verdict
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol import Protocol
from markovq.repeater.shortcuts import NoShortcut

Answer = TypeVar("Answer")

_SHORT, _LONG = 25, 200
"""Up to these periods the full chain is the quicker: at any size, and if it is small."""
_FEW_EDGES, _FEW_STATES = 200_000, 500

_ladders: WeakValueDictionary[int, Ladder] = WeakValueDictionary()
"""By the id of their protocol, so that link quality finds the chains of a waiting time in use."""


def waiting_time(protocol: Protocol, method: str) -> Distribution:
    """Return the distribution of the number of steps, by "auto", "chain" or "rescaled"."""
    if method == "rescaled":
        return _forced(protocol)
    return _either(
        protocol,
        lambda: full_chain.waiting_time(protocol),
        lambda ladder: RescaledTime(ladder, Verdict(ladder.true, forced=False)),
        may_rescale=method == "auto",
    )


def mean_decays(
    protocol: Protocol, rates: Sequence[Rates], within: int | None = None
) -> list[float]:
    """Return E[exp(-decay) | T <= within] of the delivered link, for each of the `rates`."""

    def exact() -> list[float]:
        return full_chain.mean_decays(protocol, rates, within)

    def rescaled(ladder: Ladder) -> list[float]:
        found, verdict = means.decays(ladder, rates, within), Verdict(ladder.true, forced=False)
        if max(x.relative for x in found) > GOOD:
            if (values := verdict.by_full_chain(lambda true: exact())) is not None:
                return values
            verdict.tolerate("the link quality", max(x.error for x in found))
        return [min(x.value, 1.0) for x in found]

    return _either(protocol, exact, rescaled, marked=True) if rates else []


def _either(
    protocol: Protocol,
    exact: Callable[[], Answer],
    rescaled: Callable[[Ladder], Answer],
    may_rescale: bool = True,
    marked: bool = False,
) -> Answer:
    """Return one of the two answers. `marked` says that the chain follows each link's quality."""
    if not any(rule.max_age for rule in protocol.rules):
        return exact()
    try:
        true = true_clock(protocol)
    except NoShortcut as reason:
        return _unless_too_large(exact, str(reason))
    refusal = None
    if not may_rescale or _is_quick(true, marked):
        try:
            return exact()
        except TooLargeError as error:
            refusal = error
    ladder = _ladder(true, rivalled=refusal is None and true.may_fit(marked))
    if not ladder.is_within_limits(marked):
        short = true.steps <= FEWEST_CLOCKS + 1
        why = "the cutoff is too short" if short else "even its coarse chains are too large"
        return _unless_too_large(exact, why, refusal)
    if not may_rescale:
        raise TooLargeError(f"{refusal} Or leave `method` out: rescaling serves this model.")
    return rescaled(ladder)


def _unless_too_large(
    exact: Callable[[], Answer], why_not_rescaled: str, refusal: TooLargeError | None = None
) -> Answer:
    """Return the full chain's answer, if it has not already met a `refusal`."""
    if refusal is None:
        try:
            return exact()
        except TooLargeError as error:
            refusal = error
    raise TooLargeError(f"{refusal} Rescaling cannot serve: {why_not_rescaled}.")


def _forced(protocol: Protocol) -> Distribution:
    try:
        true = true_clock(protocol)
    except NoShortcut as reason:
        raise MarkovqError(f"Rescaling cannot serve: {reason}. Leave `method` out.") from None
    ladder = Ladder(true, rivalled=False)
    if true.steps <= FEWEST_CLOCKS + 2:  # its own clock is as coarse as those that it would take
        return full_chain.waiting_time(protocol)
    verdict = Verdict(true, forced=True)
    if not ladder.is_within_limits():
        raise verdict.refusal("Even the coarsest clocks of rescaling are beyond the limits.")
    return RescaledTime(ladder, verdict)


def _is_quick(true: Clock, marked: bool) -> bool:
    if true.steps <= _SHORT:
        return true.may_fit(marked)
    size = full_chain.size(true.protocol, marked)
    small = size.edges <= _FEW_EDGES if size else true.size().states <= _FEW_STATES
    return small and true.steps <= _LONG


def _ladder(true: Clock, rivalled: bool) -> Ladder:
    ladder = _ladders.setdefault(id(true.protocol), Ladder(true, rivalled))
    ladder.rivalled = rivalled
    return ladder
