"""The questions about what an answer depends on, how sure it is, and the whole report."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain import queries
from markovq.chain.methods.contents import Contents
from markovq.chain.states import State
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


class Analysing(Contents):
    """The methods for attribution, intervals and the report."""

    def removal_effects(self, target: Any, start: Any = None) -> dict[State, Number]:
        """Return the share of the target's probability that would be lost without each state.

        Without a state, every run that enters it fails. So its effect is the probability that a run
        passed through it, given that the run reached the target.

        Parameters
        ----------
        target
            A state, a label, or a list or set of these.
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
        return queries.attribution.removal_effects(self._chain, target, start)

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
        return queries.attribution.attribution(self._chain, target, start)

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
