"""The runs of a chain that a question is about, and the walk of those whose totals are finite.

A run ends in an absorbing state, or stays in a closed class for ever. There its time is infinite,
and so is a reward's total unless the class pays none. Whether some runs are ruled out by `given`
or have infinite totals, the others form a chain again, by conditioning.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from markovq.chain.linear.lifting import Numbers
from markovq.chain.walks.reachability import Region, reachability_of
from markovq.chain.walks.walk import Amount, Walk
from markovq.errors import AccuracyError, MarkovqError
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Kind, Number, is_symbolic

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

Weights = Mapping[str, Number]
"""A total, as the weight of `"time"` and of each reward in it."""

_NEGLIGIBLE, _RAREST = 1e-290, 1e-270


def column_of(chain: Chain, name: str) -> np.ndarray:
    return chain.edges.duration if name == "time" else chain.edges.rewards[name]


def numbers_for(chain: Chain, kind: Kind, *more: Iterable[Number]) -> Numbers:
    """Return numbers that cover the chain's own and `more`."""
    return Numbers.of(kind, chain.edges, *more)


def growing_with_waits(chain: Chain, weights: Weights) -> list[str]:
    """Return the terms of a total that grow, wholly or in part, with each exponential wait."""
    if chain.holding != "exponential":
        return []
    in_part = [name for name, part in chain.edges.accrued.items() if (part != 0).any()]
    return [name for name in weights if name in ("time", *chain.accruing, *in_part)]


def amount_of(chain: Chain, weights: Weights, numbers: Numbers, rows: np.ndarray | slice) -> Amount:
    """Return what the edges `rows` add to a total."""

    def weighed(column: np.ndarray, weight: Number) -> np.ndarray:
        lifted = numbers.lift(column[rows])
        return lifted if weight == 1 else lifted * numbers.lifted(weight)

    growing, fixed, waits = growing_with_waits(chain, weights), [], []
    for name, weight in weights.items():
        whole = weighed(column_of(chain, name), weight)
        if name in growing and name in chain.edges.accrued:
            waits.append(weighed(chain.edges.accrued[name], weight))
            fixed.append(whole - waits[-1])
        else:
            (waits if name in growing else fixed).append(whole)
    first, *others = fixed or [numbers.full(len(chain.edges.source[rows]))]
    return Amount(sum(others, first), sum(waits[1:], waits[0]) if waits else None)


