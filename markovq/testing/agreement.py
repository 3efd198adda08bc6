"""Check that a repeater delivers, and that every way to its waiting time gives the same."""

from __future__ import annotations

import math

import numpy as np

from markovq.chain.chain import Chain
from markovq.distribution.base import Distribution
from markovq.errors import NoShortcut, PluginError
from markovq.repeater.methods.explicit.method import whole_chain
from markovq.repeater.methods.simulation import step_by_step
from markovq.repeater.model.rules import Rule
from markovq.repeater.protocol import Protocol
from markovq.repeater.repeater import Repeater

_SIMULATED_STEPS = {True: 4_000, False: 1_000}
"""By whether the plugin is alone. The faster samplers take the two numbers below."""
_RESTATED_STEPS, _OUTLINED_STEPS = 4_000, 400_000
_SAMPLERS = {"tree_sampler", "event_sampler"}
_FEWEST_RUNS = 30
STANDARD_ERRORS = 5


class StuckError(PluginError):
    """A run can reach a state from which no link is ever delivered."""


def check_answers(repeater: Repeater, reads_ages: bool, alone: bool) -> None:
    """Raise `PluginError` unless the shortcuts and the simulators agree with the explicit chain."""
    protocol, chain = repeater.protocol, repeater.chain()
    if "stuck" in chain.labels:
        raise StuckError(
            f"The chain does not absorb: under {suspects(protocol)}, no link is ever delivered "
            f"from the state {min(chain.labels['stuck'], key=chain.index)}."
        )
    plain = chain.absorption_time()
    fast = {row["method"] for row in repeater.methods() if row["serves"]} - {
        "chain",
        "step_sampler",
    }
    if fast - _SAMPLERS:
        for shortcut in (repeater.waiting_time(), repeater.lumped_chain().absorption_time()):
            _check_shortcut(protocol, chain, plain, shortcut)
    if older := with_older_links(repeater, reads_ages):
        _check_ages(older, plain, reads_ages)
    if (runs := int(_SIMULATED_STEPS[alone] / plain.mean())) >= _FEWEST_RUNS:
        impure = "A rule must return chance as a Draw, and remember nothing."
        _check_sample(protocol, chain, plain, step_by_step.simulate(protocol, runs, _rng()), impure)
    steps = _OUTLINED_STEPS if _has_own_outline(protocol) else _RESTATED_STEPS
    if fast & _SAMPLERS and (runs := int(steps / plain.mean())) >= _FEWEST_RUNS:
        restated = "Check `outlined`, `join` and `leaf`, which a fast simulation relies on."
        _check_sample(protocol, chain, plain, repeater.simulate(runs, _rng()), restated)


def with_older_links(repeater: Repeater, reads_ages: bool) -> Protocol | None:
    """Return the protocol with links that age further, as under another plugin.

    That must change nothing. Return None where it rightly would, or the chain would be large.
    """
    protocol = repeater.protocol
    if repeater.segments > 3 or protocol is not repeater._unprepared:  # a plan fits its own ages
        return None
    if any(slots > 1 for _, slots, _ in protocol.free(protocol.start)) and not reads_ages:
        return None  # of several links in one place the oldest is swapped
    ageing = Rule()
    ageing.max_age = protocol._max_age + 1
    return protocol.replace(rules=[*protocol.rules, ageing])


def _has_own_outline(protocol: Protocol) -> bool:
    """Whether an outsider's outline is in use. Only a simulation can show that it is wrong."""
    try:
        protocol.outline()
    except NoShortcut:
        return False
    return any(map(is_outsiders, [protocol.scheme, *protocol.rules]))


def is_outsiders(part: object) -> bool:
    """Whether a rule or scheme comes from outside markovq and its bundled plugins."""
    return not type(part).__module__.startswith(("markovq.", "markovq_plugins."))


def _check_shortcut(
    protocol: Protocol, chain: Chain, plain: Distribution, shortcut: Distribution
) -> None:
    for name in ("mean", "std"):
        right, found = float(getattr(plain, name)()), float(getattr(shortcut, name)())
        if not math.isclose(right, found, rel_tol=1e-8, abs_tol=1e-7):
            raise PluginError(
                f"A shortcut disagrees with the explicit chain: from the state {chain.states[0]} "
                f"the {name} is {found:.10g} instead of {right:.10g}. Check `join`, `leaf`, "
                f"`outlined`, `uniform` and `spans_only` of {suspects(protocol)}."
            )


def _check_ages(older: Protocol, plain: Distribution, reads_ages: bool) -> None:
    chain, oldest = whole_chain(older), older._max_age - 1
    right, found = float(plain.mean()), float(chain.absorption_time().mean())
    if not math.isclose(right, found, rel_tol=1e-8):
        cure = (
            "Raise `max_age`, or read min(link.age, self.max_age)."
            if reads_ages
            else "Links that differ only in age are not equal, so compare or keep "
            "(link.left, link.right) instead of whole links."
        )
        raise PluginError(
            f"The mean from the state {chain.states[0]} is {found:.10g} instead of {right:.10g} "
            f"when links age beyond {oldest}, as under a cutoff, with {suspects(older)}. {cure}"
        )


def _check_sample(
    protocol: Protocol, chain: Chain, plain: Distribution, times: np.ndarray, cure: str
) -> None:
    mean, spread = float(plain.mean()), float(plain.std()) / math.sqrt(len(times))
    if abs(times.mean() - mean) > STANDARD_ERRORS * spread + 1e-9:
        raise PluginError(
            f"Simulation disagrees with the solver: from the state {chain.states[0]} it takes "
            f"{times.mean():.4g} steps instead of {mean:.4g} ± {spread:.2g}, under "
            f"{suspects(protocol)}. {cure}"
        )


def suspects(protocol: Protocol) -> str:
    """Return the rules and scheme that plugins gave a protocol, for a message."""
    names = [protocol.describe(rule) for rule in protocol.rules if type(rule) is not Rule]
    if protocol.model.tree is None:
        names.append(protocol.describe(protocol.scheme))
    return " and ".join(names) or "the core's rules"


def _rng() -> np.random.Generator:
    return np.random.default_rng(0)
