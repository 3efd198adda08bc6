"""What a method is asked, and what it prepares to answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Final, Literal, NamedTuple

from markovq.errors import TooLargeError
from markovq.repeater.methods.accuracy import GOOD
from markovq.repeater.model.noise import Correlations, Rates
from markovq.repeater.protocol.structure import Structure

if TYPE_CHECKING:
    import numpy as np

    from markovq.chain.chain import Chain
    from markovq.distribution.base import Distribution
    from markovq.numeric.kinds import Number
    from markovq.repeater.methods.choosing import Solvers
    from markovq.repeater.methods.simulation.blocks import BlockOfRuns, Sample

Topic = Literal["waiting time", "link quality", "lumped chain", "long run", "simulation"]
WAIT: Final = "waiting time"
QUALITY: Final = "link quality"
LUMPED: Final = "lumped chain"
LONG_RUN: Final = "long run"
RUNS: Final = "simulation"

Reason = str | TooLargeError
"""Why a method cannot serve: a clause, or the whole refusal of a model that passes a limit."""


class Question(NamedTuple):
    """What is asked, and whether the user has named the method."""

    topic: Topic
    forced: bool = False
    forecast: bool = False
    """Whether to spend some tenths of a second on a size that only a solve would reveal."""


@dataclass(frozen=True)
class Delivery:
    """The means over the deliveries of a repeater, from `delivery_of`.

    Examples
    --------
    >>> found = mq.delivery_of(mq.Repeater(2, 0.5, werner=0.9))
    >>> round(found.mean, 4), round(found.link.werner, 4), found.method
    (2.6667, 0.81, 'tree engine')
    """

    mean: float
    """The mean waiting time, in steps."""
    link: Correlations
    """The mean correlations of the delivered link."""
    method: str
    """How they were computed."""
    error: float
    """Their estimated relative error."""


class Solver:
    """One method's work on one protocol. It defines what the topics of its row need.

    It takes from `solvers` what it needs, but does not keep them: their cycle would hold its
    arrays until the next collection of garbage.
    """

    promised_error = GOOD
    """Up to this error its answer stands: no other method is tried, and nobody is warned."""

    def __init__(self, structure: Structure, solvers: Solvers) -> None:
        self.structure, self.protocol = structure, structure.protocol

    def defers(self, question: Question) -> bool:
        """Whether the later methods should be tried first."""
        return False

    def with_deadline(self, steps: int) -> Solver | None:
        """Return its own way to start over after so many steps, if it has a better than usual."""
        return None

    def waiting_time(self) -> Distribution:
        """Return the distribution of the number of steps."""
        raise NotImplementedError

    def explore_for_quality(self) -> None:
        """Do the part of `delivery` that may prove too large, before any time goes to the wait."""

    def delivery(self, within: int | None = None) -> Delivery:
        """Return the mean link, given T <= within. The mean wait is NaN, unless it comes free."""
        model = self.structure.model
        rates = model.noise.distinct_rates()
        decays, method, error = self.mean_decays(rates, within) if rates else ([], "", 0.0)
        return Delivery(float("nan"), model.noise.delivered(model.segments, decays), method, error)

    def mean_decays(
        self, rates: Sequence[Rates], within: int | None = None
    ) -> tuple[list[float], str, float]:
        """Return E[exp(-decay) | T <= within] for each of the `rates`, the method and its error."""
        raise NotImplementedError

    def lumped_chain(self) -> Chain:
        """Return the smallest chain with the same waiting time."""
        raise NotImplementedError

    def long_run(self, quality: bool) -> tuple[Number, Correlations | None]:
        """Return the deliveries per step of a repeater that keeps running, and their mean link."""
        raise NotImplementedError

    def sample(self, runs: int, rng: np.random.Generator, name: str, quality: bool) -> Sample:
        """Return independent runs. `name` is that of the task."""
        raise NotImplementedError

    def sample_blocks(
        self, blocks: Sequence[BlockOfRuns], name: str, quality: bool
    ) -> list[Sample]:
        """Return each block's deliveries. This also serves a protocol that keeps running."""
        raise NotImplementedError
