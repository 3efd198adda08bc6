"""How good a link is, and what makes it worse.

A link is a Bell-diagonal state, given by its three correlations (x, y, z). A swap multiplies them
one by one, and storage scales them down.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

Rates = Callable[[int], float]
"""The decay per step at each node. A stored link (l, r) is scaled by exp(-rate(l) - rate(r))."""

_Each = float | tuple[float, ...]


class Correlations(NamedTuple):
    """The correlations of a link in the three bases. A perfect link has (1, 1, 1).

    Examples
    --------
    >>> link = mq.Correlations(0.8, 0.8, 1.0)
    >>> round(link.fidelity, 3), round(link.error_x, 3), link.error_z
    (0.9, 0.1, 0.0)
    """

    x: float
    y: float
    z: float

    @property
    def werner(self) -> float:
        """The Werner parameter, (x + y + z) / 3."""
        return self.x if self.x == self.y == self.z else (self.x + self.y + self.z) / 3

    @property
    def fidelity(self) -> float:
        """The fidelity to a Bell state, (1 + x + y + z) / 4."""
        return (1 + 3 * self.werner) / 4

    @property
    def error_x(self) -> float:
        """The chance that two measurements in the X basis disagree, (1 - x) / 2."""
        return (1 - self.x) / 2

    @property
    def error_z(self) -> float:
        """The chance that two measurements in the Z basis disagree, (1 - z) / 2."""
        return (1 - self.z) / 2

    @property
    def secret_fraction(self) -> float:
        """The BB84 secret bits per link, max(0, 1 - h(error_x) - h(error_z))."""
        return max(0.0, 1 - (_entropy(self.error_x) + _entropy(self.error_z)))


def _entropy(chance: float) -> float:
    return -sum(x * math.log2(x) for x in (chance, 1 - chance) if x > 0)


@dataclass(frozen=True)
class Noise:
    """A repeater's imperfections, as ``model.noise``. They leave the step itself as it is.

    Each field is one number for all, or a tuple.

    Parameters
    ----------
    fresh_values
        The Werner parameter of a new link, by segment.
    swap_values
        The factor that a swap adds, for the nodes 1 to n - 1.
    depolarising_rates
        The decay of x, y and z per step, for the nodes 0 to n.
    dephasing_rates
        The further decay of x and y per step, for the nodes 0 to n.
    stored_when_new
        The steps for which a new link has already decayed at both of its nodes, by segment.

    Examples
    --------
    >>> noise = mq.Repeater(2, 0.1, werner=0.9, coherence_time=100).model.noise
    >>> noise.fresh(0), noise.depolarising(1), noise.dephasing(1)
    (0.9, 0.01, 0.0)
    """

    fresh_values: _Each = 1.0
    swap_values: _Each = 1.0
    depolarising_rates: _Each = 0.0
    dephasing_rates: _Each = 0.0
    stored_when_new: _Each = 0.0

    def fresh(self, segment: int) -> float:
        """Return the Werner parameter of a segment's new link.

        Parameters
        ----------
        segment
            From 0 to n - 1.

        Returns
        -------
        float

        Examples
        --------
        >>> mq.Noise(fresh_values=(0.9, 0.8)).fresh(1)
        0.8
        """
        return _item(self.fresh_values, segment)

    def decay_when_new(self, segment: int) -> tuple[float, float]:
        """Return by how much a segment's new link has already decayed.

        Parameters
        ----------
        segment
            Its number, from 0.

        Returns
        -------
        decay, dephasing : float
            Its x, y and z are scaled by exp(-decay), and x and y also by exp(-dephasing).

        Examples
        --------
        >>> mq.Noise(depolarising_rates=0.25, stored_when_new=3).decay_when_new(0)
        (1.5, 0.0)
        """
        return self._stored(segment, segment + 1, _item(self.stored_when_new, segment))

    def _stored(self, left: int, right: int, steps: float) -> tuple[float, float]:
        if not steps:  # a rate may be infinite
            return 0.0, 0.0
        decay, dephasing = (
            steps * (f(left) + f(right)) for f in (self.depolarising, self.dephasing)
        )
        return decay, dephasing

    def swap(self, node: int) -> float:
        """Return the factor by which a swap at an inner node scales x, y and z.

        Parameters
        ----------
        node
            From 1 to n - 1.

        Returns
        -------
        float

        Examples
        --------
        >>> mq.Noise(swap_values=(0.9, 0.8)).swap(1)
        0.9
        """
        return _item(self.swap_values, node - 1)

    def depolarising(self, node: int) -> float:
        """Return the decay per step that a node's memory adds to x, y and z.

        Parameters
        ----------
        node
            From 0 to n.

        Returns
        -------
        float
            The inverse of its coherence time, in steps.

        Examples
        --------
        >>> mq.Repeater(1, 0.1, coherence_time=[10, 20]).model.noise.depolarising(1)
        0.05
        """
        return _item(self.depolarising_rates, node)

    def dephasing(self, node: int) -> float:
        """Return the further decay per step that a node's memory adds to x and y.

        Parameters
        ----------
        node
            From 0 to n.

        Returns
        -------
        float
            The inverse of its dephasing time, in steps.

        Examples
        --------
        >>> mq.Repeater(1, 0.1, dephasing_time=[10, 20]).model.noise.dephasing(0)
        0.1
        """
        return _item(self.dephasing_rates, node)

    @property
    def uniform(self) -> bool:
        """Whether every segment and node is alike."""
        return not any(isinstance(value, tuple) for value in vars(self).values())

    @property
    def depolarises(self) -> bool:
        """Whether some memory depolarises."""
        return _any(self.depolarising_rates)

    @property
    def dephases(self) -> bool:
        """Whether some memory dephases, so that x and z differ."""
        return _any(self.dephasing_rates)

    @property
    def decays(self) -> bool:
        """Whether a stored link gets worse at all."""
        return self.depolarises or self.dephases

    def undecayed(self, segments: int) -> float:
        """Return the Werner parameter of a link over all segments that was never stored.

        Parameters
        ----------
        segments
            The repeater's number of segments.

        Returns
        -------
        float
            The product of all fresh values and all swap values.

        Examples
        --------
        >>> mq.Noise(fresh_values=0.5, swap_values=0.5).undecayed(2)
        0.125
        """
        return _product(self.fresh_values, segments) * _product(self.swap_values, segments - 1)

    def distinct_rates(self) -> list[Rates]:
        """Return the decay of z, if there is any, and then that of x and y, if it differs.

        Returns
        -------
        list of callable
            Each gives the decay per step at a node.

        Examples
        --------
        >>> [rate(0) for rate in mq.Noise(1, 1, 0.25, 0.5).distinct_rates()]
        [0.25, 0.75]
        """
        rates: list[Rates] = [self.depolarising] if self.depolarises else []
        if self.dephases:
            rates.append(lambda node: self.depolarising(node) + self.dephasing(node))
        return rates

    def delivered(self, segments: int, decays: Sequence[float] = ()) -> Correlations:
        """Return the link that plain swaps make over all segments.

        Parameters
        ----------
        segments
            Their number.
        decays
            The factor by which storage has scaled it, for each of the `distinct_rates`. Without
            them, its links were used as soon as they were made.

        Returns
        -------
        Correlations

        Examples
        --------
        >>> mq.Noise(0.5, dephasing_rates=0.1).delivered(2, [0.5])
        Correlations(x=0.125, y=0.125, z=0.25)
        """
        decay = dephasing = 0.0
        if self.stored_when_new:
            counts = [segments] if self.uniform else [1] * segments
            new = [[n * x for x in self.decay_when_new(i)] for i, n in enumerate(counts)]
            decay, dephasing = map(math.fsum, zip(*new, strict=True))
        fresh, decays = self.undecayed(segments) * math.exp(-decay), decays or [1.0]
        x = fresh * math.exp(-dephasing) * decays[-1]
        z = fresh * (decays[0] if self.depolarises else 1)
        return Correlations(x, x, z)

    def rescaled(self, scale: float) -> Noise:
        """Return the same noise on another clock.

        Parameters
        ----------
        scale
            The length of the new step, in old steps.

        Returns
        -------
        Noise

        Examples
        --------
        >>> mq.Noise(dephasing_rates=0.25).rescaled(2).dephasing(0)
        0.5
        """
        return replace(
            self,
            depolarising_rates=_times(self.depolarising_rates, scale),
            dephasing_rates=_times(self.dephasing_rates, scale),
            stored_when_new=_times(self.stored_when_new, 1 / scale),
        )


def _item(values: _Each, index: int) -> float:
    return values[index] if isinstance(values, tuple) else values


def _any(values: _Each) -> bool:
    return any(values) if isinstance(values, tuple) else bool(values)


def _product(values: _Each, count: int) -> float:
    return math.prod(values) if isinstance(values, tuple) else values**count


def _times(values: _Each, factor: float) -> _Each:
    return tuple(x * factor for x in values) if isinstance(values, tuple) else values * factor