def drifts(chain: Chain, weights: Weights, numbers: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """Flag the states of the closed classes in which a total keeps rising, and falling."""
    graph = reachability_of(chain)
    if not graph.trapped.any():
        return graph.trapped, graph.trapped
    if list(weights) == ["time"] and _sign(weights["time"]) > 0:  # even round a zero-time cycle
        return graph.trapped, np.zeros_like(graph.trapped)
    rows = np.flatnonzero(graph.trapped[chain.edges.source])
    amount = amount_of(chain, weights, numbers, rows)
    amounts = numbers.lower(amount.mean)
    signs = np.array([_sign(a) for a in amounts]) if amounts.dtype == object else np.sign(amounts)
    classes = graph.component[chain.edges.source[rows]]
    swings = amount.wait is not None and (signs == 0) & (amount.wait != 0)  # up, and down again
    rising, falling = (
        mask(classes[(signs == sign) | swings], graph.size)[graph.component] for sign in (1, -1)
    )
    return rising, falling


def _sign(value: Number) -> int:
    """Symbols count as positive."""
    if value == 0:
        return 0
    return -1 if (value.could_extract_minus_sign() if is_symbolic(value) else value < 0) else 1


def undefined_total() -> MarkovqError:
    return MarkovqError(
        "The chain may stay for ever in a closed class and keep losing there, and it may also keep "
        "gaining, so the total has no mean. Use `given` or `absorb_at` to rule such runs out."
    )


class Finite(NamedTuple):
    """The runs whose totals are finite."""

    walk: Walk
    probability: Number
    rest: Number
    """One minus `probability`, computed without subtraction."""


class Runs:
    """The runs from `start` that end in the absorbing states `given`, or anywhere if it is None."""

    def __init__(
        self,
        chain: Chain,
        totals: Sequence[Weights],
        start: Mapping[int, Number],
        given: np.ndarray | None,
        numbers: Numbers,
    ) -> None:
        self.chain, self.totals, self.start, self.given = chain, totals, start, given
        self.numbers, self._graph = numbers, reachability_of(chain)
        reached = self._graph.reached_from(np.array(list(start)))
        final = self._graph.absorbing | self._graph.trapped
        self.rises = self.falls = False
        """Whether a total may be +inf, and -inf."""
        if given is None:
            self._ends = final
            for weights in totals:
                rising, falling = drifts(chain, weights, numbers)
                self._ends = self._ends & ~rising & ~falling
                self.rises |= bool((rising & reached).any())
                self.falls |= bool((falling & reached).any())
        else:
            self._ends = mask(given, len(chain))
        self._certain = not (reached & final & ~self._ends).any()
        self.possible = bool((reached & self._ends).any())
        """Whether any run has finite totals."""
        inside = reached & ~final
        self._inside = inside if self._certain else inside & self._graph.leading_to(self._ends)
        self._region = self._graph.region(self._inside, numbers)

    def finite(self, amounts: Callable[[np.ndarray | slice], list[Amount]] | None = None) -> Finite:
        """Return the walk, with the totals' amounts or others for the same edges."""
        numbers, region = self.numbers, self._region
        zero, one = numbers.lifted(0), numbers.lifted(1)
        start = numbers.vector(self.start, len(self.chain))
        ended = start[self._ends].sum(initial=zero)
        if self._certain:
            found, lost = one, zero
            begin = np.append(start[region.states], ended)
        else:
            region, chance, miss = self.conditioned()
            begin = np.append(start[region.states], ended) * chance
            found = begin.sum()
            hopeless = ~self._ends & ~mask(region.states, len(start))
            lost = (start[region.states] * miss).sum(initial=start[hopeless].sum(initial=zero))
            if numbers.kind == "float" and found < _RAREST:
                raise AccuracyError(
                    f"The runs in question have a probability below {_RAREST}, which is beyond "
                    "floats. Give the probabilities as fractions (`--exact`)."
                )
            begin = begin / found
            total = found + lost  # which is one, but for rounding
            found, lost = (found / total, lost / total) if self.given is None else (one, zero)
        if amounts is None:
            added = [
                amount_of(self.chain, weights, numbers, region.rows) for weights in self.totals
            ]
        else:
            added = amounts(region.rows)
        walk = Walk(region.flow, begin, tuple(added))
        if numbers.kind == "symbolic":
            walk = walk.reduced()
        elif numbers.kind == "float" and self._certain:  # or else its system is solved already
            walk = walk.lumped_if_it_pays()
        return Finite(walk, found, lost)

    def conditioned(self) -> tuple[Region, np.ndarray, np.ndarray]:
        """Return the region of these runs alone, and from each state their chance and the rest."""
        region, kept, chance, miss = self._chances(self._region)
        rows = np.arange(len(self.chain.edges))[region.rows][kept]
        return Region(region.flow.conditioned(kept, chance), region.states, rows), chance, miss

    def _chances(self, region: Region) -> tuple[Region, np.ndarray, np.ndarray, np.ndarray]:
        """Return the edges that keep a finite end possible, its probability, and that of none."""
        flow, numbers = region.flow, self.numbers
        kept = (flow.target < flow.size) | self._ends[self.chain.edges.target[region.rows]]
        zero, one = numbers.full(1), numbers.full(1, 1)
        chance = flow.totals(np.where(kept & (flow.target == flow.size), one, zero))[:-1]
        if numbers.kind == "float" and chance.min(initial=1) < _NEGLIGIBLE * 1e-10:
            inside = mask(region.states[chance >= _NEGLIGIBLE], len(self.chain))
            return self._chances(self._graph.region(inside, numbers))
        miss = flow.totals(np.where(kept, zero, one))[:-1]
        return region, np.flatnonzero(kept), np.append(chance, one), miss
