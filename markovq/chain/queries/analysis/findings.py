"""The findings of a report, as plain data under the keys that `markovq analyze --json` prints."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.arithmetic import objects
from markovq.chain.queries import attribution, every_start, horizons, questions
from markovq.chain.queries.analysis.entries import attempt, by_text, largest, texts
from markovq.chain.queries.analysis.request import SHOWN, Request
from markovq.chain.queries.arguments import any_by_name, check_that_it_absorbs, keyed
from markovq.chain.queries.over_time.half_cycle import MoveRewardError
from markovq.chain.walks.reachability import reachability_of
from markovq.errors import MarkovqError
from markovq.numeric.kinds import Number
from markovq.reports.values import text_of

if TYPE_CHECKING:
    from markovq.chain.chain import Chain
    from markovq.chain.queries.sensitivities import Sensitivities
    from markovq.distribution.base import Distribution

_LEVELS = (0.5, 0.9, 0.99)
_EDGES_FOR_EXTRAS = 50_000
_STATES_FOR_QUANTILES = 2_000
_STARTS_FOR_WITHIN = 100
"""Each start is followed over time by itself."""


class Findings:
    """Questions about one chain, from one start."""

    def __init__(self, chain: Chain, request: Request) -> None:
        for key, states in request.outcomes.items():
            if not len(chain._resolve(states)):
                raise MarkovqError(f"No state has the label given to --{key}. Choose another.")
        if request.within is not None:
            horizons.checked_time(request.within, "time `within`")
        self.original, self.request, self.start = chain, request, request.start
        self.chain = chain if request.target is None else chain.absorb_at(request.target)
        self.ends_at_all = len(self.chain._absorbing) > 0
        if request.given is not None or request.within is not None:
            check_that_it_absorbs(self.chain)

    def summary(self) -> dict[str, Any]:
        """Return all but the intervals and the results from each start."""
        chain, request = self.chain, self.request
        reached = reachability_of(self.original).reached_from(np.array([*self._entries]))
        is_timed = chain.holding == "exponential" or (chain.edges.duration != 1).any()
        report: dict[str, Any] = {
            **({"read_as": chain.read_as} if chain.read_as else {}),
            "states": len(chain),
            "edges": len(self.original.edges),
            "absorbing_states": len(self.original.absorbing_states),
            "continuous": chain.holding == "exponential",
            "unit": "time units" if is_timed else "steps",
            "start": by_text(self._begin),
            **self._whole_starts(),
            "unreachable_states": int(np.count_nonzero(~any_by_name(chain, reached))),
            **(self._whole_runs() if self.ends_at_all else self._endless_runs()),
        }
        if request.given is None:
            own = set(map(str, chain._own_names.names)) if chain._own_names else ()
            labels = {n: at for n, at in chain._label_indices.items() if len(at) and n not in own}
            report["labels"] = {name: self._reaching(at) for name, at in labels.items()}
        return report | self._asked()

    def estimates(self) -> dict[str, Any]:
        """Return the part of the summary that gets intervals."""
        found = self._asked()
        if self.ends_at_all:
            found["mean"] = self._time.mean()
            found["absorption_probabilities"] = by_text(self._ends)
            found["rewards"] = {
                name: {"mean": attempt(self._total(name).mean, MarkovqError)}
                for name in self.chain.reward_names
            }
            found |= {key: self._outcome(states) for key, states in self.request.outcomes.items()}
        if self.request.within is not None:
            found["within"] = self._within(list(self._ends))
        return found

    def by_start(self) -> dict[Any, dict[str, Any]]:
        """Return the results from each state that does not absorb, by its own name."""
        chain = self.chain
        moving = any_by_name(chain, ~reachability_of(chain).absorbing)
        reaching = {
            name: keyed(chain, every_start.ending_probabilities(chain, ends), "probability", moving)
            for name, ends in self._outcome_columns().items()
        }
        time = chain.mean_rewards("time", self.request.given)
        means = {name: chain.mean_rewards(name, self.request.given) for name in chain.reward_names}
        table = {
            state: {
                "mean": time.get(state),
                "probabilities": {name: chances[state] for name, chances in reaching.items()},
                "rewards": {name: totals.get(state) for name, totals in means.items()},
            }
            for state in chain._own.names._take(np.flatnonzero(moving))
        }
        if self.request.within is not None and len(table) <= _STARTS_FOR_WITHIN:
            columns = self._outcome_columns().items()
            for state, results in table.items():
                shares = self._shares_within(state)
                results["within"] = {name: self._sum(shares[ends]) for name, ends in columns}
        return table

    def sensitivities(self) -> list[Sensitivities]:
        """Return those of each outcome that was asked for, of the time, and of the rewards."""
        chain, found = self.chain, []
        check_that_it_absorbs(chain)
        for key, states in reversed(self.request.outcomes.items()):
            found.append(chain.sensitivities(target=states, start=self.start))
            found[-1].quantity = f"probability of {self.request.words(key)}"
        for name in ("time", *chain.reward_names):
            found.append(
                attempt(partial(chain.sensitivities, name, start=self.start), MarkovqError)
            )
        # Those of a sure outcome are all zero.
        return [one for one in found if one and any(x != 0 for x in one.values())]

    def _whole_starts(self) -> dict[str, Any]:
        """Return what the own names leave out of the start: its period, or its history."""
        own, states = self.chain._own, self.chain.states
        if not own.by_period:
            whole = {states[at]: p for at, p in self._entries.items()} if self._names_states else {}
            return {"start_states": by_text(whole)} if whole else {}

        def placed(at: int) -> dict[str, Any]:
            assert own.of is not None
            name = own.names[own.of[at]]
            period = None if states[at] == name else str(states[at][0])
            return {"state": str(name), "period": period}

        starts = [placed(at) | {"probability": p} for at, p in self._entries.items()]
        return {"start_periods": starts, "first_period": placed(0)["period"]}

    # Whole runs

    def _whole_runs(self) -> dict[str, Any]:
        chain, time, ends = self.chain, self._time, self._ends
        likeliest = largest(ends, SHOWN) if len(chain.edges) <= _EDGES_FOR_EXTRAS else {}
        report = {
            "mean": time.mean(),
            "std": attempt(time.std),
            **({} if chain.kind == "float" else {"variance": attempt(time.var)}),
            "quantiles": self._quantiles(self.request.quantiles),
            "method": time.method,
            "error": time.error,
            "absorption_probabilities": by_text(ends),
            "mean_given": by_text({end: self._mean_given([end]) for end in likeliest}),
            "closed_classes": self._closed_classes(),
        }
        if report["closed_classes"]:
            report["absorbed"] = self._outcome(list(ends))
        report["rewards"] = {name: self._reward(name) for name in chain.reward_names}
        report |= {key: self._outcome(states) for key, states in self.request.outcomes.items()}
        if self.request.given is None:
            if len(self._begin) > 1 and chain.kind != "symbolic":
                report["slowest_start"] = attempt(self._slowest_start)
            visits = attempt(lambda: chain.expected_visits(self.start)) or {}
            report["most_visited"] = by_text(largest(visits, SHOWN // 2))
        if self.request.within is not None:
            within = self._within(list(largest(ends, SHOWN)))
            report["within"] = {"time": self.request.within, **within}
        return report

    def _endless_runs(self) -> dict[str, Any]:
        none: dict[str, Any] = {"absorption_probabilities": {}, "mean_given": {}, "rewards": {}}
        time = {"mean": math.inf, "std": math.inf, "quantiles": {}}
        return time | none | {"closed_classes": self._closed_classes()}

    def _quantiles(self, levels: Sequence[float] | None) -> dict[float, Number]:
        """Without `levels`, return the usual ones if they are cheap."""

        def quantiles(levels: Sequence[float]) -> dict[float, Number]:
            return dict(zip(levels, self._time.ppf(levels).tolist(), strict=True)) if levels else {}

        if levels is not None:
            return attempt(lambda: quantiles(levels), MarkovqError) or dict.fromkeys(levels)
        if len(self.chain) > _STATES_FOR_QUANTILES or self.chain.kind == "symbolic":
            return {}
        try:
            return quantiles(_LEVELS)
        except MarkovqError:  # as for durations on no common grid; nobody asked for them
            return {}

    def _slowest_start(self) -> dict[str, Any]:
        """Return the worst case among several initial states, which model checkers report."""
        chain, starts = self.chain, list(self._begin)
        if self._names_states:
            chain, starts = self._plain, [chain.states[at] for at in self._entries]
        means = chain.mean_absorption_times()
        state = next(iter(largest({state: means[state] for state in starts}, 1) or starts))
        return {"state": str(state), "mean": means[state]}

    def _closed_classes(self) -> list[dict[str, Any]]:
        chain, graph = self.chain, reachability_of(self.chain)
        if not graph.trapped.any():
            return []
        numbers, chance = questions.first_arrivals(
            chain, graph.absorbing | graph.trapped, self.start
        )
        return [
            {
                "states": texts(chain._own.take(members).names),
                "probability": numbers.result(chance[members].sum(), "probability"),
            }
            for members in questions.closed_class_members(chain)
        ]

    def _outcome(self, states: Any) -> dict[str, Any]:
        probability = self._reaching(self._absorbing_among(states))
        mean = self._mean_given(states) if probability != 0 else None
        return {"probability": probability, "mean": mean}

    def _reaching(self, indices: np.ndarray) -> Number:
        states = list(self.chain.states._take(indices))
        if self.chain.kind == "float" and all(state in self._ends for state in states):
            total = math.fsum(map(self._ends.__getitem__, states))  # which saves a solve
            return 1.0 if total > 1 - 1e-15 else total
        return attempt(lambda: self._plain.hitting_probability(states))

    def _mean_given(self, states: Any) -> Number:
        return attempt(lambda: self.chain.absorption_time(self.start, states).mean())

    def _reward(self, name: str) -> dict[str, Number]:
        total = self._total(name)
        mean = attempt(total.mean, MarkovqError)
        return {"mean": mean, "std": None if mean is None else attempt(total.std)}

    def _total(self, name: str) -> Distribution:
        return self.chain.reward(name, self.start, self.request.given)

    def _within(self, outcomes: list[Any]) -> dict[str, Any]:
        """Return the chances of having ended by a time, which are those of being there then."""
        shares = self._shares_within(self.start)

        def chance(states: Any) -> Number:
            return self._sum(shares[self._absorbing_among(states)])

        return {
            "absorbed": self._sum(shares[self.chain._absorbing]),
            "probabilities": by_text({end: chance([end]) for end in outcomes}),
            **{key: chance(states) for key, states in self.request.outcomes.items()},
        }

    def _shares_within(self, start: Any) -> np.ndarray:
        """Return each state's probability at the time `within`, with closed classes stopped."""
        parts = self._stopped._parts._replace(start=self.chain._resolve_start(start))
        found = horizons.state_probabilities(self.chain._of(parts), self.request.within)
        shares = objects(found.values())
        if isinstance(shares[0], float):  # Fractions need not be tried again for the next start.
            self._stopped = self._stopped._in_floats()
        return shares

    def _outcome_columns(self) -> dict[str, np.ndarray]:
        """Return the sets of absorbing states that get a column, that of `given` first."""
        if asked := self.request.outcomes:
            return {key: self._absorbing_among(asked[key]) for key in reversed(asked)}
        if len(self._ends) <= 5 * SHOWN:
            return by_text({end: self._absorbing_among([end]) for end in self._ends})
        labels, ends = self.chain._label_indices.items(), self.chain._absorbing
        return {name: at for name, at in labels if len(at) and np.isin(at, ends).all()}

    # Further questions

    def _asked(self) -> dict[str, Any]:
        chain, start, request = self.chain, self.start, self.request
        found: dict[str, Any] = {}
        if len(request.at):
            table = chain.state_probabilities(request.at, start).items()
            found["state_probabilities"] = {text_of(t, 15): by_text(row) for t, row in table}
        if request.horizon is not None or request.discount != 0 or request.half_cycle:
            rules = {key: getattr(request, key) for key in ("horizon", "discount", "half_cycle")}
            found["mean_rewards"] = {
                name: attempt(partial(chain.mean_reward, name, start, **rules), MoveRewardError)
                for name in ("time", *chain.reward_names)
            }
        if request.long_run or not self.ends_at_all:
            found["stationary_distribution"] = by_text(chain.stationary_distribution(start))
        if request.removal_effects is not None:
            both = attribution.effects_and_shares(chain, request.removal_effects, start)
            found["removal_effects"], found["attribution"] = map(by_text, both)
        return found

    # Shared by the above

    @cached_property
    def _time(self) -> Distribution:
        return self.chain.absorption_time(self.start, self.request.given)

    @cached_property
    def _ends(self) -> Mapping[Any, Number]:
        return self.chain.absorption_probabilities(self.start) if self.ends_at_all else {}

    @cached_property
    def _entries(self) -> dict[int, Number]:
        return self.chain._resolve_start(self.start)

    @cached_property
    def _begin(self) -> dict[Any, Number]:
        """The start, by the user's own names."""
        own, parts = self.chain._own, dict[int, list[Number]]()
        for at, weight in self._entries.items():
            parts.setdefault(at if own.of is None else own.of[at], []).append(weight)
        return {own.names[at]: self._sum(weights) for at, weights in parts.items()}

    @cached_property
    def _names_states(self) -> bool:
        """Whether the start names a state such as (70, "well"), for which no own name stands."""
        own, states = self.chain._own, self.chain.states
        names = self.start if isinstance(self.start, Mapping) else [self.start]
        pairs = (name for name in names if isinstance(name, tuple))
        return own.of is not None and any(one in states and one not in own.names for one in pairs)

    @cached_property
    def _plain(self) -> Chain:
        """The chain with this start, and with answers for each state rather than for each name."""
        return self.chain._of(self.chain._parts._replace(start=self._entries))

    @cached_property
    def _stopped(self) -> Chain:
        return self._plain._stopped(reachability_of(self.chain).trapped)

    def _absorbing_among(self, states: Any) -> np.ndarray:
        indices = self.chain._resolve(states)
        return indices[reachability_of(self.chain).absorbing[indices]]

    def _sum(self, probabilities: Iterable[Number]) -> Number:
        first, *others = list(probabilities) or [0]
        total = sum(others, first)
        if self.chain.kind == "symbolic" and others:
            return total.cancel()
        return min(total, 1.0) if isinstance(total, float) else total
