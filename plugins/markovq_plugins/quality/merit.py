"""The figures of merit of the delivered link."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import cast

import markovq as mq


@dataclass(frozen=True)
class LinkQuality:
    """The quality of the delivered link, from the means of its correlations x, y and z.

    Examples
    --------
    >>> quality = mq.Repeater(2, 0.1, dephasing_time=500).link_quality()
    >>> round(quality.error_x, 4), quality.error_z
    (0.0183, 0.0)
    """

    werner: float
    """The mean Werner parameter, (x + y + z) / 3."""
    fidelity: float
    """The mean fidelity, (1 + x + y + z) / 4."""
    secret_key_rate: float = field(metadata={"per_second": "secret_bits_per_second"})
    """The BB84 secret bits per step: max(0, 1 - h(error_x) - h(error_z)) / mean waiting time."""
    error_x: float = float("nan")
    """The error rate in the X basis, (1 - x) / 2."""
    error_z: float = float("nan")
    """The error rate in the Z basis, (1 - z) / 2."""
    method: str = field(default="", compare=False)
    """How it was computed."""
    error: float = field(default=float("nan"), compare=False)
    """The estimated relative error of the mean wait and of x, y and z."""
    secret_bits_per_second = cast("float | None", None)
    """The key rate per second, over a route or a fibre."""


def link_quality(repeater: mq.Repeater) -> LinkQuality:
    """Return the quality of the link that the repeater delivers, in floats.

    It follows from the options `werner`, `swap_werner`, `coherence_time` and `dephasing_time`.

    Returns
    -------
    LinkQuality
        With the fields `werner`, `fidelity`, `secret_key_rate`, `error_x` and `error_z`.

    Raises
    ------
    MarkovqError
        If the repeater has symbols, or a rule whose effect on quality is unknown.
    TooLargeError
        If no exact method reaches the model. `estimate` simulates it.

    Examples
    --------
    >>> r = mq.Repeater(4, 0.1, 0.5, werner=0.99, coherence_time=2000)
    >>> round(r.link_quality().fidelity, 4)
    0.9392
    """
    return quality_of(mq.delivery_of(repeater))


def quality_of(found: mq.Delivery) -> LinkQuality:
    """Return what follows from the mean waiting time and the mean correlations."""
    link = found.link
    merits = link.werner, link.fidelity, link.secret_fraction / found.mean
    return LinkQuality(*merits, link.error_x, link.error_z, found.method, found.error)
