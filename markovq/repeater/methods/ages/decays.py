"""The mean decay of the delivered link, in a chain of ages.

Each state is paired with each guess at its surviving links (see `guesses`). A survivor never dies,
so each step raises the oldest survivor's age by one. Sorted by that age, the pairs form a chain
without cycles: given the visits to the plain states, one pass through the ages gives the answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from markovq.progress import task
from markovq.repeater.methods.ages.cycles import AgeDistribution
from markovq.repeater.methods.ages.graph import AgeGraph, Edges, edges_of
from markovq.repeater.methods.ages.shapes import Shapes
from markovq.repeater.methods.ages.sweeps import matrix
from markovq.repeater.methods.explicit.ancestry import guesses
from markovq.repeater.methods.explicit.stepping import visits_until
from markovq.repeater.model.noise import Rates


def mean_decays(solved: AgeDistribution, rates: Sequence[Rates]) -> np.ndarray:
    """Return E[exp(-decay)] for each of the `rates`."""
    visits = solved.visits
    return (
        sum(_Passes(solved, rates).deliveries(visits)) / visits[solved.chain.graph.delivered].sum()
    )


def decays_until(
    solved: AgeDistribution, rates: Sequence[Rates], steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return E[exp(-decay); T <= t], with a column for each t in `steps`, and P(T <= t)."""
    graph, passes = solved.chain.graph, _Passes(solved, rates)
    totals, chances = np.zeros((len(rates), len(steps))), np.zeros(len(steps))
    # A link of age k at its delivery by step t began from a state visited by step t - 1 - k.
    times = sorted({s for t in steps.tolist() for s in range(max(0, t - 1 - graph.expiry), t + 1)})
    for time, visits in zip(times, visits_until(solved.step, graph.delivered, times), strict=True):
        chances[steps == time] = visits[graph.delivered].sum()
        for step, delivered in zip(
            range(time + 1, steps.max() + 1), passes.deliveries(visits), strict=False
        ):
            totals[:, steps == step] += delivered[:, None]
    return totals, chances


def continuations(shapes: Shapes, shape: int, pattern: int) -> np.ndarray:
    """Return three rows, sorted by the first: a guess, an outcome, and the guess after it.

    The guess that nothing survives is left out after the step, since the plain chain covers it.
    """
    before, results = guesses.spans(shapes.state(shape)), shapes.step(shape, pattern).results
    origins = [guesses.origins(before, guesses.spans(shapes.state(s)), own) for s, own in results]
    counts = np.array([len(each) for each in origins], int)
    outcome = np.arange(len(results)).repeat(counts)
    after = np.arange(len(outcome)) - (counts.cumsum() - counts)[outcome]
    rows = np.array([np.concatenate([counts[:0], *origins]), outcome, after], np.int32)[
        :, after > 0
    ]
    return rows[:, rows[0].argsort(kind="stable")]


class _Pairs:
    """The pairs of a state and a guess, sorted by the oldest survivor's age, with their edges.

    An edge's target is counted from 1 within the next age. The target 0 is the delivery.
    """

    def __init__(self, graph: AgeGraph) -> None:
        shapes, groups = graph.shapes, graph.groups
        self.spans = {group.shape: guesses.spans(shapes.state(group.shape)) for group in groups}
        survivors = {shape: guesses.survivors(links) for shape, links in self.spans.items()}
        following = cache(lambda shape, pattern: continuations(shapes, shape, pattern))
        count = sum([len(g.ages) * following(g.shape, g.pattern).shape[1] for g in groups])
        guesses.check_guessing("edges", count)

        widths = np.repeat([len(survivors[g.shape]) for g in groups], [len(g.ages) for g in groups])
        first_pair = (widths.cumsum() - widths).astype(np.int32)
        age = np.concatenate(
            [_oldest(g.ages, survivors[g.shape], graph.expiry + 1) for g in groups], dtype=np.int32
        )
        order = age.astype(np.uint16 if graph.expiry < 65_000 else int).argsort(kind="stable")
        self.first_of_age = np.append(0, np.bincount(age, minlength=graph.expiry + 2).cumsum())
        place = np.empty(len(age), np.int32)
        place[order] = np.arange(len(age)) - self.first_of_age[age[order]] + 1
        place[age > graph.expiry] = 0

        targets, fans, outcomes, kinds = [], [], [], []
        first_kind = dict(
            zip(survivors, np.cumsum([0, *map(len, survivors.values())]), strict=False)
        )
        for group in groups:
            before, outcome, after = following(group.shape, group.pattern)
            size, width = len(group.ages), len(survivors[group.shape])
            edges = slice(*graph.edges.first[[group.first, group.first + size]])
            reached = first_pair.take(graph.edges.target[edges]).reshape(size, -1)
            targets.append(place.take(reached.take(outcome, axis=1) + after).ravel())
            outcomes.append((size, outcome + group.step.first))
            fans.append(np.tile(np.bincount(before, minlength=width), size))
            kinds.append(np.tile(np.arange(width) + first_kind[group.shape], size))
        _, target, outcome = edges_of(outcomes, np.concatenate(targets))
        first = np.append(0, np.concatenate(fans).cumsum()).astype(np.int32)
        rows = sparse.csr_array((outcome, target, first), shape=(len(age), len(age)))[order]
        self.edges = Edges(rows.indptr, rows.indices, rows.data)
        self.kind = np.concatenate(kinds, dtype=np.int32)[order]
        """Each pair's shape and guess, numbered through the shapes of `spans`."""


class _Passes:
    """The pairs of one graph, with the weights of one protocol."""

    def __init__(self, solved: AgeDistribution, rates: Sequence[Rates]) -> None:
        graph, weights = solved.chain.graph, solved.chain.weights
        if (pairs := graph.pairs) is None:
            with task(f"Following the links through {graph.size:,} states"):
                pairs = graph.pairs = _Pairs(graph)
        guesses.check_guessing("edges", len(pairs.edges.target))
        kept = np.exp(-np.vstack([guesses.decays(links, rates) for links in pairs.spans.values()]))
        bounds = [*pairs.first_of_age[:-1].tolist(), int(pairs.first_of_age[-2])]
        self._count = len(rates)
        self._ages = [
            (
                matrix(pairs.edges, weights, start, stop, 0, end - stop + 1),
                kept[pairs.kind[stop:end]],
            )
            for (start, stop), (_, end) in pairwise(pairwise(bounds))
        ]

    def deliveries(self, visits: np.ndarray) -> Iterator[np.ndarray]:
        """Yield, age by age, the weight of the links delivered from these visits, after decay."""
        x = visits[:, None]
        for block, kept in self._ages:
            reached = block @ x
            yield np.broadcast_to(reached[0], self._count)
            x = reached[1:] * kept


def _oldest(ages: np.ndarray, survivors: np.ndarray, delivered: int) -> np.ndarray:
    """Return the oldest survivor's age for each state and guess; 0 if there is none."""
    if ages.shape[1] < survivors.shape[1]:  # a delivered link has no age
        return np.array([0, delivered])
    oldest = np.zeros((len(ages), len(survivors)), ages.dtype)
    for age, survives in zip(ages.T, survivors.T, strict=True):
        np.maximum(oldest, age[:, None] * survives, out=oldest)
    return oldest.ravel()
