"""The chain itself: an immutable set of states and edges, and everything one can ask of it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.build.edge_lists import describe_edges, describe_sequences
from markovq.chain.build.matrices import describe_generator, describe_matrix, transition_matrix
from markovq.chain.edges import Edges
from markovq.chain.start import checked_start, start_indices
from markovq.chain.states import LazyMapping, State, States, resolve
from markovq.chain.validation import Description, Parts, as_states, check_size, validated
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.arrays import mask, offsets
from markovq.numeric.kinds import Kind, Number

if TYPE_CHECKING:
    from markovq.distribution.base import Distribution


class Chain:
    """An absorbing Markov chain, made from a NetworkX `DiGraph` or `MultiDiGraph`.

    Each edge carries `probability`, `duration` (default 1; 0 makes a zero-time edge) and optionally
    `rewards={name: value}`. Nodes are any hashables and may carry `labels`. A state with no way
    out, or only a self-loop, absorbs. The graph attribute `holding="exponential"` makes each
    duration the mean of an exponential wait, during which the rewards listed in the graph attribute
    `accruing` are earned evenly. Floats give floats, `Fraction`s give exact results, and SymPy
    symbols give formulas. A chain never changes: its methods return new ones.

    `start` is a state or a `{state: probability}` mapping. It defaults to the graph attribute
    `start`, else to the first state that does not absorb. A method's `target` or `given` is a
    state, a label's name (a state of that name wins), or a list or set of these.

    Each state's probabilities must sum to one. Sums within 1e-3 of one are rescaled, with a warning
    beyond 1e-9. Any other sum raises `MarkovqError`, unless `normalize=True` rescales it.
    """

    _parts: Parts
    _lumped_from: tuple[States, np.ndarray] | None = None  # The old states, and the block of each.

    def __init__(self, graph: Any, start: Any = None, *, normalize: bool = False) -> None:
        from markovq.chain.build.graphs import describe_graph

        description = describe_graph(graph)
        start = graph.graph.get("start") if start is None else start
        self._parts = _started(description, start, normalize)

    @classmethod
    def _of(cls, parts: Parts) -> Chain:
        chain = cls.__new__(cls)
        chain._parts = parts
        return chain

    # Other ways in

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
    ) -> Chain:
        """Make a chain from tuples `(u, v, probability)` or `(u, v, probability, duration)`.

        A fifth item gives the edge's rewards as `{name: value}`. States are ordered as they first
        appear, and repeated edges add up. `labels` maps names to states.
        """
        description = describe_edges(edges)
        description.holding, description.accruing = holding, accruing
        return cls._of(_started(description, start, normalize, labels))

    @classmethod
    def from_matrix(
        cls,
        P: Any,
        states: Iterable[State] | None = None,
        start: Any = None,
        *,
        labels: Mapping[str, Any] | None = None,
        normalize: bool = False,
    ) -> Chain:
        """Make a chain in which `P[i][j]` is the probability of a step from state i to state j.

        `P` is a list of rows, a NumPy array, a SciPy sparse matrix, a SymPy matrix or a DataFrame.
        `states` names the rows, by default 0, 1, 2 and so on. A DataFrame brings its own names:
        its columns are matched to its rows by name, and a state with only a column absorbs, as
        does one whose row is zero. Totals, and axes that can be matched in two ways, are refused.
        `labels` maps names to states.
        """
        return cls._of(_started(describe_matrix(P, states, normalize), start, normalize, labels))

    @classmethod
    def from_generator(
        cls,
        Q: Any,
        states: Iterable[State] | None = None,
        start: Any = None,
        *,
        labels: Mapping[str, Any] | None = None,
        normalize: bool = False,
    ) -> Chain:
        """Make a continuous-time chain in which `Q[i][j]` is the rate from state i to state j.

        `Q` takes the forms of `from_matrix`. Its rows must sum to zero, unless `normalize=True`
        ignores the diagonal. The edges are the jumps, and each one's duration is the mean of the
        exponential wait before it. A state whose row is zero absorbs.
        """
        return cls._of(_started(describe_generator(Q, states, normalize), start, False, labels))

    @classmethod
    def from_sequences(
        cls, paths: Iterable[Iterable[State]], start: Any = None, *, exact: bool = False
    ) -> Chain:
        """Estimate a chain from observed paths, each a list of states.

        The probability of u -> v is the share of the steps out of u that went to v, which is the
        maximum-likelihood estimate. No step is counted from one path to the next, and a state that
        was never left absorbs. With `exact=True` the shares are `Fraction`s. Unless `start` is
        given, the chain starts in each state with the share of the paths that began there.
        """
        description, observed = describe_sequences(paths, exact)
        return cls._of(_started(description, observed if start is None else start, True))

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
    ) -> Chain:
        """Make a chain from arrays with one entry per edge: the fast way for millions of them.

        Here alone, states are given by their index in `states`, which defaults to 0, 1, 2 and so
        on: in `source` and `target`, in `start` (`{index: probability}`) and in `labels`
        (`{name: indices}`). `rewards` is `{name: value per edge}`. Edges may come in any order, and
        repeated ones add up. A `Sequence` of your own class is not read until a name is needed.
        """
        if start is not None and not isinstance(start, Mapping):
            raise MarkovqError(f"start is {shown(start)}; here it must be {{index: probability}}.")
        description = Description(
            source, target, probability, duration, states, start, rewards, labels, holding, accruing
        )
        return cls._of(validated(description, normalize))

    # What it is

    def __len__(self) -> int:
        return len(self.states)

    def __repr__(self) -> str:
        notes = [
            f"{len(self):,} state{'s' * (len(self) != 1)} ({len(self._absorbing):,} absorbing)",
            f"{len(self.edges):,} edge{'s' * (len(self.edges) != 1)}",
            *([self.kind] if self.kind != "float" else []),
            *(["continuous time"] if self.holding == "exponential" else []),
        ]
        return f"<Chain: {', '.join(notes)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"_parts": self._parts, "_lumped_from": self._lumped_from}

    @property
    def states(self) -> States:
        """The states as a read-only sequence, in the order of the rows of `matrix`."""
        return self._parts.states

    @property
    def absorbing_states(self) -> States:
        """The states that are never left, in the order of `states`."""
        return self._parts.states._take(self._absorbing)

    @property
    def edges(self) -> Edges:
        """The edges as read-only arrays, in which a state is its index in `states`."""
        return self._parts.edges

    @property
    def start(self) -> dict[State, Number]:
        """Where the chain starts, as `{state: probability}`."""
        return {self.states[at]: probability for at, probability in self._start.items()}

    @property
    def labels(self) -> Mapping[str, frozenset[State]]:
        """The states that carry each label."""
        states, members = self._parts.states, list(self._label_indices.values())
        names = States(tuple(self._label_indices))
        return LazyMapping(names, lambda at: frozenset(states._take(members[at])))

    @property
    def reward_names(self) -> tuple[str, ...]:
        """The names of the rewards on the edges."""
        return tuple(self.edges.rewards)

    @property
    def holding(self) -> str:
        """`"fixed"`, or `"exponential"` if each duration is the mean of an exponential wait."""
        return self._parts.holding

    @property
    def accruing(self) -> tuple[str, ...]:
        """The rewards that grow evenly during an exponential wait. An edge holds the mean gain."""
        return self._parts.accruing

    @property
    def kind(self) -> Kind:
        """The kind of its numbers: `"float"`, `"exact"` or `"symbolic"`."""
        return self._parts.kind

    @property
    def blocks(self) -> Mapping[State, frozenset[State]]:
        """The states that each state stands for: itself, unless `lump` made this chain."""
        members, order, first = self._block_members
        return LazyMapping(
            self._parts.states,
            lambda at: frozenset(members._take(order[first[at] : first[at + 1]])),
        )

    @property
    def graph(self) -> Any:
        """The chain as a frozen NetworkX graph with the start state first, built on first use.

        It is a `DiGraph`, or a `MultiDiGraph` if two edges join the same pair of states. Absorbing
        states have no edges. To change a chain, edit `graph.copy()` and pass that to `Chain`.
        """
        return self._graph

    def index(self, state: State) -> int:
        """Return the position of `state` in `states`, or raise `MarkovqError`."""
        return self._parts.states._index(state)

    def matrix(self) -> Any:
        """Return the transition matrix, in the order of `states`. Durations play no part in it.

        An absorbing state has a one on the diagonal. Floats give a SciPy `csr_array`, fractions a
        NumPy array of `Fraction`s, and symbols a SymPy `Matrix`.
        """
        return transition_matrix(self._parts)

    # Chains made from it

    def absorb_at(self, target: Any) -> Chain:
        """Return the chain in which the states of `target` absorb too. The start is unchanged."""
        stops = mask(self._resolve(target), len(self))
        return self._of(self._parts._replace(edges=self.edges._take(~stops[self.edges.source])))

    def eliminate_zero_time(self) -> Chain:
        """Return a chain without zero-time edges that absorbs at the same time in the same state.

        States that are always left in zero time are removed, and a start among them moves on to
        where it leads. A reward on a zero-time edge, or a label on a state that is skipped, is
        dropped with a warning. Raises `MarkovqError` for a zero-time cycle with no way out.
        """
        from markovq.chain.reduce.zero_time import eliminated

        return self._of(eliminated(self._parts))

    def lump(self, keep: Iterable[Any] | None = None) -> Chain:
        """Return the smallest chain made by merging states that behave alike.

        States merge if they reach each block with the same probability, duration and rewards. By
        default every label, reward and absorbing state is kept apart. `keep=[names]` keeps only
        the time to absorption and the labels, rewards and states named, so that other absorbing
        states merge. Each new state is named after its first member, and `blocks` lists them all.
        """
        from markovq.chain.reduce.lumping import lumped

        parts, block = lumped(self._parts, keep)
        chain = self._of(parts)
        chain._lumped_from = self._parts.states, block
        return chain

    def is_lumpable(self, partition: Any) -> bool:
        """Whether merging the states of each block leaves a Markov chain with the same timing.

        `partition` is a list of blocks, or a mapping such as `blocks`, with each state in one
        block. The states of a block must reach every block with the same probability and duration,
        and must all absorb or all not. Labels and rewards play no part.
        """
        from markovq.chain.reduce.lumping import is_lumpable

        return is_lumpable(self._parts, partition)

    # Questions

    def absorption_time(self, start: Any = None, given: Any = None) -> Distribution:
        """Return the distribution of the time until the chain absorbs.

        Where absorption is not certain, its mean is infinite. `given` conditions on the outcome:
        only the runs that end in those states count.
        """
        return _queries().absorption_time(self, start=start, given=given)

    def reward(self, name: str, start: Any = None, given: Any = None) -> Distribution:
        """Return the distribution of the total of the reward `name`, as `absorption_time` does."""
        return _queries().reward(self, name, start=start, given=given)

    def absorption_probabilities(self, start: Any = None) -> dict[State, Number]:
        """Return the probability of ending in each absorbing state.

        What they lack of one is the probability of ending in one of the `closed_classes`.
        """
        return _queries().absorption_probabilities(self, start=start)

    def hitting_probability(self, target: Any, start: Any = None) -> Number:
        """Return the probability of ever being in a state of `target`, the start included."""
        return _queries().hitting_probability(self, target, start=start)

    def mean_absorption_times(self) -> dict[State, Number]:
        """Return the mean time to absorption from each state: `inf` where it is not certain."""
        return _queries().mean_absorption_times(self)

    def mean_rewards(self, name: str) -> dict[State, Number]:
        """Return the mean total of the reward `name` from each state."""
        return _queries().mean_rewards(self, name)

    def expected_visits(self, start: Any = None) -> dict[State, Number]:
        """Return the mean number of visits to each state that does not absorb, the start's too."""
        return _queries().expected_visits(self, start=start)

    def fundamental_matrix(self) -> Any:
        """Return N = (I - Q)^-1, where `N[i, j]` is the mean number of visits to j from i.

        Its rows and columns are the states that do not absorb, in the order of `states`.
        """
        return _queries().fundamental_matrix(self)

    def covariance(self, name: str, other: str, start: Any = None) -> Number:
        """Return the covariance of the totals of two rewards; `"time"` names the durations."""
        return _queries().covariance(self, name, other, start=start)

    def pgf(self, /, **variables: Number) -> Number:
        """Return the joint generating function of totals: `pgf(time=t, cost=v)` is E[t^T v^C]."""
        return _queries().pgf(self, **variables)

    def closed_classes(self) -> list[frozenset[State]]:
        """Return the sets of several states that the chain never leaves once it has entered."""
        return _queries().closed_classes(self)

    # Ways out

    def write(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the chain to a file, whole or not at all, in the format that its suffix names."""
        from markovq import formats

        formats.write(self, path, **options)

    def draw(self, path: str | os.PathLike[str], **options: Any) -> Any:
        """Draw the chain's diagram to a file, in the format that its suffix names."""
        from markovq import figures

        return figures.draw(self, path, **options)

    def to_graphviz(self, **options: Any) -> Any:
        """Return the chain's diagram as a `graphviz.Digraph`, with the options of `draw`."""
        from markovq import figures

        return figures.to_graphviz(self, **options)

    def _repr_svg_(self) -> str | None:
        from markovq.figures.diagrams.drawing import notebook_svg

        return notebook_svg(self)

    # By index, for the rest of the package

    @property
    def _start(self) -> dict[int, Number]:
        return self._parts.start

    @property
    def _label_indices(self) -> dict[str, np.ndarray]:
        return self._parts.labels

    def _resolve(self, target: Any) -> np.ndarray:
        return resolve(self._parts.states, self._label_indices, target)

    def _resolve_start(self, start: Any) -> dict[int, Number]:
        indices = start_indices(start, self._parts.states)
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
    def _graph(self) -> Any:
        from markovq.chain.build.graphs import frozen_graph

        return frozen_graph(self._parts)


def _started(description: Description, start: Any, normalize: bool, labels: Any = None) -> Parts:
    """Validate a description, with a start and labels that are given by the states' names."""
    description.states = states = as_states(description.states, 0)
    check_size(len(states), 0)
    description.start = start_indices(start, states)
    if isinstance(labels, Mapping):
        labels = {name: resolve(states, {}, members) for name, members in labels.items()}
    if labels is not None:
        description.labels = labels
    return validated(description, normalize)


def _queries() -> ModuleType:
    from markovq.chain.queries import questions  # It loads SciPy, which building does not need.

    return questions
