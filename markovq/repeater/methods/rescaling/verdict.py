"""What becomes of a rescaled result: it stands, the full chain replaces it, or it is refused."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

from markovq.errors import AccuracyError, TooLargeError, warn
from markovq.repeater.methods.accuracy import REFUSED, WARNED
from markovq.repeater.methods.rescaling.clocks import Clock, link_rates
from markovq.size_limits import current_limits

Answer = TypeVar("Answer")


class OutOfReach(TooLargeError, AccuracyError):
    """The full chain is too large, and rescaling too inaccurate."""


class Verdict:
    """Judges the results for one protocol. If rescaling is `forced`, none is replaced."""

    def __init__(self, true: Clock, forced: bool) -> None:
        self._true, self._forced = true, forced
        self._refused_within: object = None

    @property
    def has_full_chain(self) -> bool:
        """Whether the full chain may answer, as far as is known before it is built."""
        if self._forced or self._refused_within == current_limits():
            return False
        return self._true.may_fit()

    def by_full_chain(self, ask: Callable[[Clock], Answer]) -> Answer | None:
        """Return the full chain's answer, or None if it has none within the limits."""
        if self.has_full_chain:
            try:
                return ask(self._true)
            except TooLargeError:
                self._refused_within = current_limits()
        return None

    def tolerate(self, what: str, error: float) -> None:
        """Let a result with this error pass, with a warning if need be, or refuse it."""
        if error <= WARNED:
            return
        if error <= REFUSED:
            warn(f"Rescaling gives {what} only to within {error:.1e}. {self._cures()}")
            return
        size = f"an error of {error:.1e}" if error < 1 else "no right digit"
        raise self.refusal(f"Rescaling would give {what} with {size}; the limit is {REFUSED:g}.")

    def refusal(self, problem: str) -> OutOfReach:
        """Return the error for a question that neither method answers."""
        return OutOfReach(f"{problem} {self._cures()}")

    def _cures(self) -> str:
        if self._forced and self._true.may_fit():
            return "The full chain fits the limits: leave `method` out, or use 'chain'."
        quickest = max(link_rates(self._true))
        cause = ""
        if 10 < quickest < math.inf:
            cause = f"A segment makes {quickest:,.0f} links in the time that one is kept, and "
        states = self._true.size().states
        cause += f"{'the' if cause else 'The'} full chain has about {states:.2g} states or more."
        return (
            f"{cause} Simulate it (`r.estimate()` or `markovq simulate`), or allow larger chains "
            "with `markovq.limits(states=N, edges=N)` or `--limit`."
        )
