"""Check a plugin that changes link quality within a step: every way to the quality agrees."""

from __future__ import annotations

import numpy as np

from markovq.errors import PluginError
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.simulation.sampling import sample
from markovq.repeater.protocol import Protocol
from markovq.repeater.repeater import Repeater
from markovq.testing.added_noise import noisy
from markovq.testing.agreement import STANDARD_ERRORS, suspects, with_older_links

_SIMULATED_STEPS = 800
_FEWEST_RUNS = 100
_NAMES = "mean wait", "x", "y", "z"


def check_quality(repeater: Repeater, reads_ages: bool, alone: bool) -> None:
    """Raise `PluginError` unless shortcuts, older links and simulation give the chain's quality."""
    protocol = noisy(repeater.protocol)
    right = means_of(protocol)
    if not protocol._structure.until_deadline.why_no_tree(noisy=True):
        cure = "Its `leaf` and `join` must restate all that its steps do to quality."
        _compare(protocol, "The tree engine", means_of(protocol, "auto"), right, cure)
    if reads_ages and (older := with_older_links(repeater, reads_ages)):
        way = f"When links age beyond {protocol._max_age}, as under a cutoff, the chain"
        cure = "Raise `max_age`, or read min(link.age, self.max_age)."
        _compare(protocol, way, means_of(noisy(older)), right, cure)
    if alone and (runs := int(_SIMULATED_STEPS / right[0])) >= _FEWEST_RUNS:
        found = sample(Solvers(protocol, "step_sampler"), runs, np.random.default_rng(0), True)
        assert found.links is not None
        table = np.column_stack([found.times, found.links])
        # A rare event may be missing from the sample, and then from its spread too.
        slack = STANDARD_ERRORS * (table.std(0) / np.sqrt(runs) + 1 / runs)
        cure = "A rule must return chance as a Draw, and remember nothing."
        _compare(protocol, "Simulation", table.mean(0), right, cure, slack)


def means_of(protocol: Protocol, method: str = "chain") -> np.ndarray:
    """Return the mean wait, and the mean x, y and z of the delivered link."""
    found = Solvers(protocol, method).delivery(quiet=True)
    return np.array([found.mean, *found.link])


def _compare(
    protocol: Protocol,
    way: str,
    found: np.ndarray,
    right: np.ndarray,
    cure: str,
    slack: np.ndarray | float = 0,
) -> None:
    for wrong in np.flatnonzero(abs(found - right) > slack + 1e-7 * np.maximum(right, 1)):
        raise PluginError(
            f"{way} gives the {_NAMES[wrong]} {found[wrong]:.8g} instead of {right[wrong]:.8g}, "
            f"under {suspects(protocol)}. {cure}"
        )
