"""The distribution of a time or a reward, as every method returns it.

A method supplies moments and probabilities. The vocabulary of `scipy.stats` leaves, with quantiles
and changes of unit.
"""

from markovq.distribution import scaled
from markovq.distribution.base import Distribution, Tail

__all__ = ["Distribution", "Tail", "scaled"]
