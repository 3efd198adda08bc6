"""Throughput: the long-run rate and quality of a repeater that keeps its other links."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, cast

import markovq as mq

__all__ = ["Throughput"]


@dataclass(frozen=True)
class Throughput:
    """What a repeater delivers in the long run.

    The fields of quality are None for symbols, or if a plugin's effect on quality is unknown.

    Examples
    --------
    >>> found = mq.Repeater(1, 0.25, memories=2, werner=0.9).throughput()
    >>> round(found.rate, 9), found.werner
    (0.5, 0.9)
    """

    rate: float = field(metadata={"per_second": "pairs_per_second"})
    """The deliveries per step. Fractions give a fraction, and symbols a formula."""
    werner: float | None = None
    """The mean Werner parameter of the delivered links."""
    fidelity: float | None = None
    """Their mean fidelity."""
    secret_key_rate: float | None = field(
        default=None, metadata={"per_second": "secret_bits_per_second"}
    )
    """The BB84 secret bits per step: the secret fraction of the mean link, times the rate."""
    error_x: float | None = None
    """The error rate in the X basis."""
    error_z: float | None = None
    """The error rate in the Z basis."""
    method: str = ""
    """``"waiting time"`` or ``"chain"``, which are exact, or ``"simulation"``."""
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    """After a simulation, the 95% interval of each number above, by its name."""
    pairs_per_second = cast("float | None", None)
    """The rate per second, over a route or a fibre."""
    secret_bits_per_second = cast("float | None", None)
    """The key rate per second, over a route or a fibre."""


def throughput(repeater: mq.Repeater, precision: float | None = None, rng: Any = 0) -> Throughput:
    """Return the long-run rate and quality of the repeater, if it keeps running.

    An end-to-end link is counted and removed as soon as it appears, and every other link stays.
    Where nothing stays, the rate is 1 / mean waiting time. The result is exact where the chain
    fits the limits, and simulated beyond.

    Parameters
    ----------
    precision
        Simulate at once, until the intervals of the rate and the fidelity lie within this share of
        their estimates. A simulation that nobody asked for goes to 0.01.
    rng
        A seed or a NumPy `Generator`, for a simulation.

    Returns
    -------
    Throughput
        With `rate`, the fields of `link_quality`, `method` and `intervals`.

    Raises
    ------
    MarkovqError
        For the scheme ``"optimal"``, or if the repeater stops delivering.

    Examples
    --------
    >>> r = mq.Repeater(2, 0.1, 0.5, memories=2)
    >>> round(r.throughput().rate, 5), round(1 / r.waiting_time().mean(), 5)
    (0.07583, 0.0704)
    """
    if repeater.model.scheme == "optimal":
        raise mq.MarkovqError(
            "Throughput is not defined for scheme='optimal', whose policy serves only the first "
            "wait. Use 'dynamic' or a tree."
        )
    found = mq.long_run_of(repeater, precision, rng)
    if (link := found.link) is None:
        return Throughput(found.rate, method=found.method, intervals=found.intervals)
    key = link.secret_fraction * float(found.rate)
    quality = link.werner, link.fidelity, key, link.error_x, link.error_z
    return Throughput(found.rate, *quality, found.method, found.intervals)


@mq.hookimpl
def markovq_results() -> list[mq.Result]:
    precision = "Simulate the throughput to this relative precision, such as 0.001."
    return [
        mq.Result(
            "throughput",
            throughput,
            "The long-run pairs per step and their quality, if the other links stay on delivery.",
            options=[
                mq.Option("precision", precision, yields=True),
                mq.Option("rng", "The seed of a simulated throughput.", 0, yields=True),
            ],
            yields=True,
            repeater_of=lambda r, found: r if found.method == "waiting time" else None,
        )
    ]
