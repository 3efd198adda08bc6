"""The questions about given times and about the long run."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, overload

from markovq.chain import queries
from markovq.chain.methods.contents import Contents
from markovq.chain.states import State
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    import numpy as np

    from markovq.chain.queries.sampling import SamplePath


class OverTime(Contents):
    """The methods that need no absorption."""

    @overload
    def state_probabilities(
        self, time: float | Fraction, start: Any = None
    ) -> dict[State, Number]: ...

    @overload
    def state_probabilities(
        self, time: Iterable[Number], start: Any = None
    ) -> dict[Number, dict[State, Number]]: ...

    def state_probabilities(self, time: Any, start: Any = None) -> dict[Any, Any]:
        """Return the probability of being in each state at a given time.

        During an edge, the chain is in the edge's source. At the moment when an edge ends, it has
        moved on, along zero-time edges too. If every step lasts 1, a time between two steps brings
        a warning.

        In floats, a far time does not take that many steps. A large chain's probabilities are then
        accurate to about 1e-10 in all, so a far smaller one may have no correct digit.

        Parameters
        ----------
        time
            A number, 0 or more, in the unit of the durations. Or several.
        start
            A state, or `{state: probability}`. By default, the chain's own start.

        Returns
        -------
        dict
            `{state: probability}`, or for several times `{time: {state: probability}}`. They are
            floats in continuous time, and, with a warning, where fractions would be too long.

        Raises
        ------
        MarkovqError
            If the durations are symbols, or time is continuous and there are any symbols.
        TooLargeError
            If a large chain settles too slowly to be followed that far.

        Examples
        --------
        >>> coin = mq.Chain.from_matrix([[0.5, 0.5], [0, 1]], ["tails", "heads"])
        >>> coin.state_probabilities(3)
        {'tails': 0.125, 'heads': 0.875}
        >>> coin.state_probabilities([1, 1e9])
        {1: {'tails': 0.5, 'heads': 0.5}, 1000000000.0: {'tails': 0.0, 'heads': 1.0}}
        """
        return queries.horizons.state_probabilities(self._chain, time, start)

    def mean_reward(
        self,
        name: str,
        start: Any = None,
        *,
        horizon: Number | None = None,
        discount: Number = 0,
        half_cycle: bool = False,
    ) -> Number:
        """Return the mean total of a reward, up to a horizon and with a discount.

        The reward of a step that begins at time t counts if t < `horizon`, with the weight
        (1 + discount)^-t. In continuous time, t is the moment at which the reward is earned. An
        absorbing state earns nothing, and with a horizon or a discount a reward on its loop brings
        a warning. For a last state that goes on earning, use two that lead to each other.

        Parameters
        ----------
        name
            One of `reward_names`, or `"time"` for the durations, which are clipped at the horizon.
        start
            A state, or `{state: probability}`. By default, the chain's own start.
        horizon
            The time at which to stop counting. By default, never.
        discount
            The rate for each unit of time, such as 0.03. One above 1 brings a warning.
        half_cycle
            Apply the half-cycle correction, which is the trapezoid rule: the mean of the totals
            counted at the starts and at the ends of the steps, each discounted at its own time.
            It needs steps of one length, a horizon of whole steps, and a reward that belongs to
            states, which means that it is the same on all the edges out of a state.

        Returns
        -------
        number
            A fraction or a formula if the chain and the discount are, and the answer is rational.
            Fractions that would grow too long become floats, with a warning.

        Raises
        ------
        MarkovqError
            If there is no such reward, or the horizon or the discount is negative. With a horizon,
            also where `state_probabilities` does.

        Examples
        --------
        >>> edges = [("ill", "ill", 0.5, 1, {"cost": 8}), ("ill", "well", 0.5, 1, {"cost": 8})]
        >>> chain = mq.Chain.from_edges(edges)
        >>> chain.mean_reward("cost"), chain.mean_reward("cost", horizon=2)
        (16.0, 12.0)
        >>> round(chain.mean_reward("cost", discount=0.03), 2)
        15.55
        >>> chain.mean_reward("cost", half_cycle=True)
        12.0
        """
        return queries.horizons.mean_reward(self._chain, name, start, horizon, discount, half_cycle)

    def stationary_distribution(self, start: Any = None) -> dict[State, Number]:
        """Return the long-run share of the time that the chain spends in each state.

        This is an average over time, so it exists for periodic chains too. Each closed class and
        each absorbing state gets the probability that a run from `start` ends up there.

        Parameters
        ----------
        start
            A state, or `{state: probability}`. By default, the chain's own start. It matters only
            if the chain can end up in several places.

        Returns
        -------
        dict
            `{state: share}`. The shares sum to one.

        Raises
        ------
        MarkovqError
            If a run can be caught in a cycle of zero-time edges.

        Examples
        --------
        >>> shifts = mq.Chain.from_edges([("work", "rest", 1, 6), ("rest", "work", 1, 2)])
        >>> shifts.stationary_distribution()
        {'work': 0.75, 'rest': 0.25}
        """
        return queries.long_run.stationary_distribution(self._chain, start)

    def sample_paths(
        self,
        runs: int,
        start: Any = None,
        rng: int | np.random.Generator | None = None,
        *,
        horizon: Number | None = None,
    ) -> list[SamplePath]:
        """Return random runs, each from the start until it absorbs.

        Parameters
        ----------
        runs
            How many.
        start
            A state, or `{state: probability}`. By default, the chain's own start.
        rng
            A seed or a NumPy generator. Without one, each call gives other runs.
        horizon
            Also stop at this time. A run then ends with the state that it is in at that time.

        Returns
        -------
        list of SamplePath
            Each has its `states`, and the `times` at which they were entered. In continuous time
            the waits are exponential.

        Raises
        ------
        MarkovqError
            If the chain has symbols, or a run may never end and there is no horizon.
        TooLargeError
            If the runs have more steps in all than the limit `horizon`.

        Examples
        --------
        >>> shifts = mq.Chain.from_edges([("work", "rest", 1, 6), ("rest", "work", 1, 2)])
        >>> [path] = shifts.sample_paths(1, rng=0, horizon=10)
        >>> path.states, path.times
        (['work', 'rest', 'work'], [0.0, 6.0, 8.0])
        """
        return queries.sampling.sample_paths(self._chain, runs, start, rng, horizon)
