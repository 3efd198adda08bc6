"""Remove states from a chain, such as "not rated", and share out the moves into them.

Each remaining state's other probabilities grow in proportion. In continuous time its other rates
stay as they are, which is the same rule for very short steps, so its wait grows by that factor too.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from markovq.chain.arithmetic import Arithmetic, objects
from markovq.chain.validation import Parts
from markovq.errors import MarkovqError, warn
from markovq.messages import shown
from markovq.numeric.arrays import mask, run_lengths, run_starts, run_sums


def without(chain: Parts, gone: np.ndarray) -> Parts:
    """Return the chain that lacks the states flagged `gone`."""
    if gone.all():
        raise MarkovqError("That would remove every state of the chain. Name fewer.")
    edges, size = chain.edges, len(chain.states)
    moving = mask(edges.source, size) & ~gone
    edges = edges._take(~gone[edges.source] & ~gone[edges.target])
    if (stuck := moving & ~mask(edges.source[edges.source != edges.target], size)).any():
        raise MarkovqError(
            f"Nothing else was seen to follow {chain.states._listing(np.flatnonzero(stuck))}, "
            "which would then never be left. Remove that too."
        )
    arithmetic = Arithmetic.of(chain.kind, edges, chain.start.values())
    starts = run_starts(edges.source)
    kept = run_sums(arithmetic.lift(edges.probability), starts)
    kept = kept.repeat(run_lengths(starts, len(edges)))

    def grown(column: np.ndarray) -> np.ndarray:
        return arithmetic.lower(arithmetic.lift(column) / kept)

    number = np.cumsum(~gone) - 1
    source, target = number[edges.source], number[edges.target]
    edges = replace(edges, source=source, target=target, probability=grown(edges.probability))
    if chain.holding == "exponential":
        lift, lower = arithmetic.lift, arithmetic.lower
        accrued = {name: grown(part) for name, part in edges.accrued.items()}
        rewards = {name: grown(edges.rewards[name]) for name in chain.accruing}
        for name, part in edges.accrued.items():
            rewards[name] = lower(lift(edges.rewards[name]) - lift(part) + lift(accrued[name]))
        rewards = {**edges.rewards, **rewards}
        edges = replace(edges, duration=grown(edges.duration), rewards=rewards, accrued=accrued)

    states = chain.states._take(np.flatnonzero(~gone))
    start = {int(number[at]): weight for at, weight in chain.start.items() if not gone[at]}
    if not start:
        start = {int(source[0]) if len(source) else 0: next(iter(chain.start.values()))}
        warn(f"The start was removed, so the chain now starts in {shown(states[min(start)])}.")
    weights = arithmetic.lift(objects(start.values()))
    return chain._replace(
        edges=edges,
        states=states,
        start=dict(zip(start, arithmetic.lower(weights / weights.sum()).tolist(), strict=True)),
        labels={name: number[at[~gone[at]]] for name, at in chain.labels.items()},
    )
