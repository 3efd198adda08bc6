"""What a repeater delivers, once and in the long run, for plugins that compute results from it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from markovq.errors import AccuracyError, MarkovqError, TooLargeError
from markovq.numeric.kinds import Number
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.explicit.ancestry.unknown_quality import refuse_unknown_quality
from markovq.repeater.methods.solver import LONG_RUN, Delivery
from markovq.repeater.model import checks
from markovq.repeater.model.noise import Correlations

if TYPE_CHECKING:
    import numpy as np

    from markovq.repeater.methods.simulation.intervals import Measured
    from markovq.repeater.repeater import Repeater

_PRECISION = 0.01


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
    found = delivery_of(repeater, cache)
    return found.mean, found.link


def delivery_of(
    repeater: Repeater,
    cache: dict[Any, Any] | None = None,
    *,
    method: str = "auto",
    quiet: bool = False,
) -> Delivery:
    """Return what `mean_delivery` does, with the method that made it and its error.

    Parameters
    ----------
    repeater, cache
        As for `mean_delivery`.
    method
        As for `Repeater.waiting_time`.
    quiet
        Leave out the warning about a large error. A search needs one only for its best result,
        and reads the others' `error`. An error above 1e-3 is still refused.

    Returns
    -------
    Delivery

    Examples
    --------
    >>> r = mq.Repeater(3, 0.5, 0.8, "dynamic", cutoff=2, coherence_time=50)
    >>> found = mq.delivery_of(r, quiet=True)
    >>> round(found.link.werner, 4), found.method, found.error < 1e-9
    (0.9451, 'sweeps over ages', True)
    """
    if repeater.model.kind == "symbolic":
        raise MarkovqError("Link quality needs numbers, and this repeater has symbols.")
    solvers = repeater._solvers(method)
    refuse_unknown_quality(solvers.protocol)
    if cache is not None:
        solvers = Solvers(solvers.protocol, method, cache, solvers.shared)
    return solvers.delivery(quiet)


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
    from markovq.repeater.methods.simulation import estimates, intervals, long_run, sampling

    solvers, random = repeater._solvers(), sampling.generator(rng)
    protocol, renews = solvers.protocol, solvers.structure.renews

    def exactly(quality: bool) -> LongRun:
        if not renews:
            return LongRun(*solvers.ask(LONG_RUN, lambda x: x.long_run(quality)), "chain")
        link = solvers.delivery().link if quality else None
        return LongRun(1 / solvers.waiting_time().mean(), link, "waiting time")

    if precision is None:
        if repeater.model.kind == "symbolic":
            return exactly(False)
        with suppress(TooLargeError, AccuracyError):
            return estimates.with_quality_if_known(protocol, exactly)
    aim = _PRECISION if precision is None else precision
    aim, level = checks.checked("precision", aim, estimates.share), long_run.CONFIDENCE
    if renews:
        runs = estimates.estimate(solvers, None, aim, random, level, aims=("mean", "fidelity"))
        return _simulated(runs._measured, intervals.errors_for(level, runs.runs))
    measuring = partial(long_run.measure_long_run, protocol.replace(running=True), aim, random)
    found = estimates.with_quality_if_known(protocol, measuring)
    return _simulated(found, intervals.errors_for(level, long_run.REPLICAS))


def _simulated(found: Mapping[str, Measured], errors: float) -> LongRun:
    measured = {name: x for name, x in found.items() if name not in ("mean", "std")}
    link = None
    if "werner" in measured:
        x, z = (1 - 2 * measured[name].value for name in ("error_x", "error_z"))
        link = Correlations(x, x if x == z else 3 * measured["werner"].value - x - z, z)
    intervals = {name: value.interval(errors) for name, value in measured.items()}
    return LongRun(measured["rate"].value, link, "simulation", intervals)
