"""Runs of a protocol, by the first sampler that serves it."""

from __future__ import annotations

from typing import Any

import numpy as np

from markovq.errors import MarkovqError
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.simulation.blocks import Sample
from markovq.repeater.methods.solver import RUNS
from markovq.repeater.model import checks
from markovq.size_limits import check_limit


def simulate(solvers: Solvers, runs: int, seed: Any) -> np.ndarray:
    """Return sampled waiting times."""
    return sample(solvers, runs, generator(seed), quality=False).times


def generator(seed: Any) -> np.random.Generator:
    """Return the random numbers that a user's `rng` stands for."""
    return checks.checked("rng", seed, _generator)


def sample(solvers: Solvers, runs: int, rng: np.random.Generator, quality: bool) -> Sample:
    """Return independent runs. The caller has checked that their `quality` is defined."""
    check_limit("edges", runs, "The simulation would keep {} waiting times", "Ask for fewer runs.")
    model = solvers.structure.model
    if model.kind == "symbolic":
        raise MarkovqError("A simulation needs numbers, and this repeater has symbols.")
    if quality and not solvers.structure.quality_varies:
        times = sample(solvers, runs, rng, False).times
        if not solvers.structure.quality_varies:  # the runs may have met a change of quality
            return Sample(times, np.broadcast_to(model.noise.delivered(model.segments), (runs, 3)))
    name = f"Simulating {runs:,} runs of {model.segments:,} segments"
    return solvers.ask(RUNS, lambda solver: solver.sample(runs, rng, name, quality), quality)


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError("give a whole number from 0 up, or a NumPy Generator") from None
