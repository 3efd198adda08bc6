"""The long run by simulation.

Deliveries of one repeater depend on each other, so the interval comes from independent replicas.
Each starts without links, and its first deliveries are left out while its memories fill.
"""

from __future__ import annotations

import math

import numpy as np

from markovq.errors import warn
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.simulation.blocks import Sample, cut
from markovq.repeater.methods.simulation.intervals import Measured, errors_for, measure
from markovq.repeater.methods.simulation.precision import growth_needed
from markovq.repeater.methods.solver import RUNS
from markovq.repeater.protocol import Protocol
from markovq.size_limits import current_limits

REPLICAS = 32
CONFIDENCE = 0.95

_WARM_UP = 0.2  # of each replica's deliveries
_LEAST_DELIVERIES = 50  # for each slot of a segment, so that the warm-up renews each many times
_MOST_GROWTH = 30


def measure_long_run(
    protocol: Protocol, precision: float, rng: np.random.Generator, quality: bool
) -> dict[str, Measured]:
    """Lengthen the replicas until the rate and the fidelity have this relative precision."""
    most = max(current_limits().edges // REPLICAS, 2)
    length = least = _LEAST_DELIVERIES * max(*protocol._slots, 2)
    errors = errors_for(CONFIDENCE, REPLICAS)
    while True:
        length = min(length, most)
        found = measure(_means(protocol, length, rng, quality))
        aims = [found[name] for name in ("rate", "fidelity") if name in found]
        growth = max(growth_needed(aim, errors, precision)[0] for aim in aims)
        if growth <= 1 or length == most:
            break
        length = math.ceil(length * min(1.5 * growth, _MOST_GROWTH))
    if growth > 1 or length < least:
        fault = f"missed the precision {precision:g}" if growth > 1 else "may not have settled"
        warn(
            f"The throughput {fault} after {REPLICAS * length:,} deliveries. "
            "For more, raise the limit `edges`."
        )
    return found


def _means(protocol: Protocol, length: int, rng: np.random.Generator, quality: bool) -> Sample:
    """Return each replica's mean time between deliveries, and its mean link."""
    total, skip = REPLICAS * length, int(_WARM_UP * length)
    name = f"Simulating {total:,} deliveries over {protocol.model.segments:,} segments"
    blocks = cut(total, REPLICAS, rng)
    samples = Solvers(protocol).ask(
        RUNS, lambda solver: solver.sample_blocks(blocks, name, quality), quality
    )
    links = [x.links[skip:].mean(axis=0) for x in samples if x.links is not None]
    times = np.array([x.times[skip:].mean() for x in samples])
    return Sample(times, np.array(links) if links else None)
