"""The ways to make a chain from its probabilities or rates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from markovq.chain.build.edge_lists import describe_edges
from markovq.chain.build.matrices import describe_generator, describe_matrix
from markovq.chain.build.observations import counts_in
from markovq.chain.methods.contents import Contents
from markovq.chain.own_names import OwnNames
from markovq.chain.states import State
from markovq.chain.validation import Description, as_states, check_size, validated
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.kinds import Number


class Building(Contents):
    """The constructors that take edges, a matrix or arrays."""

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
    ) -> Self:
        """Make a chain from a list of edges.

        States are ordered as they first appear, and repeated edges add up.

        Parameters
        ----------
        edges
            Tuples `(u, v, probability)`, optionally followed by a duration and then by the edge's
            rewards as `{name: value}`. Or a pandas or polars frame with the columns `from`, `to`
            and `probability`, optionally `duration`, and one column for each reward.
        start
            A state, or `{state: probability}`. By default, the first state that does not absorb.
        labels
            `{name: states}`.
        holding
            `"fixed"`, or `"exponential"` to make each duration the mean of an exponential wait.
        accruing
            The rewards that grow evenly during such a wait.
        normalize
            Rescale each state's values to sum to one. Whole numbers are then remembered as counts.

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
        """
        description = describe_edges(edges)
        description.holding, description.accruing = holding, accruing
        return cls._described(named(description, start, labels), normalize)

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
            name. A state with only a column absorbs, as does one whose row is zero.
        states
            The names of the rows; by default 0, 1, 2 and so on.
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
            Ignore the diagonal.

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
        return cls._described(named(describe_generator(Q, states, normalize), start, labels), False)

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
