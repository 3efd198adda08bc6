"""Compare a policy with the best that a scheme with a cutoff can do."""

from __future__ import annotations

from dataclasses import dataclass, field

import markovq as mq

_RIVALS = ("doubling", "wait"), ("doubling", "link"), ("dynamic", "link"), ("asap", "link")


@dataclass(frozen=True)
class PolicyGain:
    """What the best policy gains, and the scheme and cutoff that come closest to it.

    Examples
    --------
    >>> found = mq.Repeater(3, 0.2, 0.6, werner=0.99, coherence_time=60).policy_gain()
    >>> round(found.gain, 2), found.scheme, found.cutoff_rule, found.cutoff
    (0.13, 'dynamic', 'link', 3)
    """

    gain: float
    """The policy's key rate over the cutoff's, less 1. With `min_fidelity`, its rate of links."""
    scheme: str
    """The scheme of the best cutoff."""
    cutoff_rule: str
    """Its rule."""
    cutoff: int | list[int | None] | None
    """Its value, as `best_cutoff` gives it."""
    mean: float = field(metadata={"in_steps": True})
    """The mean waiting time with that cutoff, in steps."""
    fidelity: float
    """The mean fidelity with it."""
    secret_key_rate: float = field(metadata={"per_second": "secret_bits_per_second"})
    """The secret bits per step with it."""


def gain_over_cutoffs(
    plain: mq.Repeater, min_fidelity: float | None, mean: float, secret_key_rate: float
) -> PolicyGain:
    """Return the gain of a policy with this mean and key rate over the best of the rivals."""
    found, refusals = [], []
    for scheme, rule in _RIVALS[: 1 if plain.segments <= 2 else None]:  # for two, all are alike
        rival = plain.replace(scheme=scheme, cutoff_rule=rule)
        try:
            if plain.model.noise.decays:
                best = rival.best_cutoff(min_fidelity)
                cutoff, numbers = best.cutoff, (best.mean, best.fidelity, best.secret_key_rate)
            else:
                time, link = mq.mean_delivery(rival)
                cutoff, numbers = None, (time, link.fidelity, link.secret_fraction / time)
        except (mq.TooLargeError, mq.AccuracyError) as error:
            refusals.append((f"{scheme!r} with the cutoff rule {rule!r}", error))
            continue
        ratio = secret_key_rate / numbers[2] if min_fidelity is None else numbers[0] / mean
        found.append(PolicyGain(round(ratio - 1, 12) + 0.0, scheme, rule, cutoff, *numbers))
    if not found:
        raise refusals[0][1]
    if refusals:
        names = " and ".join(name for name, _ in refusals)
        mq.warn(f"The gain leaves out {names}, whose best cutoff is out of reach.")
    return min(found, key=lambda rival: rival.gain)
