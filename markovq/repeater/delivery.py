"""The mean quality of the delivered link, by the best method that serves."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from markovq.errors import MarkovqError
from markovq.repeater.methods import tree as engine
from markovq.repeater.methods.accuracy import settled
from markovq.repeater.methods.deadline import without_deadline
from markovq.repeater.methods.explicit.ancestry.unknown_quality import refuse_unknown_quality
from markovq.repeater.methods.sure_swaps.link_times import LinkTimes
from markovq.repeater.model.noise import Correlations, Noise, Rates
from markovq.repeater.model.parameters import Model
from markovq.repeater.protocol import Protocol
from markovq.repeater.shortcuts import NoShortcut

if TYPE_CHECKING:
    from markovq.repeater.repeater import Repeater


def mean_delivery(
    repeater: Repeater, cache: dict[Any, Any] | None = None
) -> tuple[float, Correlations]:
    """Return the mean waiting time, and the mean correlations of the delivered link.

    This is what `link_quality` is made from, by the best method that serves the repeater.

    Parameters
    ----------
    repeater
        Its `model.noise` says how links start out and decay.
    cache
        A search over many swap trees passes the same dictionary each time, empty at first.
        Subtrees whose numbers are unchanged are then not computed again.

    Returns
    -------
    mean : float
    link : Correlations

    Raises
    ------
    MarkovqError
        If the repeater has symbols, or a rule whose effect on quality is unknown.
    TooLargeError
        If no exact method reaches the model.

    Examples
    --------
    >>> mean, link = mq.mean_delivery(mq.Repeater(2, 0.5, werner=0.9))
    >>> round(mean, 4), round(link.werner, 4)
    (2.6667, 0.81)
    """
    if repeater.model.kind == "symbolic":
        raise MarkovqError("Link quality needs numbers, and this repeater has symbols.")
    protocol = repeater.protocol
    refuse_unknown_quality(protocol)
    inner, steps = without_deadline(protocol)
    try:
        return engine.mean_and_correlations(inner.subtree(noisy=True), cache, steps)
    except NoShortcut:
        mean = float(repeater.waiting_time().mean())
    rates = decay_rates(protocol.model.noise)
    return mean, correlations_of(protocol.model, _mean_decays(protocol, rates) if rates else [])


def correlations_of(model: Model, decays: Sequence[float]) -> Correlations:
    """Return the mean link, given its mean decay for each of the `decay_rates`."""
    noise, decays = model.noise, decays or [1.0]
    fresh = noise.undecayed(model.segments)
    x, z = fresh * decays[-1], fresh * (decays[0] if noise.depolarises else 1)
    return Correlations(x, x, z)


def _mean_decays(protocol: Protocol, rates: list[Rates]) -> list[float]:
    """Return E[exp(-decay)] of the delivered link, for each of the `rates`."""
    from markovq.repeater.methods.explicit import answers
    from markovq.repeater.methods.sure_swaps.quality import mean_decay

    inner, steps = without_deadline(protocol)

    def by_chain() -> list[float]:
        if steps is not None:
            with suppress(NoShortcut):
                return answers.mean_decays(inner, rates, steps)
        return answers.mean_decays(protocol, rates)

    try:
        times = LinkTimes.of(inner)
    except NoShortcut:
        return by_chain()
    if not times.at_once:
        return by_chain()
    decays, errors = zip(*[mean_decay(times, rate, steps) for rate in rates], strict=True)
    return settled(list(decays), max(errors), by_chain, "link quality")


def decay_rates(noise: Noise) -> list[Rates]:
    """Return the decay of z, if any, and then that of x, if it differs."""
    rates: list[Rates] = [noise.depolarising] if noise.depolarises else []
    if noise.dephases:
        rates.append(lambda node: noise.depolarising(node) + noise.dephasing(node))
    return rates
