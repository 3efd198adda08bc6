"""The mean quality of the delivered link, by the best method that serves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from markovq.errors import MarkovqError
from markovq.repeater import engine
from markovq.repeater.explicit.history import refuse_unknown_quality
from markovq.repeater.model.noise import Correlations, Noise, Rates
from markovq.repeater.protocol import Protocol
from markovq.repeater.shortcuts import NoShortcut

if TYPE_CHECKING:
    from markovq.repeater.repeater import Repeater


def mean_delivery(
    repeater: Repeater, cache: dict[Any, Any] | None = None
) -> tuple[float, Correlations]:
    """Return the mean waiting time, and the mean correlations of the delivered link."""
    if repeater.model.kind == "symbolic":
        raise MarkovqError("Link quality needs numbers, and this repeater has symbols.")
    protocol = repeater.protocol
    refuse_unknown_quality(protocol)
    try:
        tree = protocol.subtree(noisy=True)
    except NoShortcut:
        return float(repeater.waiting_time().mean()), _by_decays(protocol)
    return engine.mean_and_correlations(tree, cache)


def _by_decays(protocol: Protocol) -> Correlations:
    from markovq.repeater.explicit import answers

    noise = protocol.model.noise
    rates = _rates(noise)
    decays = answers.mean_decays(protocol, rates) if rates else [1.0]
    fresh = noise.undecayed(protocol.model.segments)
    x, z = fresh * decays[-1], fresh * (decays[0] if noise.depolarises else 1)
    return Correlations(x, x, z)


def _rates(noise: Noise) -> list[Rates]:
    """Return the decay of z, if any, and then that of x, if it differs."""
    rates: list[Rates] = [noise.depolarising] if noise.depolarises else []
    if noise.dephases:
        rates.append(lambda node: noise.depolarising(node) + noise.dephasing(node))
    return rates
