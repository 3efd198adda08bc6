"""The figures that `markovq analyze` reports.

For every start state at once, the probability h of an outcome is the mean total of a reward of 1
on the edges into it. The mean of a total given that outcome is the mean total of its amounts, each
weighted by h at the edge's target, divided by h.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.queries import questions
from markovq.chain.walks.reachability import layout_of
from markovq.errors import AccuracyError, MarkovqError, TooLargeError, warn
from markovq.messages import listing
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Number

SHOWN = 10
"""The length of a list in the report."""

LEVELS = (0.5, 0.9, 0.99)
_EDGES_FOR_EXTRAS = 50_000
_STATES_FOR_QUANTILES = 2_000


@dataclass
class ByStart:
    """A table with a row for each state that does not absorb."""

    states: Sequence[Any]
    mean: list[Number]
    probabilities: dict[str, list[Number]]
    rewards: dict[str, list[Number]]

    def as_mapping(self) -> dict[str, Any]:
        return {
            state: {
                "mean": self.mean[at],
                "probabilities": {name: p[at] for name, p in self.probabilities.items()},
                "rewards": {name: means[at] for name, means in self.rewards.items()},
            }
            for at, state in enumerate(texts(self.states))
        }


class Analysis:
    """Questions about one chain, from one start. `target` and `given` are lists of states."""

    def __init__(
        self, chain: Chain, start: Any, target: list[Any] | None, given: list[Any] | None
    ) -> None:
        for flag, states in (("--target", target), ("--given", given)):
            if states == []:
                raise MarkovqError(f"No state has the label given to {flag}. Choose another.")
        self.original, self.chain = chain, chain.absorb_at(target) if target else chain
        self.start, self.target, self.given = start, target, given
        self.moving = np.flatnonzero(~layout_of(self.chain).absorbing)
        self.is_small = 1 < len(self.moving) <= SHOWN and chain.kind != "symbolic"
        if len(self.moving) == len(chain):
            classes = chain.closed_classes()
            members = [state for state in chain.states[:1000] if state in classes[0]]
            raise MarkovqError(
                "The chain has no absorbing state, so it never ends: it stays in "
                f"{counted(len(classes), 'closed class', 'es')}, such as that of "
                f"{listing(members or list(classes[0]))}. Name the states or the label to stop at "
                "with --target, to learn how long it takes to reach them."
                + (f" The labels are {listing(list(chain.labels))}." if chain.labels else "")
            )

    def summary(self, levels: Sequence[float] | None = None) -> dict[str, Any]:
        """Return the report. Without `levels`, the usual quantiles are in it if they are cheap."""
        chain, start = self.chain, self.start
        time = chain.absorption_time(start, self.given)
        entries = chain._resolve_start(start)
        begin = {chain.states[at]: p for at, p in entries.items()}
        reached = layout_of(self.original).reached_from(np.array([*entries]))
        is_timed = time.continuous or (chain.edges.duration != 1).any()
        report: dict[str, Any] = {
            "states": len(chain),
            "edges": len(self.original.edges),
            "absorbing_states": len(self.original.absorbing_states),
            "continuous": chain.holding == "exponential",
            "unit": "time units" if is_timed else "steps",
            "start": _by_text(begin),
            "unreachable_states": int(np.count_nonzero(~reached)),
            "mean": time.mean(),
            "std": _attempt(time.std),
            **({} if chain.kind == "float" else {"variance": _attempt(time.var)}),
            "quantiles": self._quantiles(time, levels),
            "method": time.method,
            "error": time.error,
            **self._endings(),
            "rewards": {name: self._reward(name) for name in chain.reward_names},
        }
        for name, states in (("target", self.target), ("given", self.given)):
            if states:
                report[name] = self._outcome(states)
        if not self.given:
            if len(begin) > 1 and chain.kind != "symbolic":
                report["slowest_start"] = _attempt(self._slowest_start)
            report["labels"] = {
                n: self._reaching(at) for n, at in chain._label_indices.items() if len(at)
            }
            visits = _attempt(lambda: chain.expected_visits(start)) or {}
            report["most_visited"] = _by_text(largest(visits, SHOWN // 2))
        return report

    def within(self, time: Number) -> dict[str, Any]:
        """Return the chances of having ended by `time`: P(outcome) P(T <= time | outcome)."""

        def chance(states: list[Any]) -> Number:
            ends = np.intersect1d(self.chain._resolve(states), self.chain._absorbing)
            if not (probability := self._reaching(ends)):
                return probability
            product = probability * self.chain.absorption_time(self.start, states).cdf(time)
            return product.cancel() if self.chain.kind == "symbolic" else product

        asked = {"target": self.target, "given": self.given}
        return {
            "time": time,
            "absorbed": self.chain.absorption_time(self.start).cdf(time),
            "probabilities": _by_text({end: chance([end]) for end in largest(self._ends, SHOWN)}),
            **{name: chance(states) for name, states in asked.items() if states},
        }

    def _quantiles(self, time: Any, levels: Sequence[float] | None) -> dict[float, Number]:
        def quantiles(levels: Sequence[float]) -> dict[float, Number]:
            return dict(zip(levels, time.ppf(levels).tolist(), strict=True)) if levels else {}

        if levels is not None:
            return _attempt(lambda: quantiles(levels), MarkovqError) or dict.fromkeys(levels)
        if len(self.chain) > _STATES_FOR_QUANTILES or self.chain.kind == "symbolic":
            return {}
        try:
            return quantiles(LEVELS)
        except MarkovqError:  # as for durations on no common grid; nobody asked for them
            return {}

    def _slowest_start(self) -> dict[str, Any]:
        """Return the worst case among several initial states, which model checkers report."""
        means = _totals(self.chain, "time")
        starts = {at: means[at] for at in self.chain._resolve_start(self.start)}
        at = next(iter(largest(starts, 1) or starts))
        return {"state": str(self.chain.states[at]), "mean": means[at]}

    @cached_property
    def _ends(self) -> dict[Any, Number]:
        return self.chain.absorption_probabilities(self.start)

    def _endings(self) -> dict[str, Any]:
        chain = self.chain
        layout = layout_of(chain)
        ends = self._ends
        likeliest = largest(ends, SHOWN) if len(chain.edges) <= _EDGES_FOR_EXTRAS else {}
        found: dict[str, Any] = {
            "absorption_probabilities": _by_text(ends),
            "mean_given": _by_text({end: self._mean_given([end]) for end in likeliest}),
            "closed_classes": [],
        }
        if layout.trapped.any():
            numbers, arrivals = questions.first_arrivals(
                chain, layout.absorbing | layout.trapped, self.start
            )
            for members in questions.closed_class_members(chain):
                probability = numbers.result(arrivals[members].sum(), "probability")
                names = texts(chain.states[at] for at in members.tolist())
                found["closed_classes"].append({"states": names, "probability": probability})
            found["absorbed"] = self._outcome(list(chain.absorbing_states))
        return found

    def _outcome(self, states: list[Any]) -> dict[str, Any]:
        ends = np.intersect1d(self.chain._resolve(states), self.chain._absorbing)
        probability = self._reaching(ends)
        return {
            "probability": probability,
            "mean": self._mean_given(states) if probability != 0 else None,
        }

    def _reaching(self, indices: np.ndarray) -> Number:
        states = [self.chain.states[at] for at in indices.tolist()]
        if self.chain.kind == "float" and all(state in self._ends for state in states):
            total = math.fsum(map(self._ends.__getitem__, states))  # which saves a solve
            return 1.0 if total > 1 - 1e-15 else total
        return _attempt(lambda: self.chain.hitting_probability(states, self.start))

    def _mean_given(self, states: list[Any]) -> Number:
        return _attempt(lambda: self.chain.absorption_time(self.start, states).mean())

    def _reward(self, name: str) -> dict[str, Number]:
        total = self.chain.reward(name, self.start, self.given)
        mean = _attempt(total.mean, MarkovqError)
        return {"mean": mean, "std": None if mean is None else _attempt(total.std)}

    def by_start(self) -> ByStart:
        chain, edges = self.chain, self.chain.edges
        outcomes = self._outcomes()
        entering = {name: mask(at, len(chain))[edges.target] for name, at in outcomes.items()}
        reaching = self._means(entering)
        amounts = {"time": edges.duration, **edges.rewards}
        if self.given:
            h = reaching[next(iter(outcomes))]
            at_target = np.where(entering[next(iter(outcomes))], 1, h[edges.target])
            weighted = self._means({name: values * at_target for name, values in amounts.items()})
            means = {
                name: [
                    _ratio(total, p, chain)
                    for total, p in zip(
                        totals[self.moving].tolist(), h[self.moving].tolist(), strict=True
                    )
                ]
                for name, totals in weighted.items()
            }
        else:
            means = {n: _totals(chain, n)[self.moving].tolist() for n in amounts}
        return ByStart(
            [chain.states[at] for at in self.moving.tolist()],
            means.pop("time"),
            {name: p[self.moving].tolist() for name, p in reaching.items()},
            means,
        )

    def _outcomes(self) -> dict[str, np.ndarray]:
        """Return the sets of absorbing states that get a column, that of `given` first."""
        chain = self.chain
        ends = chain._absorbing
        asked = {"given": self.given, "target": self.target}
        sets = {name: chain._resolve(states) for name, states in asked.items() if states}
        if sets:
            return {name: np.intersect1d(at, ends) for name, at in sets.items()}
        if len(ends) <= 5 * SHOWN:
            return dict(zip(texts(chain.absorbing_states), ends[:, None], strict=True))
        labels = chain._label_indices.items()
        return {name: at for name, at in labels if len(at) and np.isin(at, ends).all()}

    def _means(self, amounts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        edges = self.chain.edges
        rewards = {str(at): values * 1 for at, values in enumerate(amounts.values())}
        twin = Chain.from_arrays(
            edges.source,
            edges.target,
            edges.probability,
            states=range(len(self.chain)),
            rewards=rewards,
        )
        return {name: _totals(twin, str(at)) for at, name in enumerate(amounts)}


def _totals(chain: Chain, name: str) -> np.ndarray:
    means = list(Chain._of(chain._parts).mean_rewards(name).values())
    return np.array(means, dtype=float if chain.kind == "float" else object)


def in_floats(chain: Chain) -> Chain:
    return chain._in_floats()


def largest(values: dict[Any, Number], count: int) -> dict[Any, Number]:
    """Return the largest entries that are not zero. Formulas keep their order, as do ties."""
    keys, sizes = list(values), np.array(list(values.values()))
    kept = np.flatnonzero(sizes != 0)
    if sizes.dtype == float:
        mantissa, exponent = np.frexp(sizes)
        sizes = np.ldexp(np.round(mantissa, 11), exponent)  # so that rounding breaks no tie
    elif any(getattr(size, "free_symbols", None) for size in sizes):
        sizes = np.zeros(len(keys))
    chosen = kept[np.argsort(-sizes[kept], kind="stable")[:count]]
    return {keys[at]: values[keys[at]] for at in chosen.tolist()}


def texts(states: Iterable[Any]) -> list[str]:
    """Return distinct texts for states, even for 1 and "1"."""
    states = list(states)
    plain = [str(state) for state in states]
    return plain if len(set(plain)) == len(plain) else [repr(state) for state in states]


def _by_text(values: dict[Any, Any]) -> dict[str, Any]:
    return dict(zip(texts(values), values.values(), strict=True))


def _ratio(total: Number, probability: Number, chain: Chain) -> Number:
    if probability == 0:
        return None
    return (total / probability).cancel() if chain.kind == "symbolic" else total / probability


def _attempt(figure: Callable[[], Any], expected: Any = (AccuracyError, TooLargeError)) -> Any:
    """One figure that cannot be had should not cost the rest of the report."""
    try:
        return figure()
    except expected as error:
        warn(f"A figure is left out. {error}")
        return None


def counted(number: int, noun: str, plural: str = "s") -> str:
    return f"{number:,} {noun}{plural * (number != 1)}"
