"""Check that a repeater delivers, and that every way to its waiting time gives the same."""

from __future__ import annotations

import math

import numpy as np

from markovq.chain.chain import Chain
from markovq.distribution.base import Distribution
from markovq.errors import NoShortcut, PluginError
from markovq.repeater.methods.explicit.chains import explicit_chain
from markovq.repeater.methods.simulation import step_by_step
from markovq.repeater.model.rules import Rule
from markovq.repeater.protocol import Protocol
from markovq.repeater.repeater import Repeater

_SIMULATED_STEPS = 4_000
_OUTLINED_GAIN = 100  # the sampler for outlines is that much faster
STANDARD_ERRORS = 5


class StuckError(PluginError):
    """A run can reach a state from which no link is ever delivered."""


def check_answers(repeater: Repeater, reads_ages: bool) -> None:
    """Raise `PluginError` unless the shortcuts and the simulators agree with the explicit chain."""
    protocol, chain = repeater.protocol, repeater.chain()
    if "stuck" in chain.labels:
        raise StuckError(
            f"The chain does not absorb: under {suspects(protocol)}, no link is ever delivered "
            f"from the state {min(chain.labels['stuck'], key=chain.index)}."
        )
    plain = chain.absorption_time()
    for shortcut in (repeater.waiting_time(), repeater.lumped_chain().absorption_time()):
        _check_shortcut(protocol, chain, plain, shortcut)
    if repeater.segments <= 3 and protocol is repeater._unprepared:  # a plan fits only its own ages
        _check_ages(protocol, plain, reads_ages)
    runs = int(_SIMULATED_STEPS / plain.mean())
    if runs >= 30:
        impure = "A rule must return chance as a Draw, and remember nothing."
        _check_sample(protocol, chain, plain, step_by_step.simulate(protocol, runs, _rng()), impure)
        runs *= _OUTLINED_GAIN if _has_own_outline(protocol) else 1
        restated = "Check `outlined`, `join` and `leaf`, which a fast simulation relies on."
        _check_sample(protocol, chain, plain, repeater.simulate(runs, _rng()), restated)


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


def _check_ages(protocol: Protocol, plain: Distribution, reads_ages: bool) -> None:
    """Another plugin may make links age further, which must change nothing."""
    if any(slots > 1 for _, slots, _ in protocol.free(protocol.start)) and not reads_ages:
        return  # of several links in one place the oldest is swapped, so ages rightly matter
    oldest = max([protocol.scheme.max_age, *(rule.max_age for rule in protocol.rules)])
    ageing = Rule()
    ageing.max_age = oldest + 1
    chain = explicit_chain(protocol.replace(rules=[*protocol.rules, ageing]))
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
            f"when links age beyond {oldest}, as under a cutoff, with {suspects(protocol)}. {cure}"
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
    names = [protocol.describe(rule) for rule in protocol.rules]
    if protocol.model.tree is None:
        names.append(protocol.describe(protocol.scheme))
    return " and ".join(names) or "the core's rules"


def _rng() -> np.random.Generator:
    return np.random.default_rng(0)
