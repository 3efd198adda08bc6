"""The questions about what an answer depends on, how sure it is, and the whole report."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain import queries
from markovq.chain.methods.contents import Contents
from markovq.chain.states import State, is_collection
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.chain.chain import Chain
    from markovq.chain.queries.analysis import Analysis
    from markovq.chain.queries.sensitivities import Sensitivities


class Analysing(Contents):
    """The methods for sensitivities, attribution, intervals and the report."""

    def sensitivities(
        self, reward: str = "time", *, target: Any = None, start: Any = None
    ) -> Sensitivities:
        """Return the derivative of a mean total, or of the chance of a target, by every edge.

        In discrete time it is by the edge's probability, while the state's other edges shrink in
        proportion. An edge of probability 1 has no others, and gets 0. In continuous time it is by
        the edge's rate, while all other rates stay. A state whose edges take no time, or unequal
        times, has no rates, and counts as in discrete time. Parallel edges count as one.

        All the derivatives together cost two linear solves, and a few more in a very slow chain.

        Parameters
        ----------
        reward
            One of `reward_names`, or `"time"`.
        target
            A state, a label, a function of the state, or a list or set of these. The derivatives
            are then those of its `hitting_probability`.
        start
            A state, or `{state: probability}`. By default, the chain's own start.

        Returns
        -------
        Sensitivities
            A dict `{(source, target): derivative}`, the largest in size first, with a `table` and
            a `plot`. Its states are those of `states`, with their period or history.

        Raises
        ------
        MarkovqError
            If the mean is infinite, or both a reward and a target are given.

        Examples
        --------
        >>> rates = [("both", "one", 2), ("one", "both", 10), ("one", "none", 1)]
        >>> print(mq.Chain.from_edges(rates, continuous=True).sensitivities().table())
        from  to    rate  derivative  elasticity
        one   none  1     -6          -0.9230769
        both  one   2     -2.75       -0.8461538
        one   both  10    0.5         0.7692308
        """
        return queries.sensitivities.sensitivities(self._chain, reward, target, start)

    def removal_effects(self, target: Any, start: Any = None) -> dict[State, Number]:
        """Return the share of the target's probability that would be lost without each state.

        Without a state, every run that enters it fails. So its effect is the probability that a run
        passed through it, given that the run reached the target. The work grows with the square of
        the number of states that can all reach each other.

        Parameters
        ----------
        target
            A state, a label, a function of the state, or a list or set of these.
        start
            A state, or `{state: probability}`. By default, the chain's own start.

        Returns
        -------
        dict
            `{state: effect}` for each state that neither absorbs nor is in the target.

        Raises
        ------
        MarkovqError
            If no run from the start reaches the target.
        TooLargeError
            If tens of thousands of states can all reach each other.

        Examples
        --------
        >>> paths = [["ad", "shop", "paid"], ["mail", "shop", "paid"]]
        >>> mq.Chain.from_sequences(paths).removal_effects("paid")
        {'ad': 0.5, 'shop': 1.0, 'mail': 0.5}
        """
        return queries.attribution.effects_and_shares(self._chain, target, start)[0]

    def attribution(self, target: Any, start: Any = None) -> dict[State, Number]:
        """Share out the credit for a target, in proportion to the states' removal effects.

        Parameters
        ----------
        target, start
            As in `removal_effects`.

        Returns
        -------
        dict
            `{state: share}`. The shares sum to one, unless all the effects are zero. A state that
            is called `start` or `(start)`, and that nothing leads to, is left out.

        Raises
        ------
        MarkovqError
            Where `removal_effects` does.

        Examples
        --------
        >>> paths = [["ad", "shop", "paid"], ["mail", "shop", "paid"]]
        >>> mq.Chain.from_sequences(paths).attribution("paid")
        {'ad': 0.25, 'shop': 0.5, 'mail': 0.25}
        """
        return queries.attribution.effects_and_shares(self._chain, target, start)[1]

    def interval(
        self,
        question: Callable[[Chain], Any],
        level: float = 0.95,
        rng: int | np.random.Generator | None = None,
        *,
        rounds: int = 1_000,
    ) -> tuple[Any, Any]:
        """Return a bootstrap interval for any answer of a chain that was made from observations.

        Each round gives every observed path, or every counted move, a new random weight, and puts
        the question to the chain estimated from those (the Bayesian bootstrap). That chain has the
        same states and edges, in floats. So a move that was never seen adds no uncertainty.

        The interval covers the chance in the sample, and not a wrong model. From a few dozen paths
        it tends to be a little too narrow. A 95% interval for a probability holds the true value in
        about 95% of samples if the move is expected three times or more, but in only 62% if it is
        expected once. A start that was estimated is resampled too. Durations and rewards that you
        gave are not. Counts whose rows all sum to about 100 bring a warning, since they may be
        percentages.

        Parameters
        ----------
        question
            A function of a chain. It returns a number, or a dict, list or array of them.
        level
            The share of the rounds' answers that the interval holds.
        rng
            A seed or a NumPy generator. Without one, every call gives the same interval.
        rounds
            The number of resamples.

        Returns
        -------
        low, high
            Each in the form of the answer.

        Raises
        ------
        MarkovqError
            If the chain was not made from paths, a log, or whole counts with `normalize=True`.
            `absorb_at` and `without` keep the observations; other changes and files do not.

        Examples
        --------
        >>> counts = [("trial", "paid", 300), ("trial", "left", 900)]
        >>> chain = mq.Chain.from_edges(counts, normalize=True)
        >>> low, high = chain.interval(lambda c: c.hitting_probability("paid"), rounds=200)
        >>> 0.22 < low < 0.25 < high < 0.28
        True
        """
        return queries.intervals.interval(self._chain, question, level, rng, rounds)

    def analyze(
        self,
        start: Any = None,
        *,
        target: Any = None,
        given: Any = None,
        within: Number | None = None,
        at: Number | Iterable[Number] = (),
        horizon: Number | None = None,
        discount: Number = 0,
        long_run: bool = False,
        removal_effects: Any = None,
        all_starts: bool = False,
        quantiles: Iterable[float] | None = None,
        intervals: bool = False,
        level: float = 0.95,
        rng: int | np.random.Generator | None = None,
        rounds: int | None = None,
        half_cycle: bool = False,
        sensitivities: bool = False,
    ) -> Analysis:
        """Return all that `markovq analyze` reports: how long a run takes, and where it ends.

        A chain in which no state absorbs gets its long-run shares instead. A standard deviation or
        a quantile that cannot be computed is `None`, with a warning. Long tables are cut to their
        ten largest rows, and the mean time to each outcome is given for up to 50,000 edges.

        Parameters
        ----------
        start
            A state, or `{state: probability}`. By default, the chain's own start.
        target
            Also stop at these states or labels, and report on reaching them.
        given
            For the time and the rewards of a whole run, count only the runs that end there.
            The further answers still cover all runs.
        within
            Add the chance of each outcome within this time, also from each of up to 100 starts.
        at
            Add `state_probabilities` at this time, or these.
        horizon, discount, half_cycle
            Add `mean_reward` of the time and of each reward, with these arguments.
        long_run
            Add `stationary_distribution`.
        removal_effects
            Add `removal_effects` and `attribution` for this target.
        sensitivities
            Add `sensitivities` of the chances of `target` and `given`, of the mean time, and of
            each reward's mean.
        all_starts
            Add the results from every start state, which a small chain gets anyway.
        quantiles
            The levels of the time's quantiles. By default 0.5, 0.9 and 0.99, if they are cheap.
        intervals, level, rng
            Add an `interval`, at this level and with this seed, to the means and probabilities.
        rounds
            The number of resamples. By default 1,000, or more if the level needs it.

        Returns
        -------
        Analysis
            It prints as tables, shows as a report in a notebook, and is a mapping of its values.

        Raises
        ------
        MarkovqError
            Where the method behind one of the questions does.

        Examples
        --------
        >>> weather = mq.Chain.from_matrix([[0.9, 0.1], [0.3, 0.7]], ["calm", "gusty"])
        >>> weather.analyze(at=1)
        2 states (0 absorbing), 4 edges
        Start: calm
        ...
        Share of each state
          state  step 1
          calm   0.9
          gusty  0.1
        <BLANKLINE>
        Long-run share of the time
          state  share
          calm   0.75
          gusty  0.25
        """
        from markovq.chain.queries.analysis import Analysis, Request

        request = Request(
            start=start,
            target=target,
            given=given,
            within=within,
            at=_listed(at),
            horizon=horizon,
            discount=discount,
            long_run=long_run,
            removal_effects=removal_effects,
            all_starts=all_starts,
            quantiles=None if quantiles is None else _listed(quantiles),
            intervals=intervals,
            level=level,
            rng=rng,
            rounds=rounds,
            half_cycle=half_cycle,
            sensitivities=sensitivities,
        )
        return Analysis(self._chain, request)


def _listed(values: Any) -> list[Any]:
    values = values.tolist() if hasattr(values, "tolist") else values
    return list(values) if is_collection(values) else [values]
