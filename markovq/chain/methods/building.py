"""The ways to make a chain from its probabilities or rates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

from markovq.chain.build.edge_lists import describe_edges
from markovq.chain.build.matrices import describe_matrix
from markovq.chain.build.observations import counts_in
from markovq.chain.build.rates import describe_rates
from markovq.chain.methods.contents import Contents
from markovq.chain.own_names import OwnNames
from markovq.chain.states import State
from markovq.chain.validation import Description, as_states, check_size, validated
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.kinds import Number


class Building(Contents):
    """The constructors that take edges, a function, a matrix or arrays."""

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]],
        start: Any = None,
        *,
        labels: Mapping[str, Any] | None = None,
        holding: str = "fixed",
        accruing: Iterable[str] = (),
        normalize: bool = False,
        continuous: bool = False,
    ) -> Self:
        """Make a chain from a list of edges.

        States are ordered as they first appear. Edges that agree in their ends, duration and
        rewards add up, and one of probability 0 is dropped.

        Parameters
        ----------
        edges
            Tuples `(u, v, probability)`, optionally followed by a duration, by the edge's rewards
            as `{name: value}`, or by both. Or a pandas or polars frame with the columns `from`,
            `to` and `probability`, optionally `duration`, and one column for each reward.
        start
            A state, or `{state: probability}`. By default, the first state that does not absorb.
        labels
            `{name: states}`, or a function of the state in place of the states.
        holding
            `"fixed"`, or `"exponential"` to make each duration the mean of an exponential wait.
        accruing
            The rewards that grow evenly during such a wait. An edge holds the mean gain or, with
            `continuous`, the gain for each unit of time. Other rewards are earned at the jump.
        normalize
            Rescale each state's values to sum to one. Whole numbers are then remembered as counts.
        continuous
            The numbers are rates, and time is continuous. The edges then have no durations, and a
            frame's column may be called `rate`.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If an edge is malformed, or a state's probabilities do not sum to one.

        Examples
        --------
        >>> mq.Chain.from_edges([("new", "new", 0.75), ("new", "paid", 0.25, 3, {"cost": 10})])
        <Chain: 2 states (1 absorbing), 2 edges>
        >>> mq.Chain.from_edges([("up", "down", 0.002)], continuous=True).absorption_time().mean()
        500.0
        """
        description = describe_edges(edges, rates=continuous)
        description.holding, description.accruing = holding, accruing
        description = describe_rates(description) if continuous else description
        return cls._described(named(description, start, labels), normalize)

    @classmethod
    def from_function(
        cls,
        moves: Callable[[Any], Any],
        start: Any,
        *,
        continuous: bool = False,
        labels: Mapping[str, Any] | None = None,
        accruing: Iterable[str] = (),
        normalize: bool = False,
    ) -> Self:
        """Make a chain from a function that gives the moves out of a state.

        The chain has every state that can be reached from the start, in the order of a
        breadth-first search. States are any hashables, such as numbers or tuples.

        Parameters
        ----------
        moves
            Given a state, it returns `{target: probability}`, or yields `(target, probability)` or
            `(target, probability, {reward: amount})`. Repeated targets are separate outcomes, and
            a move of probability 0 is not followed. A state with no moves absorbs.
        start
            A state, or `{state: probability}`.
        continuous
            The numbers are rates, and time is continuous. Otherwise each move takes one step.
        labels
            `{name: function of the state}`. Each label marks the states for which that is true.
        accruing
            In continuous time, the rewards whose amounts are for each unit of time spent in the
            state. Give the same amount with each of its moves. Others are earned at the move.
        normalize
            Rescale each state's values to sum to one.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If a move is malformed, a target is not hashable, or a state's probabilities do not sum
            to one. The message names the state.
        TooLargeError
            If the search passes the limit on states or edges, as it does if it never ends.

        Examples
        --------
        >>> def bet(coins):
        ...     return {coins - 1: 0.5, coins + 1: 0.5} if 0 < coins < 4 else {}
        >>> game = mq.Chain.from_function(bet, 1, labels={"won": lambda coins: coins == 4})
        >>> round(game.absorption_time().mean(), 9), round(game.hitting_probability("won"), 9)
        (3.0, 0.25)
        """
        from markovq.chain.build.functions import describe_function

        description = describe_function(moves, start)
        description.accruing = accruing
        description = describe_rates(description) if continuous else description
        return cls._described(named(description, None, labels), normalize)

    @classmethod
    def from_matrix(
        cls,
        P: Any,
        states: Iterable[State] | None = None,
        start: Any = None,
        *,
        labels: Mapping[str, Any] | None = None,
        normalize: bool = False,
    ) -> Self:
        """Make a chain in which `P[i][j]` is the probability of a step from state i to state j.

        Parameters
        ----------
        P
            A list of rows, a NumPy array, a SciPy sparse matrix, a SymPy matrix, or a pandas or
            polars frame. A frame brings its own names, and its columns are matched to its rows by
            name. A state with only a column absorbs, as does one whose row is zero. An axis with
            pandas' default labels takes the other's names. A polars frame has the rows' names in
            its first column, or else its rows are in the order of its columns.
        states
            The names of the rows; by default 0, 1, 2 and so on. A frame's row or column with a
            name such as `Total` is refused as a margin, unless it is listed here.
        start, labels, normalize
            As in `from_edges`.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If a row does not sum to one, or a frame has totals or can be matched in two ways.

        Examples
        --------
        >>> mq.Chain.from_matrix([[0.5, 0.5], [0, 1]], ["tails", "heads"]).mean_absorption_times()
        {'tails': 2.0, 'heads': 0.0}
        """
        description = describe_matrix(P, states, normalize)
        return cls._described(named(description, start, labels), normalize)

    @classmethod
    def from_generator(
        cls,
        Q: Any,
        states: Iterable[State] | None = None,
        start: Any = None,
        *,
        labels: Mapping[str, Any] | None = None,
        normalize: bool = False,
    ) -> Self:
        """Make a continuous-time chain in which `Q[i][j]` is the rate from state i to state j.

        The edges are the jumps, and each one's duration is the mean of the exponential wait before
        it. A state whose row is zero absorbs.

        Parameters
        ----------
        Q
            The generator, in any form that `from_matrix` takes.
        states, start, labels
            As in `from_matrix`.
        normalize
            Ignore the diagonal. Otherwise each row must sum to zero, within 1e-3 of its rates.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If a rate is negative, or a row does not sum to zero.

        Examples
        --------
        >>> mq.Chain.from_generator([[-2, 2], [0, 0]], ["up", "down"]).absorption_time().mean()
        0.5
        """
        given = describe_matrix(Q, states, normalize)
        description = describe_rates(given, "ignored" if normalize else "checked")
        return cls._described(named(description, start, labels), False)

    @classmethod
    def from_arrays(
        cls,
        source: Any,
        target: Any,
        probability: Any,
        duration: Any = None,
        *,
        states: Sequence[State] | None = None,
        start: Mapping[int, Number] | None = None,
        rewards: Mapping[str, Any] | None = None,
        labels: Mapping[str, Any] | None = None,
        holding: str = "fixed",
        accruing: Iterable[str] = (),
        normalize: bool = False,
        accrued: Mapping[str, Any] | None = None,
    ) -> Self:
        """Make a chain from arrays with one entry per edge: the fast way for millions of them.

        Here alone, states are given by their index in `states`. Edges may come in any order, and
        repeated ones add up.

        Parameters
        ----------
        source, target
            The index of the state that each edge leaves, and of the one that it enters.
        probability, duration
            A value for each edge. The durations are 1 by default.
        states
            The names; by default 0, 1, 2 and so on. A `Sequence` of your own class is not read
            until a name is needed.
        start
            `{index: probability}`.
        rewards
            `{name: value per edge}`.
        labels
            `{name: indices}`.
        holding, accruing, normalize
            As in `from_edges`.
        accrued
            `{name: value per edge}`. For a reward that is earned both at jumps and over time, the
            part of each edge's mean that grows during the wait.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If the arrays differ in length, an index is out of range, or a state's probabilities do
            not sum to one.

        Examples
        --------
        >>> mq.Chain.from_arrays([0, 0], [0, 1], [0.75, 0.25]).absorption_time().mean()
        4.0
        """
        if start is not None and not isinstance(start, Mapping):
            raise MarkovqError(f"start is {shown(start)}; here it must be {{index: probability}}.")
        columns = source, target, probability, duration
        description = Description(*columns, states, start, rewards, labels, holding, accruing)
        description.accrued = accrued
        return cls._described(description, normalize)

    @classmethod
    def _described(cls, description: Description, normalize: bool) -> Self:
        chain = cls.__new__(cls)
        chain._take_on(description, normalize)
        return chain

    def _take_on(self, description: Description, normalize: bool) -> None:
        self._parts = validated(description, normalize)
        self._observed = counts_in(description, len(self)) if normalize else None


def named(
    description: Description, start: Any, labels: Any = None, own: OwnNames | None = None
) -> Description:
    """Add a start and labels that are given by the states' names."""
    description.states = states = as_states(description.states, 0)
    check_size(len(states), 0)
    own = own or OwnNames(states)
    if start is not None:
        description.start = own.start_indices(start, states)
    if isinstance(labels, Mapping):
        labels = {name: own.resolve(states, {}, members) for name, members in labels.items()}
    if labels is not None:
        description.labels = labels
    return description
