"""Choose between a protocol's full chain and rescaling."""

from __future__ import annotations

from collections.abc import Sequence

from markovq.distribution.base import Distribution
from markovq.repeater.explicit import full_chain
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol import Protocol


def waiting_time(protocol: Protocol, method: str) -> Distribution:
    """Return the distribution of the number of steps."""
    return full_chain.waiting_time(protocol)


def mean_decays(
    protocol: Protocol, rates: Sequence[Rates], within: int | None = None
) -> list[float]:
    """Return E[exp(-decay) | T <= within] of the delivered link, for each of the `rates`."""
    return full_chain.mean_decays(protocol, rates, within)
