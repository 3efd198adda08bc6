"""The derivative of a mean total, or of the chance of a target, by each edge.

Let x be the answer from each state, and y the mean visits from the start: one solve each. Taking
an edge u -> v with the amount r gains g = r + x[v] - x[u] over what was to be expected at u. So

    by its probability p, while u's other edges shrink in proportion:  y[u] g / (1 - p)
    by its rate, where u's mean wait is d and earns w:                 y[u] d (g - w)

In a slow chain x[v] and x[u] share most of their digits. The gains are then refined: taken as
amounts they should have the total zero, and what they have instead corrects them.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from markovq.chain.arithmetic import ROUNDING, value_numbers
from markovq.chain.linear.flow import Flow
from markovq.chain.linear.lifting import Numbers
from markovq.chain.queries.arguments import check_that_it_absorbs, known_reward
from markovq.chain.states import State, in_words
from markovq.chain.walks.conditioning import amount_of, drifts, numbers_for
from markovq.chain.walks.reachability import Region, reachability_of
from markovq.chain.walks.walk import Amount
from markovq.errors import MarkovqError, warn
from markovq.numeric.arrays import by_size, mask, run_sums, sort_rows, sums
from markovq.numeric.kinds import Number, is_symbolic
from markovq.reports import html
from markovq.reports.notebook import MOST_ROWS
from markovq.reports.sections import Section
from markovq.reports.text import plain_text
from markovq.reports.values import text_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from markovq.chain.chain import Chain

_ACCURACY = 1e-9
_MOST_SOLVES = 6


class _Pairs(NamedTuple):
    """The pairs of states that edges join, with the probability or the rate of each."""

    source: np.ndarray
    target: np.ndarray
    value: np.ndarray
    has_rate: np.ndarray


class Sensitivities(dict[tuple[State, State], Number]):
    """`{(source, target): derivative}`, the largest in size first. See `Chain.sensitivities`.

    It is a dict, which a notebook shows as a table.

    Attributes
    ----------
    quantity
        What the derivatives are of, in words.
    value
        Its value.

    Examples
    --------
    >>> found = mq.Chain.from_edges([("a", "a", 0.75), ("a", "b", 0.25)]).sensitivities()
    >>> found.quantity, found.value, found["a", "b"]
    ('mean time', 4.0, -16.0)
    """

    quantity: str
    value: Number
    _by: str
    _parameters: list[Number]

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each edge, as for a data frame.

        Returns
        -------
        list of dict
            With `from`, `to`, the edge's probability or rate as `value`, its `derivative`, and its
            `elasticity`. That is the percentage by which the answer moves when the edge's value
            grows by 1%, and so it compares edges whose values are far apart.

        Examples
        --------
        >>> mq.Chain.from_edges([("up", "down", 0.5)], continuous=True).sensitivities().rows()
        [{'from': 'up', 'to': 'down', 'value': 0.5, 'derivative': -4.0, 'elasticity': -1.0}]
        """
        return list(self._rows())

    def table(self, most: int = 20) -> str:
        """Return the first `rows` as text.

        Parameters
        ----------
        most
            The number of edges to show.

        Returns
        -------
        str

        Examples
        --------
        >>> part = mq.Chain.from_edges([("up", "down", 0.5)], continuous=True)
        >>> print(part.sensitivities().table())
        from  to    rate  derivative  elasticity
        up    down  0.5   -4          -1
        """
        return plain_text([self._section(most)])

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Plot the largest derivatives as bars.

        Parameters
        ----------
        ax
            The Matplotlib axes to plot on. By default, those of a new figure.
        **options
            Those of `figures.plot_sensitivities`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> with mq.figures.plot_file("edges.svg") as ax:
        ...     _ = mq.Chain.from_matrix([[0.9, 0.1], [0, 1]]).sensitivities().plot(ax)
        """
        from markovq import figures

        return figures.plot_sensitivities(self, ax, **options)

    def _rows(self) -> Iterator[dict[str, Any]]:
        for ((u, v), derivative), x in zip(self.items(), self._parameters, strict=True):
            ratio = None if self.value == 0 else derivative * x / self.value
            ratio = ratio.factor() if is_symbolic(ratio) else ratio  # type: ignore[union-attr]
            yield {"from": u, "to": v, "value": x, "derivative": derivative, "elasticity": ratio}

    def _section(self, most: int) -> Section:
        rows: list[list[Any]] = [
            [str(u), str(v), *("-" if x is None else text_of(x, 7) for x in numbers)]
            for u, v, *numbers in map(dict.values, islice(self._rows(), most))
        ]
        more = [[f"({len(self) - len(rows):,} more)"]] * (len(self) > len(rows))
        return Section(rows + more, ["from", "to", self._by, "derivative", "elasticity"])

    def _repr_html_(self) -> str:
        return html.table(self._section(MOST_ROWS)._replace(title=f"The {self.quantity}"))


def sensitivities(chain: Chain, reward: str, target: Any, start: Any) -> Sensitivities:
    """Return the derivatives of a reward's mean or, with a target, of its probability."""
    entries = chain._resolve_start(start)
    numbers = numbers_for(chain, chain.kind, list(entries.values()))
    begin = numbers.vector(entries, len(chain))
    if target is None:
        region, amount = _earning(chain, known_reward(chain, reward), list(entries), numbers)
        quantity, value = f"mean {reward}", numbers.lifted(0)
    elif reward != "time":
        raise MarkovqError(
            "Give a reward or a target, not both. For the reward that is earned until the target "
            "is reached, use absorb_at(target).sensitivities(reward)."
        )
    else:
        region, amount, sure = _reaching(chain, target, list(entries), numbers)
        quantity = f"probability of {in_words(target)}"
        value = begin[sure].sum(initial=numbers.lifted(0))
    flow, states, rows = region
    visits = flow.system.solve_left(begin[states])
    means = flow.totals(amount.mean)
    value = numbers.result((begin[states] * means[:-1]).sum(initial=value), quantity)

    # Edges outside the region gain nothing, and their states are not visited.
    gain, wait = numbers.full(len(chain.edges)), numbers.full(len(chain))
    gain[rows] = _gains(flow, amount.mean, means, visits)
    if amount.wait is not None:
        wait[states] = flow.per_visit(amount.wait)
    visited = numbers.full(len(chain))
    visited[states] = visits
    return _ranked(
        chain, numbers, quantity, value, *_derivatives(chain, numbers, gain, wait, visited)
    )


