"""Random runs of a chain."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq import progress
from markovq.chain.queries.long_run import check_that_time_passes
from markovq.chain.queries.over_time.horizons import checked_time
from markovq.chain.walks.reachability import reachability_of
from markovq.distribution.arguments import generator_of
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.arrays import offsets
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_DRAWS_AT_ONCE = 4096
_ROUNDING = 1 + 1e-12
"""Three steps of the float 0.1 end at the horizon 0.3."""


@dataclass(frozen=True)
class SamplePath:
    """One run of a chain. Get some from `Chain.sample_paths`.

    Attributes
    ----------
    states
        The states in the order of their visits, from the start on. A self-loop repeats its state.
    times
        The time at which each was entered. The first is 0.

    Examples
    --------
    >>> mq.Chain.from_edges([("broken", "fixed", 1, 3)]).sample_paths(1)
    [SamplePath(states=['broken', 'fixed'], times=[0.0, 3.0])]
    """

    states: list[Any]
    times: list[float]


def sample_paths(chain: Chain, runs: Any, start: Any, rng: Any, horizon: Any) -> list[SamplePath]:
    """Return random runs, each until it absorbs or reaches the horizon."""
    if not isinstance(runs, Integral) or isinstance(runs, bool) or int(runs) < 0:
        raise MarkovqError(f"runs is {shown(runs)}; give a whole number, such as 100.")
    if chain.kind == "symbolic":
        raise MarkovqError("Samples need numbers. Give values for the symbols with `subs`.")
    _check_steps(runs := int(runs))
    endless = horizon is None or (isinstance(horizon, float) and horizon == math.inf)
    until = math.inf if endless else float(checked_time(horizon, "horizon")) * _ROUNDING
    entries, generator = chain._resolve_start(start), generator_of(rng, None)
    _check_that_runs_end(chain, list(entries), endless)
    weights = np.array(list(entries.values()), dtype=float)
    starts = generator.choice(list(entries), runs, p=weights / weights.sum())

    edges, own, paths = chain.edges, chain._own, list[SamplePath]()
    rows = offsets(edges.source, len(chain))
    reach = edges.probability.astype(float).cumsum()
    reach -= np.append(0, reach)[rows[edges.source]]
    # Single items are read several times faster through memory views.
    first, below, target, duration = (
        np.array(column).data
        for column in (rows, reach, edges.target, edges.duration.astype(float))
    )
    with progress.task(f"Sampling {runs:,} paths") as update:

        def on_progress(steps: int) -> None:
            update(len(paths), runs)
            _check_steps(steps * runs / (len(paths) + 1) if steps > 2**20 else steps)

        draws = _draws(generator, chain.holding == "exponential", on_progress)
        for state in starts.tolist():
            visited, times = [state], [now := 0.0]
            while (begin := first[state]) < (end := first[state + 1]):
                level, stretch = next(draws)
                edge = bisect(below, level, begin, end - 1)
                if (now := now + stretch * duration[edge]) > until:
                    break
                visited.append(state := target[edge])
                times.append(now)
            at = np.array(visited)
            paths.append(
                SamplePath(list(own.names._take(at if own.of is None else own.of[at])), times)
            )
    return paths


def _draws(
    generator: np.random.Generator, continuous: bool, on_progress: Callable[[int], None]
) -> Iterator[tuple[float, float]]:
    """Yield for each step a uniform level that picks its edge, and the factor on its duration."""
    for steps in count(0, size := _DRAWS_AT_ONCE):
        on_progress(steps)
        stretches = generator.standard_exponential(size) if continuous else np.ones(size)
        yield from zip(generator.random(size).tolist(), stretches.tolist(), strict=True)


def _check_that_runs_end(chain: Chain, starts: list[int], endless: bool) -> None:
    graph = reachability_of(chain)
    reached = graph.reached_from(np.array(starts))
    check_that_time_passes(chain, reached)
    if endless and (caught := graph.trapped & reached).any():
        raise MarkovqError(
            f"A run may stay among {chain.states._listing(np.flatnonzero(caught))} for ever. Give "
            "a `horizon`, or say where runs end with `absorb_at(target)`."
        )


def _check_steps(steps: float) -> None:
    what = "The paths would have about {} steps or more"
    check_limit("horizon", steps, what, "Ask for fewer runs, or stop them with `horizon=`.")
