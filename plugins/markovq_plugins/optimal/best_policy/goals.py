"""The two goals, each reached through rewards that are linear in a delivered link's x and z.

Policy iteration finds the most reward per step. That also bounds what any policy can do, and the
bounds say when to stop.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

import markovq as mq
from markovq_plugins.optimal.arrays.iteration import FASTEST, PolicyIteration, SolvedPolicy

_MOST_REWARDS = 100
_MOST_DECAY = 1.5
"""The first horizon lets x fall by no greater exponent."""


class Optimum(NamedTuple):
    """The outcome of a search."""

    policy: SolvedPolicy
    reward: np.ndarray
    """The one for which it is best."""
    gap: float
    """No policy is better by more than this share."""


@dataclass(frozen=True)
class KeyRate:
    """The highest secret key rate.

    The secret fraction is convex in the mean x and z. So the best policy is also the best for the
    tangent plane at its own means. A plane with the gain g shows that every policy has a mean wait
    T >= plane(x, z) / g. These bounds enclose a polytope in (x, z, T), and no policy beats its best
    corner. The next plane is the tangent there, which either cuts that corner off or attains it.
    """

    def merit(self, mean: float, link: mq.Correlations) -> float:
        """Return what is to be made greatest."""
        return link.secret_fraction / mean

    def first_horizon(self, undecayed: float, unit_decay: np.ndarray) -> float:
        """Return the storage at which a link gives no key, and so no tangent rewards it."""
        storages = np.linspace(0, _MOST_DECAY / unit_decay[0], 1000)
        for storage in storages:
            x, z = undecayed * np.exp(-storage * unit_decay)
            if not mq.Correlations(x, x, z).secret_fraction:
                break
        return float(storage)

    def elasticity(self, reward: np.ndarray, link: mq.Correlations) -> np.ndarray:
        """Return the relative change of the best merit with x and with z."""
        return reward[1:] / (link.secret_fraction or 1e-9)

    def search(
        self, iteration: PolicyIteration, tolerance: float, reward: np.ndarray | None = None
    ) -> Optimum:
        """Return the best policy, beginning with a `reward` if one is known."""
        model = iteration.problem.model
        top, noise = iteration.known[0].link.x, model.noise
        if reward is None:
            x = top - 0.4 * max(0, top - 0.78)  # a key needs 0.78, if x and z are alike
            reward = tangent(mq.Correlations(x, x, x if noise.depolarises else top))
        unit = iteration.best_for(reward).mean
        # Rows b with b @ (x, z, T / unit, 1) <= 0.
        bounds = [(-1, 0, 0, 0), (1, -1, 0, 0), (0, 1, 0, -top), (0, 0, -1, 1 / unit)]
        bounds += [(-1, 1, 0, 0)] * (not noise.dephases) + [(0, -1, 0, top)] * (
            not noise.depolarises
        )
        polytope = _Polytope(bounds)
        for tried in range(_MOST_REWARDS):
            gain = iteration.best_for(reward).gain(reward)
            polytope.cut((reward[1], reward[2], -gain * unit, reward[0]))
            corners = [(t * unit, _link(x, z)) for x, z, t in polytope.corners.tolist()]
            corner = max(corners, key=lambda corner: self.merit(*corner))
            best = max(iteration.known, key=lambda policy: self.merit(policy.mean, policy.link))
            gap = self.merit(*corner) / self.merit(best.mean, best.link) - 1
            reward, last = tangent(corner[1]), reward
            if gap <= tolerance or np.array_equal(reward, last):
                break
            if tried == 3 and gap > 1:  # tangents alone are slow to rule out a very short wait
                reward = FASTEST
        return Optimum(best, tangent(best.link), max(gap, 0))

    def refine(
        self,
        iteration: PolicyIteration,
        reward: np.ndarray,
        link: mq.Correlations,
        effect: float,
        margin: float,
    ) -> Optimum:
        """Return the best policy on a finer grid, given a coarser one's reward and link."""
        reward = tangent(link) if link.secret_fraction else reward
        return Optimum(iteration.best_for(reward), reward, 0)


def tangent(link: mq.Correlations) -> np.ndarray:
    """Return the reward that touches the secret fraction at a link."""
    x, z = np.minimum([link.x, link.z], 1 - 1e-12)  # at 1 the slope is infinite
    slopes = np.arctanh([x, z]) / math.log(2)
    return np.array([mq.Correlations(x, x, z).secret_fraction - slopes @ (x, z), *slopes])


def _link(x: float, z: float) -> mq.Correlations:
    return mq.Correlations(min(x, 1), min(x, 1), min(z, 1))


