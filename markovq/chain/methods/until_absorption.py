"""The questions about a whole run: how long it takes, how it ends, and what it collects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from markovq.chain import queries
from markovq.chain.methods.contents import Contents
from markovq.chain.states import State
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.distribution.base import Distribution


class UntilAbsorption(Contents):
    """The methods that follow a run to its end."""

    def absorption_time(self, start: Any = None, given: Any = None) -> Distribution:
        """Return the distribution of the time until the chain absorbs.

        Parameters
        ----------
        start
            A state, or `{state: probability}`. By default, the chain's own start.
        given
            Count only the runs that end in these absorbing states or labels.

        Returns
        -------
        Distribution
            Where absorption is not certain, its mean is infinite. Its probabilities and quantiles
            need durations that are multiples of a common step, or continuous time.

        Raises
        ------
        MarkovqError
            If no state absorbs, or no run from the start ends in `given`.

        Examples
        --------
        >>> time = mq.Chain.from_edges([("a", "a", 0.5), ("a", "b", 0.5)]).absorption_time()
        >>> time.mean(), time.cdf(3)
        (2.0, 0.875)
        """
        return self.reward("time", start, given)

    def reward(self, name: str, start: Any = None, given: Any = None) -> Distribution:
        """Return the distribution of a reward's total over a run.

        Parameters
        ----------
        name
            One of `reward_names`, or `"time"`.
        start, given
            As in `absorption_time`.

        Returns
        -------
        Distribution
            In continuous time, a reward that accrues has only moments and a `pgf` if it also has
            losses, or amounts that are earned at jumps.

        Raises
        ------
        MarkovqError
            If there is no such reward, or no run from the start ends in `given`.

        Examples
        --------
        >>> edges = [("a", "a", 0.5, 1, {"cost": 10}), ("a", "b", 0.5)]
        >>> mq.Chain.from_edges(edges).reward("cost").pmf(20)
        0.125
        """
        return queries.questions.reward(self._chain, name, start=start, given=given)

    def absorption_probabilities(self, start: Any = None) -> dict[State, Number]:
        """Return the probability of ending in each absorbing state.

        Parameters
        ----------
        start
            A state, or `{state: probability}`. By default, the chain's own start.

        Returns
        -------
        dict
            `{state: probability}`. What these lack of one is the probability of ending in one of
            the `closed_classes`.

        Raises
        ------
        MarkovqError
            If no state absorbs.

        Examples
        --------
        >>> edges = [("new", "new", 0.5), ("new", "paid", 0.125), ("new", "left", 0.375)]
        >>> mq.Chain.from_edges(edges).absorption_probabilities()
        {'paid': 0.25, 'left': 0.75}
        """
        return queries.questions.absorption_probabilities(self._chain, start=start)

    def hitting_probability(self, target: Any, start: Any = None) -> Number:
        """Return the probability of ever being in a state of `target`, the start included.

        Parameters
        ----------
        target
            A state, a label, a function of the state, or a list of these. They need not absorb.
        start
            A state, or `{state: probability}`. By default, the chain's own start.

        Returns
        -------
        number

        Raises
        ------
        MarkovqError
            If a name is neither a state nor a label.

        Examples
        --------
        >>> edges = [("new", "trial", 0.25), ("new", "left", 0.75), ("trial", "left", 1)]
        >>> mq.Chain.from_edges(edges).hitting_probability("trial")
        0.25
        """
        return queries.questions.hitting_probability(self._chain, target, start=start)

    def mean_absorption_times(self, given: Any = None) -> dict[State, Number]:
        """Return the mean time to absorption from each state.

        Parameters
        ----------
        given
            Count only the runs that end in these absorbing states or labels.

        Returns
        -------
        dict
            `{state: mean}`, with `inf` where absorption is not certain. States from which no run
            ends in `given` are left out.

        Raises
        ------
        MarkovqError
            If no state absorbs, or `given` names none that does.

        Examples
        --------
        >>> edges = [("new", "trial", 0.5), ("new", "left", 0.5), ("trial", "paid", 1)]
        >>> chain = mq.Chain.from_edges(edges)
        >>> chain.mean_absorption_times()
        {'new': 1.5, 'trial': 1.0, 'left': 0.0, 'paid': 0.0}
        >>> chain.mean_absorption_times(given="paid")
        {'new': 2.0, 'trial': 1.0, 'paid': 0.0}
        """
        return queries.every_start.mean_absorption_times(self._chain, given)

    def mean_rewards(self, name: str, given: Any = None) -> dict[State, Number]:
        """Return the mean total of a reward from each state.

        Parameters
        ----------
        name
            One of `reward_names`, or `"time"`.
        given
            As in `mean_absorption_times`.

        Returns
        -------
        dict
            `{state: mean}`. It is infinite where a run may collect the reward for ever.

        Raises
        ------
        MarkovqError
            If there is no such reward, or a run may both gain and lose for ever.

        Examples
        --------
        >>> edges = [("a", "a", 0.5, 1, {"cost": 10}), ("a", "b", 0.5)]
        >>> mq.Chain.from_edges(edges).mean_rewards("cost")
        {'a': 10.0, 'b': 0.0}
        """
        return queries.every_start.mean_rewards(self._chain, name, given)

    def expected_visits(self, start: Any = None) -> dict[State, Number]:
        """Return the mean number of visits to each state that does not absorb, the start's too.

        Parameters
        ----------
        start
            A state, or `{state: probability}`. By default, the chain's own start.

        Returns
        -------
        dict
            `{state: mean}`, with `inf` in a closed class that can be reached.

        Examples
        --------
        >>> mq.Chain.from_edges([("a", "a", 0.75), ("a", "b", 0.25)]).expected_visits()
        {'a': 4.0}
        """
        return queries.questions.expected_visits(self._chain, start=start)

    def fundamental_matrix(self) -> Any:
        """Return N = (I - Q)^-1, where `N[i, j]` is the mean number of visits to j from i.

        Returns
        -------
        matrix
            A NumPy array, or for formulas a SymPy `Matrix`. Its rows and columns are the states
            that do not absorb, in the order of `states`.

        Raises
        ------
        TooLargeError
            If it would have more entries than the limit `edges`.

        Examples
        --------
        >>> mq.Chain.from_edges([("a", "a", 0.75), ("a", "b", 0.25)]).fundamental_matrix()
        array([[4.]])
        """
        return queries.every_start.fundamental_matrix(self._chain)

    def covariance(self, name: str, other: str, start: Any = None) -> Number:
        """Return the covariance of the totals of two rewards.

        Parameters
        ----------
        name, other
            Each is one of `reward_names`, or `"time"` for the durations.
        start
            A state, or `{state: probability}`. By default, the chain's own start.

        Returns
        -------
        number

        Raises
        ------
        MarkovqError
            If there is no such reward, or one of the totals may be infinite.

        Examples
        --------
        >>> edges = [("a", "a", 0.5, 1, {"cost": 10}), ("a", "b", 0.5)]
        >>> mq.Chain.from_edges(edges).covariance("time", "cost")
        20.0
        """
        return queries.questions.covariance(self._chain, name, other, start=start)

    def pgf(self, /, **variables: Number) -> Number:
        """Return the joint generating function of totals: `pgf(time=t, cost=v)` is E[t^T v^C].

        Parameters
        ----------
        **variables
            A number or a symbol for `time`, and for each reward that is to count.

        Returns
        -------
        number

        Raises
        ------
        MarkovqError
            If there is no such reward, or the series diverges at that point.

        Examples
        --------
        >>> round(mq.Chain.from_edges([("a", "a", 0.5), ("a", "b", 0.5)]).pgf(time=0.4), 9)
        0.25
        """
        return queries.questions.pgf(self._chain, **variables)

    def closed_classes(self) -> list[frozenset[State]]:
        """Return the sets of several states that the chain never leaves once it has entered.

        Returns
        -------
        list of frozenset
            In the order of their first states. Absorbing states are not among them.

        Examples
        --------
        >>> mq.Chain.from_edges([(0, 1, 1), (1, 2, 1), (2, 1, 1)]).closed_classes()
        [frozenset({1, 2})]
        """
        return queries.questions.closed_classes(self._chain)
