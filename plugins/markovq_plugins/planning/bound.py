"""The repeaterless bound of Pirandola, Laurenza, Ottaviani and Banchi."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import markovq as mq


@dataclass(frozen=True)
class RepeaterlessBound:
    """The secret bits that a bare fibre can carry at most, and those that the repeater gives.

    A *use* of the fibre is one attempt of the fastest segment.

    Examples
    --------
    >>> bound = mq.Repeater.from_route([100] * 4, a=0.9).repeaterless_bound()
    >>> f"{bound.bits_per_use:.2e} {bound.key_per_use:.2e}", bound.is_beaten
    ('1.83e-08 4.05e-03', True)
    """

    bits_per_use: float = field(metadata={"title": "bare fibre, bits per use"})
    """The bound, -log2(1 - eta), where eta is the transmittance of the whole fibre."""
    key_per_use: float = field(metadata={"title": "this repeater, bits per use"})
    """The repeater's secret bits per use."""
    is_beaten: bool = field(metadata={"title": "the repeater wins"})
    """Whether the repeater gives more than the bound."""
    uses_per_second: float
    """Either figure times this is in secret bits per second."""


def repeaterless_bound(repeater: mq.Repeater) -> RepeaterlessBound:
    """Return the most key that the same fibre could carry without a repeater, beside this one's.

    The bound counts the fibre's loss, but not the `efficiency`. The repeater's key rate is that of
    `link_quality`.

    Returns
    -------
    RepeaterlessBound

    Raises
    ------
    MarkovqError
        If the repeater was not made by `from_route` or `from_fiber`.

    Examples
    --------
    >>> round(mq.Repeater.from_route([50, 50]).repeaterless_bound().bits_per_use, 6)
    0.015397
    """
    model = repeater.model
    if model.route is None or model.step_seconds is None:
        raise mq.MarkovqError(
            "The bound needs the fibre's loss, which p does not tell. Use `Repeater.from_route` or "
            "`from_fiber` (--spans-km or --length-km)."
        )
    eta = 10 ** (-model.route.total("loss_db", model.segments) / 10)
    bound = math.inf if eta == 1 else -math.log1p(-eta) / math.log(2)
    times = model.bundled("attempt_time") or 1
    use = min(times) if isinstance(times, tuple) else times
    found = mq.delivery_of(repeater)
    key = found.link.secret_fraction / found.mean * use
    return RepeaterlessBound(bound, key, key > bound, 1 / (use * model.step_seconds))