class _Polytope:
    """The points v in three dimensions with b @ (v, 1) <= 0 for each bound b."""

    def __init__(self, bounds: list) -> None:
        self.bounds, self.corners = np.empty((0, 4)), np.empty((0, 3))
        for bound in bounds:
            self.cut(bound)

    def cut(self, bound: tuple[float, ...]) -> None:
        """Add a bound. The new corners lie where it meets two others."""
        count, self.bounds = len(self.bounds), np.vstack([self.bounds, bound])
        triples = [(*pair, count) for pair in combinations(range(count), 2)]
        planes = self.bounds[np.array(triples, int).reshape(-1, 3)]
        planes = planes[np.linalg.det(planes[..., :3]) != 0]
        met = np.linalg.solve(planes[..., :3], -planes[..., 3:])[..., 0]
        points = np.vstack([self.corners, met])
        terms = self.bounds[:, None] * np.column_stack([points, np.ones(len(points))])
        self.corners = points[
            (terms.sum(axis=2) <= 1e-12 * abs(terms).sum(axis=2) + 1e-15).all(axis=0)
        ]


@dataclass(frozen=True)
class Quickest:
    """The least mean wait with a mean Werner parameter of at least `werner`.

    A delivery with the parameter w earns 1 + m (w - werner). A policy that meets the bound earns at
    least 1 / T, so the gain g shows that it has T >= 1 / g. The search is for the multiplier m at
    which the best policy passes from too poor to good enough.
    """

    werner: float

    def merit(self, mean: float, link: mq.Correlations) -> float:
        """Return what is to be made greatest."""
        return 1 / mean

    def is_met(self, link: mq.Correlations) -> bool:
        """Whether a mean link meets the bound, but for rounding."""
        return link.werner >= self.werner - 1e-14

    def first_horizon(self, undecayed: float, unit_decay: np.ndarray) -> float:
        """Return a little over twice the storage at which a link passes the bound."""
        decay = max(0, math.log(undecayed / self.werner)) * 2.2 / (unit_decay @ (2 / 3, 1 / 3))
        return float(min(decay, _MOST_DECAY / unit_decay[0]))

    def elasticity(self, reward: np.ndarray, link: mq.Correlations) -> np.ndarray:
        """Return the relative change of the best merit with x and with z."""
        return reward[1:]

    def search(
        self, iteration: PolicyIteration, tolerance: float, reward: np.ndarray | None = None
    ) -> Optimum:
        """Return the best policy found, beginning with a `reward` if one is known."""
        safe = iteration.known[0]
        margin = max(safe.link.werner - self.werner, 1e-6)
        multiplier, factor = (1 / margin, 2.0) if reward is None else (reward[1:].sum(), 1.1)
        good: SolvedPolicy | None = None
        poor: SolvedPolicy | None = None
        least_gain = math.inf
        for _ in range(_MOST_REWARDS):
            plane = FASTEST + multiplier * np.array([-self.werner, 2 / 3, 1 / 3])
            policy = iteration.best_for(plane)
            gain = policy.gain(plane)
            least_gain = min(least_gain, gain)
            settled = good and poor and gain <= good.gain(plane) * (1 + tolerance)
            good, poor = (policy, poor) if self.is_met(policy.link) else (good, policy)
            if settled or (good and least_gain * good.mean <= 1 + tolerance):
                break
            if good and poor:  # try where both earn the same
                excess = [(x.link.werner - self.werner) / x.mean for x in (good, poor)]
                multiplier = (1 / poor.mean - 1 / good.mean) / (excess[0] - excess[1])
            elif multiplier > 1e9:
                good = safe
            else:
                multiplier, factor = multiplier / factor if good else multiplier * factor, factor**2
        best = max(iteration.known, key=lambda policy: self.is_met(policy.link) / policy.mean)
        if poor and least_gain * best.mean > 1 + tolerance:
            best = self._between(iteration, best, poor)
        return Optimum(best, plane, max(0, least_gain * best.mean - 1))

    def refine(
        self,
        iteration: PolicyIteration,
        reward: np.ndarray,
        link: mq.Correlations,
        effect: float,
        margin: float,
    ) -> Optimum:
        """Return the best policy on a finer grid, given a coarser one's reward and link.

        The true Werner parameter is the grid's plus `effect`, give or take `margin`.
        """
        werner = min(self.werner - effect + margin, iteration.known[0].link.werner)
        found = Quickest(werner).search(iteration, 1e-4, reward)
        return found._replace(gap=found.gap + margin * found.reward[1:].sum())

    def _between(
        self, iteration: PolicyIteration, good: SolvedPolicy, poor: SolvedPolicy
    ) -> SolvedPolicy:
        """Take over as many of a quicker policy's actions as the bound allows."""
        reached = iteration.reached(poor)
        differing = reached[good.actions[reached] != poor.actions[reached]]
        best, low, high = good, 0, len(differing)
        while high - low > 1:
            middle, actions = (low + high) // 2, good.actions.copy()
            actions[differing[:middle]] = poor.actions[differing[:middle]]
            policy = iteration.solved(actions)
            is_met = policy.totals[0, 1] > 0 and self.is_met(policy.link)
            low, high = (middle, high) if is_met else (low, middle)
            best = policy if is_met and policy.mean < best.mean else best
        return best


Goal = KeyRate | Quickest
