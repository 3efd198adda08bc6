"""Answers from a protocol's full chain."""

from __future__ import annotations

from collections.abc import Sequence

from markovq.distribution.base import Distribution
from markovq.repeater.explicit import chains
from markovq.repeater.explicit.survivors import mean_decay
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol import Protocol
from markovq.repeater.shortcuts import NoShortcut


def waiting_time(protocol: Protocol) -> Distribution:
    """Return the distribution of the number of steps."""
    return chains.delivering(chains.lumped(chains.eliminated_chain(protocol))).absorption_time()


def mean_decays(
    protocol: Protocol, rates: Sequence[Rates], within: int | None = None
) -> list[float]:
    """Return E[exp(-decay) | T <= within] of the delivered link, for each of the `rates`.

    Raises `NoShortcut` if it cannot serve `within`; a clock in the state then does.
    """
    if within is not None:
        raise NoShortcut("the chain has no clock")
    return [mean_decay(protocol, rate) for rate in rates]