def _earning(chain: Chain, name: str, starts: list[int], numbers: Numbers) -> tuple[Region, Amount]:
    """Return the states in which a run may still earn, and what each of their edges does."""
    if name == "time":
        check_that_it_absorbs(chain)
    graph = reachability_of(chain)
    reached = graph.reached_from(np.array(starts))
    if any((endless & reached).any() for endless in drifts(chain, {name: 1}, numbers)):
        raise MarkovqError(
            f"A run may stay in a closed class for ever, so the mean {name} is not finite, and has "
            "no derivative. End such runs with `absorb_at` or `--target`."
        )
    region = graph.region(reached & ~graph.absorbing & ~graph.trapped, numbers)
    return region, amount_of(chain, {name: 1}, numbers, region.rows)


def _reaching(
    chain: Chain, target: Any, starts: list[int], numbers: Numbers
) -> tuple[Region, Amount, np.ndarray]:
    """Return the states from which the target is in doubt, and those from which it is sure.

    The amount is 1 on each edge from the former to the latter.
    """
    wanted = mask(chain._resolve(target), len(chain))
    graph = reachability_of(chain._stopped(wanted))
    possible = graph.leading_to(wanted)
    sure = ~graph.leading_to(~possible)
    doubtful = graph.reached_from(np.array(starts)) & possible & ~sure
    region = reachability_of(chain).region(doubtful, numbers)
    arrives = sure[chain.edges.target[region.rows]]
    return region, Amount(np.where(arrives, numbers.full(1, 1), numbers.full(1))), sure


