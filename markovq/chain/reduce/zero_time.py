"""Remove zero-time edges, keeping the joint law of the absorption time and the absorbing state.

Let R(u, v) be the probability that the walk along zero-time edges from u stops at v, because v
absorbs or takes a timed edge. Each timed edge w -> u becomes edges w -> v of the same duration
with the probabilities R(u, v), and the start moves on likewise. States with only zero-time edges
are then never entered, and go.

A state with both kinds of edge stays. It first takes over the timed edges at which its own
zero-time walks stop, so that starting there still means the same. Only its chance to be absorbed
in zero time cannot stay with it: that passes to the edges that lead there.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from markovq.chain.arithmetic import Arithmetic
from markovq.chain.edges import Edges
from markovq.chain.reduce.closed_classes import with_twins
from markovq.chain.reduce.step_matrices import Steps, joined, normalized, substituted, summed
from markovq.chain.reduce.substitution import Trapped, exits
from markovq.chain.validation import Parts
from markovq.errors import MarkovqError, warn
from markovq.messages import listing
from markovq.numeric.arrays import mask, offsets, run_starts, run_sums, sort_rows


def eliminated(chain: Parts) -> Parts:
    """Return `chain` without its zero-time edges."""
    edges, count = chain.edges, len(chain.states)
    instant = edges.duration == 0
    if not instant.any():
        return chain
    arithmetic = Arithmetic.of(chain.kind, edges, chain.start.values())
    unearned = [
        name for name, v in edges.rewards.items() if (arithmetic.lift(v[instant]) != 0).any()
    ]
    edges = replace(
        edges,
        probability=arithmetic.lift(edges.probability),
        rewards={name: values for name, values in edges.rewards.items() if name not in unearned},
    )
    leaves, waits = mask(edges.source[instant], count), mask(edges.source[~instant], count)
    removed = leaves & ~waits

    try:
        stops = _stops(edges, chain.start, count)
    except Trapped as trapped:
        raise _inescapable(chain, trapped.state) from None
    skipped = removed.copy()
    if (mixed := leaves & waits).any():
        own = summed(stops.take(mixed[stops.source]))
        skipped[own.target[mixed[own.target] & (own.target != own.source)]] = True
        skipped[own.source[~waits[own.target]]] = True
        edges = _with_edges_at_stops(edges, own, count, arithmetic)
        stops = _stops(edges, chain.start, count)

    begun = substituted(Steps.into(chain.start, arithmetic), stops, count)
    edges = _continued(edges._take(edges.duration != 0), stops, count, arithmetic)

    number = np.cumsum(~removed) - 1
    labels = {name: number[at] for name, at in chain.labels.items() if not skipped[at].any()}
    _warn_of_dropped(unearned, [name for name in chain.labels if name not in labels])
    return with_twins(
        chain._replace(
            edges=replace(
                edges,
                source=number[edges.source],
                target=number[edges.target],
                probability=arithmetic.lower(edges.probability),
            ),
            states=chain.states._take(np.flatnonzero(~removed)),
            start=begun._replace(target=number[begun.target]).as_start(arithmetic),
            labels=labels,
        )
    )


def _stops(edges: Edges, start: Iterable[int], count: int) -> Steps:
    """Return R(u, v) for each u with zero-time edges at which a walk along them can begin."""
    instant = edges.duration == 0
    walk = Steps.of(edges).take(instant)
    waiting = Steps.of(edges).take(~instant & mask(walk.source, count)[edges.source])
    entered = np.concatenate([list(start), edges.target[~instant], waiting.source])
    if not len(waiting.source):
        return exits(walk, mask(entered, count))
    # Taking a timed edge out of v counts as a step to an extra state, numbered count + v.
    starts = run_starts(waiting.source)
    mixed = waiting.source[starts]
    halts = Steps(mixed, count + mixed, run_sums(waiting.probability, starts))
    stops = exits(summed(joined(walk, halts)), mask(entered, 2 * count))
    return stops._replace(target=stops.target % count)


def _with_edges_at_stops(edges: Edges, own: Steps, count: int, arithmetic: Arithmetic) -> Edges:
    """Replace the edges of the states in `own` by the timed edges out of where they stop.

    Where they stop at an absorbing state, a zero-time edge leads there.
    """
    timed = np.flatnonzero(edges.duration != 0)
    timed = timed[mask(own.target, count)[edges.source[timed]]]
    choice = normalized(
        Steps.of(edges).take(timed)._replace(target=count + timed)
    )  # Edges as targets.
    taken = substituted(own, choice, count)
    absorbed = taken.target < count
    any_instant = np.argmax(edges.duration == 0)
    rows = np.where(absorbed, any_instant, taken.target - count)
    taken = taken._replace(target=np.where(absorbed, taken.target, edges.target[rows]))
    others = np.flatnonzero(~mask(own.source, count)[edges.source])
    columns = joined(Steps.of(edges).take(others), taken)._asdict()
    return arithmetic.merged(edges._take(np.concatenate([others, rows]), **columns))


def _continued(timed: Edges, stops: Steps, count: int, arithmetic: Arithmetic) -> Edges:
    """Lead each timed edge on to where its target stops. Each state's then sum to one."""
    # Edges of one state with equal duration and rewards form a bundle, within which steps add up.
    types = arithmetic.edge_types(timed._amounts())
    order, starts = sort_rows(timed.source, types)
    bundle = np.cumsum(mask(starts, len(timed))) - 1
    steps = substituted(Steps.of(timed).take(order)._replace(source=bundle), stops, count)
    rows = order[starts][steps.source]
    steps = normalized(steps._replace(source=timed.source[rows]))
    if types.any():
        order = sort_rows(steps.source, steps.target)[0]
        rows, steps = rows[order], steps.take(order)
    return timed._take(rows, **steps._asdict())


def _inescapable(chain: Parts, state: int) -> MarkovqError:
    first = offsets(chain.edges.source, len(chain.states))
    cycle, unseen = {state}, [state]
    while unseen:
        at = unseen.pop()
        found = set(chain.edges.target[first[at] : first[at + 1]].tolist()) - cycle
        cycle |= found
        unseen.extend(found)
    return MarkovqError(
        f"The states {chain.states._listing(np.array(sorted(cycle)))} are caught in a zero-time "
        "cycle with no way out. Give one of its edges a duration, or add an edge that leaves it."
    )


def _warn_of_dropped(rewards: list[str], labels: list[str]) -> None:
    reasons = [
        *([f"rewards on zero-time edges ({listing(rewards)})"] if rewards else []),
        *([f"labels on states that are left in zero time ({listing(labels)})"] if labels else []),
    ]
    if reasons:
        warn(
            f"Elimination dropped the {' and the '.join(reasons)}. Ask the original chain of them."
        )
