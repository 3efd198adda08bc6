"""Choose the states of a search: exact ones where they fit the limit, and else those of grids.

A policy may keep a link up to a horizon of storage, and all its links together up to a total. Both
are raised for as long as they may hold the policy back.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import markovq as mq
from markovq_plugins.optimal.arrays.iteration import FASTEST, PolicyIteration, SolvedPolicy
from markovq_plugins.optimal.arrays.links import Links
from markovq_plugins.optimal.arrays.problem import WAIT, DecisionProblem
from markovq_plugins.optimal.arrays.states import LinkSets, too_large
from markovq_plugins.optimal.best_policy.following import PolicyTable
from markovq_plugins.optimal.best_policy.goals import Goal, Optimum
from markovq_plugins.optimal.best_policy.storage import Storage

_TOLERANCE = 1e-8
_INTERVALS = 384, 256, 192, 128, 112, 96, 80, 64, 56, 48, 40, 32, 28, 24, 20, 16, 12, 8
"""The numbers of intervals to try for the finest grid."""
_QUICK, _FINE_ENOUGH = 128, 0.003
_WERNER = np.array([2 / 3, 1 / 3])
_DECAYED = 20
"""Nothing is left of a link that has fallen by this exponent."""


class Solution(NamedTuple):
    """A policy, and what it gives on the repeater itself."""

    table: PolicyTable
    reached: np.ndarray
    """The states of the table that a run can be in."""
    mean: float
    link: mq.Correlations
    error: float
    spacing: int | None
    """That of the grid, if there is one."""
    reward: np.ndarray
    """The one for which the policy is best."""


class PolicySolver:
    """Finds policies for one repeater. `tick` is called after each that it tries."""

    def __init__(self, model: mq.Model, tick: Callable[[], None]) -> None:
        self.model, self.tick, self.storage = model, tick, Storage(model)
        self.undecayed = model.noise.undecayed(model.segments)

    def fastest(self) -> Solution:
        """Return the quickest policy, which ignores storage. Its `link` ignores it too."""
        iteration = self._iteration(LinkSets(self.storage.unstored_links()))
        return _as_solution(iteration, Optimum(iteration.best_for(FASTEST), FASTEST, 0))

    def best(self, goal: Goal) -> Solution:
        """Return the best policy for a repeater whose links decay."""
        slowest = self.storage.unit_decays.min(axis=0)
        best = self._within(goal, int(goal.first_horizon(self.undecayed, slowest)))
        while True:
            horizon = best.table.states.links.horizon
            beyond = np.linspace(horizon + 1, 2 * horizon + self.storage.per_step)
            links = self.undecayed * np.exp(-np.outer(beyond, slowest))
            worthwhile = beyond[best.reward[0] + links @ best.reward[1:] > 0]
            if not worthwhile.size or horizon * slowest[0] > _DECAYED:
                return best
            wider = self._within(goal, math.ceil(1.1 * worthwhile[-1]), best.reward)
            merits = [goal.merit(x.mean, x.link) for x in (best, wider)]
            most = merits[1] * (1 + wider.error)
            if wider.spacing and merits[1] <= merits[0] * (1 + wider.error):
                return best._replace(error=max(best.error, most / merits[0] - 1))
            if most <= merits[0] * (1 + 1.1 * best.error + _TOLERANCE):
                best = best if merits[0] >= merits[1] * (1 - _TOLERANCE) else wider
                return best._replace(error=max(0, most / goal.merit(best.mean, best.link) - 1))
            best = wider

    def _within(self, goal: Goal, horizon: int, guess: np.ndarray | None = None) -> Solution:
        """Return the best policy that keeps no link beyond a horizon. `guess` is a reward."""
        segments, slack = self.model.segments, 1.0
        spare = (segments // 2 + 1) * self.storage.per_step
        while True:
            solution = self._exact(goal, horizon, int(slack * horizon) + spare, guess)
            solution = solution or self._on_grids(goal, horizon, slack, spare)
            states, waits = solution.table.states, solution.table.actions == WAIT
            links, level = states.links, solution.spacing or self.storage.per_step
            after_step = states.total(links.storage + links.growth)[waits].max()
            # The total holds nothing back if the policy chooses not to wait well before it.
            if slack >= segments - 1 or after_step + level <= links.most_total:
                return solution
            slack, guess = 1.25 * slack, solution.reward

    def _exact(
        self, goal: Goal, horizon: int, most_total: int, guess: np.ndarray | None
    ) -> Solution | None:
        links = self.storage.exact_links(horizon, most_total)
        if not links or not (states := _states_if_few(links)):
            return None
        iteration = self._iteration(states)
        return _as_solution(iteration, goal.search(iteration, _TOLERANCE, guess))

    def _on_grids(self, goal: Goal, horizon: int, slack: float, spare: int) -> Solution:
        """Solve on grids that are quick, and then on finer ones if the error calls for them."""
        solution = self._extrapolated(goal, self._grids(horizon, slack, spare, _QUICK))
        if solution.error > _FINE_ENOUGH:
            grids = self._grids(horizon, slack, spare, _INTERVALS[0])
            if grids[-1][0] < (solution.spacing or 0):
                return self._extrapolated(goal, grids)
        return solution

    def _extrapolated(self, goal: Goal, grids: list[tuple[int, LinkSets]]) -> Solution:
        """Solve on three grids, each twice as fine as the last, and take away the grids' effect.

        On a grid, storage grows by random jumps. That changes a policy's results in proportion to
        the variance of the jumps. The effect is measured by solving the policy of one grid on the
        next. The error counts how the two measurements disagree, and how the two optima do. Its
        factors are chosen to cover the true error on models that can also be solved exactly.
        """
        policy, reward, _ = goal.search(self._iteration(grids[0][1]), 1e-4)
        slopes, merits = [], []
        for (wide, coarse), (spacing, states) in pairwise(grids):
            iteration = self._iteration(states)
            iteration.known.append(start := _carried_over(policy, coarse, iteration))
            variance, wider = self._variance(spacing), self._variance(wide)
            slopes.append((_numbers(start) - _numbers(policy)) / (wider - variance or 1))
            effect = slopes[-1] * variance
            doubt = abs(slopes[-1] - slopes[0]) * variance + abs(effect) / 15
            doubt[1:] += self._unequal_proportions(start.link)
            # Links that grow unequally meet the grid's thresholds a little early or late.
            step = self.storage.per_step
            early = 1.5 * min(spacing, step) / states.links.horizon if step > 1 else 0
            margin = doubt[1:] @ _WERNER + early * (self.undecayed - start.link.werner)
            link = _results(_numbers(start) + effect)[1]
            policy, reward, gap = goal.refine(iteration, reward, link, effect[1:] @ _WERNER, margin)
            mean, link = _results(_numbers(policy) + effect)
            merits.append(goal.merit(mean, link))
        error = gap + abs(merits[0] / merits[1] - 1) + doubt[0] + early
        error += goal.elasticity(reward, link) @ doubt[1:]
        table = PolicyTable(states, policy.actions)
        return Solution(table, iteration.reached(policy), mean, link, float(error), spacing, reward)

    def _grids(
        self, horizon: int, slack: float, spare: int, most: int
    ) -> list[tuple[int, LinkSets]]:
        """Return the spacing and the states of each grid. The last is the finest that fits."""
        for intervals in _INTERVALS[_INTERVALS.index(most) :]:
            spacing = -(-horizon // intervals) or 1
            top = -(-horizon // (4 * spacing)) * 4 * spacing
            links = partial(self.storage.grid_links, top, int(slack * top) + spare)
            if finest := _states_if_few(links(spacing)):
                coarser = [(k * spacing, LinkSets(links(k * spacing))) for k in (4, 2)]
                return [*coarser, (spacing, finest)]
        raise too_large(self.model.segments)

    def _variance(self, spacing: int) -> int:
        """Return the variance that a step adds to the storage on a grid, summed over the spans."""
        return sum(x % spacing * (spacing - x % spacing) for x in self.storage.growth.values())

    def _unequal_proportions(self, link: mq.Correlations) -> np.ndarray:
        """Bound the errors of x and z where spans differ in how the decay of the two compares."""
        own = np.array([link.x, link.z])
        powers = self.storage.unit_decays / np.maximum(self.storage.unit_decay, 1e-300)
        return abs(self.undecayed * (own / self.undecayed) ** powers - own).max(axis=0)

    def _iteration(self, states: LinkSets) -> PolicyIteration:
        return PolicyIteration(DecisionProblem(self.model, states), self.tick)


def _as_solution(iteration: PolicyIteration, optimum: Optimum) -> Solution:
    policy, reward, gap = optimum
    table, error = PolicyTable(iteration.problem.states, policy.actions), gap + policy.rounding
    return Solution(table, iteration.reached(policy), policy.mean, policy.link, error, None, reward)


def _states_if_few(links: Links) -> LinkSets | None:
    with suppress(mq.TooLargeError):
        return LinkSets(links)
    return None


def _carried_over(policy: SolvedPolicy, coarse: LinkSets, finer: PolicyIteration) -> SolvedPolicy:
    """Return a coarser grid's policy on a finer one."""
    states, links = finer.problem.states, finer.problem.links
    below = coarse.links.below(links.left, links.right, links.storage)
    actions = policy.actions[
        np.concatenate([np.ravel(coarse.number(below[x])) for x in states.layers])
    ]
    return finer.solved(np.where(finer.allowed(actions), actions, 1).astype(np.int8))


def _numbers(policy: SolvedPolicy) -> np.ndarray:
    return np.array([math.log(policy.mean), policy.link.x, policy.link.z])


def _results(numbers: np.ndarray) -> tuple[float, mq.Correlations]:
    x, z = np.minimum(numbers[1:], 1).tolist()
    return math.exp(numbers[0]), mq.Correlations(x, x, z)
