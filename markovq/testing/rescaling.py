"""Check that a rule's `rescaled` describes the same rule on another clock."""

from __future__ import annotations

import math

from markovq.errors import MarkovqError, NoShortcut, PluginError, TooLargeError
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.rescaling import means
from markovq.repeater.methods.rescaling.clocks import Clock
from markovq.repeater.methods.rescaling.ladder import Ladder
from markovq.repeater.model.rules import stated
from markovq.repeater.protocol import Protocol
from markovq.repeater.repeater import Repeater

_PERIOD = 30
_SMOOTH = 1e-4


def check_rescaling(repeater: Repeater, model: str) -> None:
    """Raise `PluginError` if a rule opts in to rescaling, and that would give wrong results."""
    protocol = repeater.protocol
    own = [r for r in protocol.rules if stated(r, "rescaled") and not protocol.outline_of(r)]
    if not own or protocol.model.kind != "float" or protocol._structure.why_steps_needed():
        return
    try:
        fault = _on_its_own_clock(protocol) or _on_fine_clocks(protocol) or _with_cutoff(repeater)
    except (NoShortcut, TooLargeError):  # then the model is never rescaled, or cannot be compared
        return
    if fault:
        raise PluginError(
            f"Check `rescaled` of {' and '.join(map(protocol.describe, own))}: {fault} A chance x "
            "per step becomes 1 - (1 - x) ** scale. A count of k steps becomes round(k / scale). "
            f"(With {model}.)"
        )


def _mean(protocol: Protocol) -> float:
    return float(Solvers(protocol, "chain").waiting_time().mean())


def _on_its_own_clock(protocol: Protocol) -> str | None:
    right, found = _mean(protocol), _mean(protocol.rescaled(1.0))
    if math.isclose(right, found, rel_tol=1e-10):
        return None
    return f"the scale 1 must change nothing, but the mean is {found:.10g} instead of {right:.10g}."


def _on_fine_clocks(protocol: Protocol) -> str | None:
    """On ever finer clocks, the mean in true steps must come to rest."""
    if any(rule.max_age for rule in protocol.rules):
        return None
    fine, finer = (_mean(protocol.rescaled(scale)) * scale for scale in (1e-5, 1e-6))
    if math.isclose(fine, finer, rel_tol=1e-2, abs_tol=1e-3):
        return None
    return (
        f"the mean must hardly depend on a fine clock, but it is {fine:.4g} steps for the scale "
        f"1e-5, and {finer:.4g} for 1e-6."
    )


def _with_cutoff(repeater: Repeater) -> str | None:
    """Refine the clock until a short cutoff is a long one, and solve that both ways."""
    if not any(rule.max_age for rule in repeater.protocol.rules):
        try:
            repeater = repeater.replace(cutoff=1)
        except PluginError:
            raise
        except MarkovqError:  # the plugin refuses a cutoff
            return None
    if (structure := repeater.protocol._structure).why_no_other_clock:
        return None
    true = Clock.of(repeater.protocol.rescaled(structure.period / _PERIOD))
    ladder = Ladder(true, rivalled=True)
    if ladder.rounding.missed or ladder.rounding.stride > 1:  # too few clocks fit so short a period
        return None
    found, right = means.moment(ladder, 1), true.time.mean()
    if abs(found.value - right) <= min(found.error + 1e-9 * right, _SMOOTH * right):
        return None
    return (
        f"with a cutoff of {_PERIOD - 1} short steps, coarser clocks give the mean "
        f"{found.value:.8g} ± {found.error:.1g} instead of {right:.8g}."
    )
