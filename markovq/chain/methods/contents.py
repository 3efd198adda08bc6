"""What a chain holds, and the views of it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from markovq.chain.build.matrices import transition_matrix
from markovq.chain.build.observations import Observations
from markovq.chain.edges import Edges
from markovq.chain.own_names import OwnNames
from markovq.chain.start import checked_start
from markovq.chain.states import LazyMapping, State, States
from markovq.chain.validation import Parts
from markovq.numeric.arrays import mask, offsets
from markovq.numeric.kinds import Kind, Number
from markovq.reports.values import counted

if TYPE_CHECKING:
    import networkx as nx

    from markovq.chain.chain import Chain

_STORED = ("_parts", "_lumped_from", "_own_names", "_observed", "_derived_from", "_read_as")


class Contents:
    """The states and edges of a chain, and what it remembers of its origin."""

    _parts: Parts
    # An older pickle lacks some of these, so each has a default.
    _lumped_from: tuple[States, np.ndarray] | None = None  # The old states, and the block of each.
    _own_names: OwnNames | None = None
    _observed: Observations | None = None
    _derived_from: tuple[Chain, str, Any] | None = None  # An estimate, a method, its input.
    _read_as: str | None = None

    @classmethod
    def _of(cls, parts: Parts) -> Self:
        chain = cls.__new__(cls)
        chain._parts = parts
        return chain

    def __len__(self) -> int:
        return len(self.states)

    def __repr__(self) -> str:
        notes = [
            f"{counted(len(self), 'state')} ({len(self._absorbing):,} absorbing)",
            counted(len(self.edges), "edge"),
            *([self.kind] if self.kind != "float" else []),
            *(["continuous time"] if self.holding == "exponential" else []),
        ]
        return f"<Chain: {', '.join(notes)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name in _STORED if (value := getattr(self, name)) is not None}

    @property
    def states(self) -> States:
        """The states as a read-only sequence, in the order of the rows of `matrix`.

        Examples
        --------
        >>> mq.Chain.from_edges([("new", "paid", 0.25), ("new", "left", 0.75)]).states
        ['new', 'paid', 'left']
        """
        return self._parts.states

    @property
    def absorbing_states(self) -> States:
        """The states that are never left, in the order of `states`.

        Examples
        --------
        >>> mq.Chain.from_edges([("new", "paid", 0.25), ("new", "left", 0.75)]).absorbing_states
        ['paid', 'left']
        """
        return self._parts.states._take(self._absorbing)

    @property
    def edges(self) -> Edges:
        """The edges as read-only arrays, in which a state is its index in `states`.

        Examples
        --------
        >>> mq.Chain.from_edges([("new", "paid", 0.25), ("new", "left", 0.75)]).edges.target
        array([1, 2])
        """
        return self._parts.edges

    @property
    def start(self) -> dict[State, Number]:
        """Where the chain starts, as `{state: probability}`.

        Examples
        --------
        >>> mq.Chain.from_sequences([["ad", "paid"], ["mail", "paid"]]).start
        {'ad': 0.5, 'mail': 0.5}
        """
        return {self.states[at]: probability for at, probability in self._start.items()}

    @property
    def labels(self) -> Mapping[str, frozenset[State]]:
        """The states that carry each label.

        Examples
        --------
        >>> mq.Chain.from_edges([("new", "paid", 1)], labels={"good": ["paid"]}).labels
        {'good': frozenset({'paid'})}
        """
        states, members = self._parts.states, list(self._label_indices.values())
        names = States(tuple(self._label_indices))
        return LazyMapping(names, lambda at: frozenset(states._take(members[at])))

    @property
    def reward_names(self) -> tuple[str, ...]:
        """The names of the rewards on the edges.

        Examples
        --------
        >>> mq.Chain.from_edges([("broken", "fixed", 1, 3, {"cost": 400})]).reward_names
        ('cost',)
        """
        return tuple(self.edges.rewards)

    @property
    def holding(self) -> str:
        """`"fixed"`, or `"exponential"` if each duration is the mean of an exponential wait.

        Examples
        --------
        >>> mq.Chain.from_generator([[-2, 2], [0, 0]]).holding
        'exponential'
        """
        return self._parts.holding

    @property
    def accruing(self) -> tuple[str, ...]:
        """The rewards that grow evenly during an exponential wait. An edge holds the mean gain.

        Examples
        --------
        >>> edges = [("down", "up", 1, 3, {"loss": 300})]
        >>> mq.Chain.from_edges(edges, holding="exponential", accruing=["loss"]).accruing
        ('loss',)
        """
        return self._parts.accruing

    @property
    def kind(self) -> Kind:
        """The kind of its numbers: `"float"`, `"exact"` or `"symbolic"`.

        Examples
        --------
        >>> mq.Chain.from_sequences([["new", "paid"]], exact=True).kind
        'exact'
        """
        return self._parts.kind

    @property
    def read_as(self) -> str | None:
        """One line that says how a table was read as this chain, or None if it came from none.

        Examples
        --------
        >>> print(mq.Chain.from_edges([("new", "paid", 1)]).read_as)
        None
        """
        return self._read_as

    @property
    def blocks(self) -> Mapping[State, frozenset[State]]:
        """The states that each state stands for: itself, unless `lump` made this chain.

        Examples
        --------
        >>> chain = mq.Chain.from_edges([("new", "paid", 0.25), ("new", "left", 0.75)])
        >>> sorted(chain.lump(keep=[]).blocks["paid"])
        ['left', 'paid']
        """
        members, order, first = self._block_members
        return LazyMapping(
            self._parts.states,
            lambda at: frozenset(members._take(order[first[at] : first[at + 1]])),
        )

    @property
    def graph(self) -> nx.DiGraph:
        """The chain as a frozen NetworkX graph with the start state first, built on first use.

        It is a `DiGraph`, or a `MultiDiGraph` if two edges join the same pair of states. Absorbing
        states have no edges. To change a chain, edit `graph.copy()` and pass that to `Chain`.

        Examples
        --------
        >>> mq.Chain.from_edges([("broken", "fixed", 1, 3)]).graph.edges["broken", "fixed"]
        {'probability': 1.0, 'duration': 3.0}
        """
        return self._graph

    def index(self, state: State) -> int:
        """Return the position of a state in `states`.

        Parameters
        ----------
        state
            One of the states.

        Returns
        -------
        int
            Its row in `matrix`, and its number in `edges`.

        Raises
        ------
        MarkovqError
            If there is no such state.

        Examples
        --------
        >>> mq.Chain.from_edges([("new", "paid", 1)]).index("paid")
        1
        """
        return self._parts.states._index(state)

    def matrix(self) -> Any:
        """Return the transition matrix, in the order of `states`. Durations play no part in it.

        Returns
        -------
        matrix
            A SciPy `csr_array` for floats, a NumPy array of `Fraction`s for fractions, and a SymPy
            `Matrix` for symbols. An absorbing state has a one on the diagonal.

        Raises
        ------
        TooLargeError
            If a dense matrix would have more entries than the limit `edges`.

        Examples
        --------
        >>> mq.Chain.from_edges([("a", "a", 0.75), ("a", "b", 0.25)]).matrix().toarray().tolist()
        [[0.75, 0.25], [0.0, 1.0]]
        """
        return transition_matrix(self._parts)

    # By index, for the rest of the package

    @property
    def _chain(self) -> Chain:
        return cast("Chain", self)

    @property
    def _start(self) -> dict[int, Number]:
        return self._parts.start

    @property
    def _label_indices(self) -> dict[str, np.ndarray]:
        return self._parts.labels

    @property
    def _own(self) -> OwnNames:
        return self._own_names or OwnNames(self._parts.states)

    def _resolve(self, target: Any) -> np.ndarray:
        return self._own.resolve(self._parts.states, self._label_indices, target)

    def _resolve_start(self, start: Any) -> dict[int, Number]:
        indices = self._own.start_indices(start, self._parts.states)
        if indices is None:
            return dict(self._start)
        return checked_start(indices, self._parts.states, self.kind)

    @cached_property
    def _absorbing(self) -> np.ndarray:
        return np.flatnonzero(~mask(self.edges.source, len(self)))

    @cached_property
    def _block_members(self) -> tuple[States, np.ndarray, np.ndarray]:
        members, block = self._lumped_from or (self._parts.states, np.arange(len(self)))
        return members, block.argsort(kind="stable"), offsets(block, len(self))

    @cached_property
    def _graph(self) -> nx.DiGraph:
        from markovq.chain.build.graphs import frozen_graph

        return frozen_graph(self._parts)
