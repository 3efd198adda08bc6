"""The chains that can be made from a chain."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from markovq.chain.methods.contents import Contents
from markovq.chain.reduce.removal import without
from markovq.chain.reduce.rounding import in_floats
from markovq.chain.validation import Parts
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Number


class Reshaping(Contents):
    """The methods that stop a chain earlier, make it smaller, or give it values."""

    def absorb_at(self, target: Any) -> Self:
        """Return the chain in which some more states absorb.

        Parameters
        ----------
        target
            A state, a label, a function of the state, or a list or set of these.

        Returns
        -------
        Chain
            It has the same states and start, and no edges out of `target`.

        Raises
        ------
        MarkovqError
            If a name is neither a state nor a label.

        Examples
        --------
        >>> weather = mq.Chain.from_matrix([[0.75, 0.25], [0.5, 0.5]], ["sun", "rain"])
        >>> weather.absorb_at("rain").absorption_time().mean()
        4.0
        """
        return self._stopped(mask(self._resolve(target), len(self)))

    def without(self, states: Any) -> Self:
        """Return the chain that lacks some states, such as "not rated".

        Each remaining state's other probabilities, that of staying included, grow in proportion.
        In continuous time its other rates are unchanged. This is not the same as conditioning on
        an outcome, which `given` does.

        Parameters
        ----------
        states
            A state, a label, a function of the state, or a list or set of these.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If a remaining state would have no way out left.

        Examples
        --------
        >>> edges = [("B", "B", 0.6), ("B", "default", 0.2), ("B", "not rated", 0.2)]
        >>> round(mq.Chain.from_edges(edges).without("not rated").absorption_time().mean(), 9)
        4.0
        """
        return self._lacking(mask(self._resolve(states), len(self)))

    def subs(self, values: Mapping[Any, Number]) -> Self:
        """Return the chain with values in place of some symbols.

        Parameters
        ----------
        values
            `{symbol: value}`. A symbol may be given by its name, and a value may be a formula.

        Returns
        -------
        Chain
            Once no symbol is left, it has fractions, or floats if any value or result is one. An
            edge whose probability becomes 0 is dropped. If that leaves a state with no way out, it
            absorbs, with a warning.

        Raises
        ------
        MarkovqError
            If the chain has no such symbol, or a probability becomes negative or undefined.

        Examples
        --------
        >>> import sympy
        >>> p = sympy.Symbol("p")
        >>> coin = mq.Chain.from_edges([("tails", "tails", 1 - p), ("tails", "heads", p)])
        >>> coin.subs({p: 0.25}).absorption_time().mean()
        4.0
        """
        from markovq.chain.reduce.valuation import with_values

        chain = self._like(with_values(self._parts, values))
        chain._lumped_from = self._lumped_from
        return chain

    def eliminate_zero_time(self) -> Self:
        """Return a chain without zero-time edges that absorbs at the same time in the same state.

        States that are always left in zero time are removed, and a start among them moves on to
        where it leads. A reward on a zero-time edge, or a label on a state that is skipped, is
        dropped with a warning. Questions do not need this; it gives a smaller chain to lump, draw
        or export.

        A state with both kinds of edge stays, and takes over the timed edges that its zero-time
        edges lead to. Its chance of being absorbed at once passes to the edges into it. A closed
        class keeps two states at least, as in `lump`.

        Returns
        -------
        Chain

        Raises
        ------
        MarkovqError
            If there is a zero-time cycle with no way out.

        Examples
        --------
        >>> edges = [("work", "check", 1), ("check", "work", 0.5, 0), ("check", "done", 0.5, 0)]
        >>> mq.Chain.from_edges(edges).eliminate_zero_time().states
        ['work', 'done']
        """
        from markovq.chain.reduce.zero_time import eliminated

        parts = eliminated(self._parts)
        return self._like(parts) if parts is self._parts else self._of(parts)

    def lump(self, keep: Iterable[Any] | None = None) -> Self:
        """Return the smallest chain made by merging states that behave alike.

        States merge if they reach each block with the same probability, duration and rewards.
        Floats count as equal within a relative 1e-12. Formulas must be identical, so a chain of
        numbers may lump further than its formula does, at a special value such as p = 1/2.

        A closed class that shrinks to one state `s` would look absorbing. So `s` gets a twin `s'`
        with an empty block, and the chain alternates between the two.

        Parameters
        ----------
        keep
            The labels, rewards and states to keep apart, besides the time to absorption. Other
            absorbing states then merge. By default, every label, reward and absorbing state. A
            function of the state counts as the list of its states, each of which is kept apart.

        Returns
        -------
        Chain
            Each state is named after its first member, and `blocks` lists them all.

        Raises
        ------
        MarkovqError
            If `keep` has a name that the chain lacks.

        Examples
        --------
        >>> ruin = mq.Chain.from_edges([(i, i + step, 0.5) for i in (1, 2, 3) for step in (-1, 1)])
        >>> ruin.lump(keep=[]).states
        [1, 0, 2]
        """
        from markovq.chain.reduce.lumping import lumped

        parts, block = lumped(self._parts, keep)
        chain = self._of(parts)
        chain._lumped_from = self._parts.states, block
        return chain

    def is_lumpable(self, partition: Any) -> bool:
        """Whether merging the states of each block leaves a Markov chain with the same timing.

        Parameters
        ----------
        partition
            A list of blocks, or a mapping such as `blocks`, with each state in one block.

        Returns
        -------
        bool
            Whether the states of each block reach every block with the same probability and
            duration, and all absorb or all do not. Labels and rewards play no part.

        Raises
        ------
        MarkovqError
            If a state is in no block, or in several.

        Examples
        --------
        >>> ruin = mq.Chain.from_edges([(i, i + step, 0.5) for i in (1, 2, 3) for step in (-1, 1)])
        >>> ruin.is_lumpable([[0, 4], [1, 3], [2]]), ruin.is_lumpable([[0, 4], [1, 2, 3]])
        (True, False)
        """
        from markovq.chain.reduce.lumping import is_lumpable

        return is_lumpable(self._parts, partition)

    def _stopped(self, stops: np.ndarray) -> Self:
        chain = self._like(self._parts._replace(edges=self.edges._take(~stops[self.edges.source])))
        return chain._derived(self, "_stopped", stops)

    def _lacking(self, gone: np.ndarray) -> Self:
        chain = self._like(without(self._parts, gone))
        chain._own_names = self._own_names and self._own_names.take(np.flatnonzero(~gone))
        return chain._derived(self, "_lacking", gone)

    def _started(self, start: dict[int, Number]) -> Self:
        chain = self._like(self._parts._replace(start=start))
        return chain._derived(self, "_started", start)

    def _in_floats(self) -> Self:
        """Return a chain of fractions as one of floats, if they can hold it."""
        parts = in_floats(self._parts)
        if parts is self._parts:
            return self
        chain = self._like(parts)
        chain._observed, chain._derived_from = self._observed, self._derived_from
        return chain

    def _like(self, parts: Parts) -> Self:
        """Return a chain with the same states, which were named and read in the same way."""
        chain = self._of(parts)
        chain._own_names, chain._read_as = self._own_names, self._read_as
        return chain

    def _derived(self, origin: Reshaping, method: str, states: Any) -> Self:
        """Note how this came from an estimate, so that each resample can take the same way."""
        if origin._observed or origin._derived_from:
            self._derived_from = origin._chain, method, states
        return self
