"""Policy iteration for the most reward per step, where only deliveries are rewarded.

The run starts afresh whenever it has no links. Under a policy, let t(s) be the mean time from the
state s until then, and r(s) the mean reward. The reward per step is g = r(0) / t(0), and the state
is worth r(s) - g t(s). Only the states that wait enter the linear system, and they are few. So the
cost depends on the number of states, and not on the length of the wait.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

import markovq as mq
from markovq_plugins.optimal.arrays.problem import WAIT, DecisionProblem, Matrix
from markovq_plugins.optimal.renewal import totals_until_restart

FASTEST = np.array([1.0, 0, 0])
"""The reward that counts deliveries."""
_TIE = 1e-12
_MOST_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class SolvedPolicy:
    """An action for each state, and what follows from them."""

    actions: np.ndarray
    waiting: np.ndarray
    """The states that wait."""
    totals: np.ndarray
    """For each of these, until the run starts afresh: the steps, the deliveries, their x and z."""

    @property
    def mean(self) -> float:
        """The mean waiting time."""
        return float(self.totals[0, 0] / self.totals[0, 1])

    @cached_property
    def link(self) -> mq.Correlations:
        """The mean of the delivered links."""
        x, z = np.minimum(self.totals[0, 2:] / self.totals[0, 1], 1).tolist()
        return mq.Correlations(x, x, z)

    @property
    def rounding(self) -> float:
        """The share of the gain that may be lost in choices too close to tell apart."""
        return _TIE * (100 + float(self.totals[:, 0].max()))

    def gain(self, reward: np.ndarray) -> float:
        """Return the reward per step, if a delivery earns ``reward @ (1, x, z)``."""
        return float(self.totals[0, 1:] @ reward / self.totals[0, 0])


class PolicyIteration:
    """Finds the best policy for one reward after another, each from the best known so far.

    `tick` is called after each policy that is solved.
    """

    def __init__(self, problem: DecisionProblem, tick: Callable[[], None] = lambda: None) -> None:
        self.problem, self._tick = problem, tick
        self.known = [self.solved(problem.first_actions())]
        """The policies found, after that of the problem's `first_actions`."""
        if not self.known[0].totals[0, 1] > 1e-280:
            raise mq.AccuracyError(
                "The chance of a delivery is too small for floats. Raise p or a."
            )

    def best_for(self, reward: np.ndarray) -> SolvedPolicy:
        """Return the policy that earns the most per step. A link never stored must earn above 0."""
        policy = max(self.known, key=lambda policy: policy.gain(reward))
        for _ in range(_MOST_ROUNDS):
            if (actions := self._improved(policy, reward)) is None:
                self.known += [policy] * (policy not in self.known)
                return policy
            policy = self.solved(actions)
        raise mq.AccuracyError(
            "Policy iteration did not settle: the choices are too close for floats."
        )

    def solved(self, actions: np.ndarray) -> SolvedPolicy:
        """Return the policy of these actions."""
        problem, waiting = self.problem, np.flatnonzero(actions == WAIT)
        moves = problem.step[0][waiting]
        for factor in [*problem.step[1:], *[self._chosen(actions)] * problem.model.segments]:
            moves = moves @ factor
        source = np.arange(len(waiting)).repeat(np.diff(moves.indptr))
        earned = np.ones((len(waiting), 4))
        for index in (1, 2, 3):
            column = moves.indices == problem.forbidden + index
            earned[:, index] = np.bincount(source[column], moves.data[column], len(waiting))
        # A delivery leaves no links. Its x and z are no moves.
        moved = moves.indices <= problem.forbidden + 1
        target = waiting.searchsorted(moves.indices[moved]) % len(waiting)
        totals = totals_until_restart(source[moved], target, moves.data[moved], earned)
        self._tick()
        return SolvedPolicy(actions, waiting, totals)

    def allowed(self, actions: np.ndarray) -> np.ndarray:
        """Return whether each state's action is allowed."""
        forbidden = np.arange(self.problem.width) == self.problem.forbidden
        waits, acts = self._before_step(1.0 * forbidden), self._chosen(actions) @ forbidden
        return np.where(actions == WAIT, waits[:-4], acts[:-4]) == 0

    def reached(self, policy: SolvedPolicy) -> np.ndarray:
        """Return the states of the swap phase that a run can be in."""
        problem, waiting = self.problem, policy.waiting
        shape, places = (problem.width, problem.width), (waiting, waiting)
        steps = sparse.csr_array((np.ones(len(waiting)), places), shape)
        for factor in problem.step:
            steps = steps @ factor
        states = breadth_first_order(steps + self._chosen(policy.actions), 0)[0]
        return np.sort(states[states < problem.forbidden])

    def _improved(self, policy: SolvedPolicy, reward: np.ndarray) -> np.ndarray | None:
        """Return better actions, or None if there are none."""
        gain = policy.gain(reward)
        worth = np.full(self.problem.width, -np.inf)
        worth[policy.waiting] = policy.totals @ np.append(-gain, reward)
        for _ in self._offers(worth, reward):
            pass
        worth = self._before_step(worth) - gain
        actions, gains = np.zeros_like(policy.actions), False
        for here, offers in self._offers(worth, reward):
            good = worth[here] - _TIE * (abs(worth[here]) + gain * policy.totals[:, 0].max())
            gains = gains or (offers[policy.actions[here], np.arange(len(good))] < good).any()
            for action, offer in enumerate(offers):  # ties always go one way, for a simple rule
                actions[here][offer >= good] = action
        return actions if gains else None

    def _offers(self, worth: np.ndarray, reward: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Raise `worth` from that of waiting to that of the best action, by number of links.

        Yield the states, and the worth of each of their actions.
        """
        worth[0], worth[-3:] = 0, reward
        for here, choices in self.problem.choices:
            offers = (choices @ worth).reshape(-1, here.stop - here.start)
            worth[here] = offers.max(axis=0)
            yield here, offers

    def _before_step(self, values: np.ndarray) -> np.ndarray:
        for factor in reversed(self.problem.step):
            values = factor @ values
        return values

    def _chosen(self, actions: np.ndarray) -> Matrix:
        """Return the matrix of each state's own action."""
        blocks = []
        for here, choices in self.problem.choices:
            size = here.stop - here.start
            blocks.append(choices[actions[here].astype(np.int32) * size + np.arange(size)])
        return sparse.vstack([self.problem.fixed[0], *blocks, self.problem.fixed[1]], format="csr")
