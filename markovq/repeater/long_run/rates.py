"""Choose how to find the long run: by one waiting time, by the chain, or by simulation."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Literal

from markovq.errors import AccuracyError, MarkovqError, TooLargeError
from markovq.numeric.kinds import Number
from markovq.repeater.delivery import correlations_of, decay_rates, mean_delivery
from markovq.repeater.methods.simulation.estimates import estimate, share, with_quality_if_known
from markovq.repeater.methods.simulation.intervals import Measured, errors_for
from markovq.repeater.methods.simulation.sampling import generator
from markovq.repeater.model import checks
from markovq.repeater.model.noise import Correlations
from markovq.repeater.model.rules import Rule, defines, stated
from markovq.repeater.protocol import Protocol

if TYPE_CHECKING:
    import numpy as np

    from markovq.repeater.repeater import Repeater

_PRECISION = 0.01
_MAY_LEAVE_LINKS = ("slots", "holds", "generated", "attempted", "act", "swapped", "after_delivery")


@dataclass(frozen=True)
class LongRun:
    """What a repeater delivers if it keeps running, from `long_run_of`.

    Examples
    --------
    >>> mq.long_run_of(mq.Repeater(1, 0.25, memories=2)).method
    'chain'
    """

    rate: Number
    """The deliveries per step."""
    link: Correlations | None
    """The mean over the delivered links; None for symbols, or if their quality is unknown."""
    method: Literal["waiting time", "chain", "simulation"]
    """How it was found. ``"waiting time"`` is 1 / mean, where a delivery leaves nothing behind."""
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    """After a simulation, the 95% intervals of the rate and of the fields of `link_quality`."""


def long_run_of(
    repeater: Repeater, precision: float | None = None, rng: int | np.random.Generator = 0
) -> LongRun:
    """Return the deliveries per step and their quality, for a repeater that keeps running.

    It removes an end-to-end link as soon as it appears, and keeps all else. This is the machinery
    of ``r.throughput()``, for plugins that compute results of their own.

    Parameters
    ----------
    repeater
        With any plugins.
    precision
        Simulate, until the intervals of the rate and the fidelity lie within this share of their
        estimates. Without it the result is exact if it can be, and else simulated to 1%.
    rng
        A seed or a NumPy `Generator`, for a simulation.

    Returns
    -------
    LongRun

    Raises
    ------
    MarkovqError
        If a simulation is needed, and the repeater has symbols or gets stuck.

    Examples
    --------
    >>> round(mq.long_run_of(mq.Repeater(2, 0.1, 0.5, memories=2)).rate, 6)
    0.075825
    """
    protocol, random = repeater.protocol, generator(rng)
    renews = _leaves_nothing(protocol)
    exactly = partial(_by_waiting_time if renews else _by_chain, repeater)
    if precision is None:
        if repeater.model.kind == "symbolic":
            return exactly(False)
        with suppress(TooLargeError, AccuracyError):
            return with_quality_if_known(protocol, exactly)
    aim = checks.checked("precision", _PRECISION if precision is None else precision, share)

    from markovq.repeater.methods.simulation.long_run import CONFIDENCE, REPLICAS, measure_long_run

    if renews:
        runs = estimate(protocol, None, aim, random, CONFIDENCE, aims=("mean", "fidelity"))
        return _simulated(runs._measured, errors_for(CONFIDENCE, runs.runs))
    measuring = partial(measure_long_run, protocol.replace(running=True), aim, random)
    return _simulated(with_quality_if_known(protocol, measuring), errors_for(CONFIDENCE, REPLICAS))


def _leaves_nothing(protocol: Protocol) -> bool:
    """Whether the repeater is surely back in its first state after the step of a delivery."""

    def forgets(rule: Rule) -> bool:
        if outline := protocol.outline_of(rule):
            return outline.slots == 1 and not outline.frees_inner
        if stated(rule, "distillation_rounds"):  # nothing is generated beneath a finished link
            return True
        return not rule.data and not any(defines(rule, method) for method in _MAY_LEAVE_LINKS)

    return all(map(forgets, protocol.rules))


def _by_waiting_time(repeater: Repeater, quality: bool) -> LongRun:
    link = mean_delivery(repeater)[1] if quality else None
    return LongRun(1 / repeater.waiting_time().mean(), link, "waiting time")


def _by_chain(repeater: Repeater, quality: bool) -> LongRun:
    from markovq.repeater.methods.explicit.long_run import rate_and_decays

    model = repeater.model
    rates = decay_rates(model.noise) if quality else []
    running = repeater.protocol.replace(running=True)
    rate, decays = rate_and_decays(running, rates)
    if rates and model.kind == "exact":  # the chain for quality is in floats
        rate = rate_and_decays(running, [])[0]
    if rate == 0:
        raise MarkovqError(
            "In the long run this repeater delivers no link, or too few for floats. "
            "Check the rules: `r.chain()` shows where a run gets stuck."
        )
    return LongRun(rate, correlations_of(model, decays) if quality else None, "chain")


def _simulated(found: Mapping[str, Measured], errors: float) -> LongRun:
    measured = {name: x for name, x in found.items() if name not in ("mean", "std")}
    link = None
    if "werner" in measured:
        x, z = (1 - 2 * measured[name].value for name in ("error_x", "error_z"))
        link = Correlations(x, x if x == z else 3 * measured["werner"].value - x - z, z)
    intervals = {name: value.interval(errors) for name, value in measured.items()}
    return LongRun(measured["rate"].value, link, "simulation", intervals)