def _gains(flow: Flow, amounts: np.ndarray, means: np.ndarray, visits: np.ndarray) -> np.ndarray:
    """Return r + x[v] - x[u] for each edge, with as many digits as its terms would allow."""
    gain = amounts + (means[flow.target] - means[flow.source])
    if flow.numbers.kind != "float":
        return gain
    per_step = abs(means[flow.source]) / max(visits.sum(), 1)
    for _ in range(_MOST_SOLVES):
        noise = flow.system.error * (abs(means[flow.target]) + abs(means[flow.source]))
        if (noise <= _ACCURACY * np.maximum(abs(gain), per_step)).all():
            return np.where(abs(gain) <= noise, 0, gain)
        means = flow.totals(gain)
        gain = gain + (means[flow.target] - means[flow.source])
    warn(
        "The answers from neighbouring states agree in so many digits that some derivatives may "
        "be wrong. Give the numbers as fractions (`--exact`)."
    )
    return gain


def _derivatives(
    chain: Chain, numbers: Numbers, gain: np.ndarray, wait: np.ndarray, visits: np.ndarray
) -> tuple[_Pairs, np.ndarray]:
    """Return the pairs of states, and the derivative by each. Parallel edges grow together."""
    edges, one = chain.edges, numbers.full(1, 1)
    order, firsts = sort_rows(edges.source, edges.target)
    source, target = edges.source[order[firsts]], edges.target[order[firsts]]
    probability = numbers.lift(edges.probability)
    chance = run_sums(probability[order], firsts)
    share = run_sums((probability * gain)[order], firsts)
    gain = np.where(np.diff(firsts, append=len(order)) == 1, gain[order[firsts]], share / chance)

    # For a pair that is nearly sure, 1 - p and the gain have kept their digits only in the others.
    likely = chance > 0.5 if numbers.kind == "float" else chance == 1
    rest, lost = (sums(source[~likely], x[~likely], len(chain))[source] for x in (chance, share))
    rest = np.where(likely, rest, 1 - chance)
    slope = np.where(likely, -lost / chance, gain) / np.where(rest != 0, rest, one)

    has_rate = _has_rates(chain, numbers)[source]
    duration = np.where(has_rate, numbers.lift(edges.duration[order[firsts]]), one)
    slope = np.where(has_rate, (gain - wait[source]) * duration, slope)
    return _Pairs(source, target, chance / duration, has_rate), visits[
        source
    ] * slope + 0  # not -0.0


def _has_rates(chain: Chain, numbers: Numbers) -> np.ndarray:
    """Flag the states whose edges all follow the same exponential wait."""
    edges = chain.edges
    if chain.holding != "exponential":
        return np.zeros(len(chain), dtype=bool)
    which = value_numbers(numbers.lift(edges.duration), ROUNDING)
    unlike = (which[1:] != which[:-1]) & (edges.source[1:] == edges.source[:-1])
    return ~mask(np.append(edges.source[1:][unlike], edges.source[edges.duration == 0]), len(chain))


def _ranked(
    chain: Chain, numbers: Numbers, quantity: str, value: Number, pairs: _Pairs, slopes: np.ndarray
) -> Sensitivities:
    slopes = numbers.results(slopes, "derivative")
    order = np.arange(len(slopes)) if numbers.kind == "symbolic" else by_size(abs(slopes))
    ends = (chain.states._take(end[order]) for end in (pairs.source, pairs.target))
    found = Sensitivities(zip(zip(*ends, strict=True), slopes[order].tolist(), strict=True))
    found.quantity, found.value = quantity, value
    found._parameters = numbers.lower(pairs.value[order]).tolist()
    kinds = ["rate"] * bool(pairs.has_rate.any()) + ["probability"] * (not pairs.has_rate.all())
    found._by = " or ".join(kinds) or "probability"
    return found
