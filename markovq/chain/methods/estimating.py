"""The ways to make a chain from observations, or from one matrix for each period."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from markovq.chain.build.estimates import (
    EstimatedChain,
    estimate_from_moves,
    estimate_from_paths,
    numbered_paths,
)
from markovq.chain.build.periods import describe_matrices, over_periods
from markovq.chain.methods.building import named
from markovq.chain.methods.contents import Contents
from markovq.chain.states import State
from markovq.chain.validation import Description, as_states, validated


class Estimating(Contents):
    """The constructors whose chains remember their data, or the user's own names."""

    @classmethod
    def from_sequences(
        cls,
        paths: Iterable[Iterable[State]],
        start: Any = None,
        *,
        exact: bool = False,
        order: int = 1,
    ) -> Self:
        """Estimate a chain from observed paths.

        The probability of u -> v is the share of the steps out of u that went to v, which is the
        maximum-likelihood estimate. No step is counted from one path to the next, and a state that
        was never left absorbs. The chain remembers the paths, for `interval`.

        Parameters
        ----------
        paths
            Lists of states.
        start
            A state, or `{state: probability}`. By default the chain starts in each state with the
            share of the paths that began there.
        exact
            Make the shares `Fraction`s.
        order
            How many of the latest states the next one depends on. Above 1, each state that does
            not absorb is a tuple of those, the latest last, which is also its label. Questions are
            still asked and answered by the names in the paths.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If a path is no list of states, or contains None, NaN or NA.

        Examples
        --------
        >>> paths = [["ad", "site", "paid"], ["mail", "site", "left"]]
        >>> mq.Chain.from_sequences(paths).hitting_probability("paid", start="ad")
        0.5
        >>> mq.Chain.from_sequences(paths, order=2).hitting_probability("paid", start="ad")
        1.0
        """
        return cls._from_paths(*numbered_paths(paths), order=order, exact=exact, start=start)

    @classmethod
    def from_matrices(
        cls,
        matrices: Iterable[Any] | Mapping[Any, Any],
        states: Iterable[State] | None = None,
        start: Any = None,
        *,
        labels: Mapping[str, Any] | None = None,
        normalize: bool = False,
    ) -> Self:
        """Make a chain with one transition matrix for each period or age. The last one repeats.

        Each state that does not absorb is a tuple `(period, name)`, with the name as its label.
        Questions are asked and answered by the plain names, and a run that starts in a name does so
        in the first period. A state whose row is zero stays for that period, and absorbs if no
        later period leads out of it.

        Parameters
        ----------
        matrices
            The matrices in order, in any form that `from_matrix` takes. The periods are numbered
            from 0, unless you give `{period: matrix}`.
        states, start, labels, normalize
            As in `from_matrix`.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If the matrices differ in size, or a row does not sum to one.

        Examples
        --------
        >>> young, old = [[0.75, 0.25], [0, 1]], [[0.5, 0.5], [0, 1]]
        >>> life = mq.Chain.from_matrices({60: young, 61: old}, ["well", "dead"])
        >>> life.states
        [(60, 'well'), (61, 'well'), 'dead']
        >>> life.mean_absorption_times()
        {'well': 2.5, 'dead': 0.0}
        """
        estimate = over_periods(*describe_matrices(matrices, states, normalize), normalize)
        return cls._estimated(estimate, start, labels)

    # For readers of tables. States are given by their index in `states`, and `start` by name.

    @classmethod
    def _from_paths(
        cls,
        states: Sequence[State],
        visited: Any,
        lengths: Any,
        *,
        counts: Any = None,
        times: Any = None,
        order: int = 1,
        exact: bool = False,
        start: Any = None,
    ) -> Self:
        """Estimate a chain from paths of these `lengths`, laid end to end in `visited`.

        There -1 is a gap, and no move that touches it counts. `counts` says how often each path was
        seen. `times`, one for each visit, make time continuous.
        """
        visited, lengths = _indices(visited, lengths)
        estimate = estimate_from_paths(
            as_states(states, 0),
            visited,
            lengths,
            counts=counts,
            times=times,
            order=order,
            exact=exact,
            with_start=start is None,
        )
        return cls._estimated(estimate, start)

    @classmethod
    def _from_moves(
        cls,
        states: Sequence[State],
        source: Any,
        target: Any,
        *,
        counts: Any = None,
        spent: Any = None,
        exact: bool = False,
        start: Any = None,
    ) -> Self:
        """Estimate a chain from independent moves, each seen once or `counts` times.

        `spent` makes time continuous. It is the time in the source before a row's moves, in all.
        """
        names, (source, target) = as_states(states, 0), _indices(source, target)
        estimate = estimate_from_moves(
            names, source, target, counts=counts, spent=spent, exact=exact
        )
        return cls._estimated(estimate, start)

    @classmethod
    def _from_periods(
        cls,
        states: Sequence[State],
        periods: Sequence[Any],
        period: Any,
        source: Any,
        target: Any,
        weight: Any,
        *,
        duration: Any = None,
        rewards: Mapping[str, Any] | None = None,
        normalize: bool = False,
        start: Any = None,
    ) -> Self:
        """Make a chain whose edges each hold in one `period`, an index into `periods`."""
        period, source, target = _indices(period, source, target)
        description = Description(source, target, weight, duration, states, rewards=rewards)
        return cls._estimated(over_periods(description, periods, period, normalize), start)

    @classmethod
    def _estimated(cls, estimate: EstimatedChain, start: Any, labels: Any = None) -> Self:
        description, observed, own = estimate
        parts = validated(named(description, start, labels, own), normalize=True)
        chain = cls._of(parts._replace(labels=own.labels() | parts.labels) if own else parts)
        chain._observed, chain._own_names = observed, own
        return chain


def _indices(*columns: Any) -> list[np.ndarray]:
    return [np.asarray(column, dtype=np.intp) for column in columns]
