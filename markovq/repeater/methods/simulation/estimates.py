"""Estimate a repeater's wait and quality from so many runs, or to a given precision."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from markovq.errors import MarkovqError, PluginError, suggestion, warn
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.explicit.ancestry.unknown_quality import refuse_unknown_quality
from markovq.repeater.methods.simulation.blocks import Sample
from markovq.repeater.methods.simulation.intervals import FEW_RUNS, Measured, errors_for, measure
from markovq.repeater.methods.simulation.precision import until_precise
from markovq.repeater.methods.simulation.sampling import generator, sample
from markovq.repeater.model import checks
from markovq.repeater.model.noise import Noise
from markovq.repeater.protocol import Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Quantity = Literal[
    "mean", "std", "rate", "werner", "fidelity", "secret_key_rate", "error_x", "error_z"
]

T = TypeVar("T")

DEFAULT_RUNS = 10_000
_AIMS = ("mean", "werner", "fidelity", "secret_key_rate")


@dataclass(frozen=True)
class Estimate:
    """What a simulation says about a repeater, from `Repeater.estimate`. Times are in steps.

    The fields of quality are None if a plugin's effect on quality is unknown.

    Examples
    --------
    >>> estimate = mq.Repeater(2, 0.1, 0.5, coherence_time=200).estimate(2000, rng=1)
    >>> estimate.runs, round(estimate.fidelity, 1)
    (2000, 0.9)
    """

    mean: float
    """The mean waiting time."""
    std: float
    """The standard deviation of the waiting time."""
    rate: float
    """The pairs per step, 1 / mean."""
    runs: int
    """The number of runs."""
    confidence: float
    """The level of the intervals."""
    times: np.ndarray = field(repr=False, compare=False)
    """The waiting time of each run."""
    _measured: Mapping[str, Measured] = field(repr=False)
    werner: float | None = None
    """The mean Werner parameter of the delivered link."""
    fidelity: float | None = None
    """Its mean fidelity."""
    secret_key_rate: float | None = None
    """The BB84 secret bits per step, from the mean error rates and the mean waiting time."""
    error_x: float | None = None
    """The error rate in the X basis."""
    error_z: float | None = None
    """The error rate in the Z basis."""
    fidelities: np.ndarray | None = field(default=None, repr=False, compare=False)
    """The fidelity of the link that each run delivered."""
    step_seconds: float | None = field(default=None, repr=False)
    """The length of a step, over a route or a fibre."""

    @property
    def mean_seconds(self) -> float | None:
        """The mean waiting time in seconds, over a route or a fibre."""
        return self.step_seconds and self.mean * self.step_seconds

    @property
    def pairs_per_second(self) -> float | None:
        """The rate per second, over a route or a fibre."""
        return self.step_seconds and self.rate / self.step_seconds

    @property
    def secret_bits_per_second(self) -> float | None:
        """The key rate per second, over a route or a fibre."""
        return (
            self.step_seconds and self.secret_key_rate and self.secret_key_rate / self.step_seconds
        )

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Plot the distribution of the delivered link's fidelity.

        Parameters
        ----------
        ax
            The axes to draw on. By default, those of a new figure.
        **options
            As for `markovq.figures.plot_fidelities`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> mq.Repeater(2, 0.1, coherence_time=100).estimate(500, rng=1).plot().get_xlabel()
        'Fidelity of the delivered link'
        """
        from markovq.figures.plots.repeater_plots import plot_fidelities

        return plot_fidelities(self, ax, **options)

    def interval(self, name: Quantity = "mean", level: float | None = None) -> tuple[float, float]:
        """Return the confidence interval of one field.

        It is Student's interval, clipped to the values that the quantity can take.

        Parameters
        ----------
        name
            The field, such as ``"mean"``, ``"fidelity"`` or ``"secret_key_rate"``.
        level
            The share of simulations whose interval holds the true value; by default `confidence`.

        Returns
        -------
        tuple of float
            The lower and the upper end.

        Raises
        ------
        MarkovqError
            If the field has no interval, or `level` is not between 0 and 1.

        Examples
        --------
        >>> r = mq.Repeater(2, 0.1, 0.5)
        >>> low, high = r.estimate(2000, rng=1).interval("mean", 0.999)
        >>> low < r.waiting_time().mean() < high
        True
        """
        level = self.confidence if level is None else checks.checked("level", level, share)
        return self._measure(name).interval(errors_for(level, self.runs))

    def standard_error(self, name: Quantity = "mean") -> float:
        """Return the standard error of one field, as for an error bar.

        Parameters
        ----------
        name
            The field, as for `interval`.

        Returns
        -------
        float
            The estimated standard deviation of that field among simulations of this size.

        Raises
        ------
        MarkovqError
            If the field has none.

        Examples
        --------
        >>> estimate = mq.Repeater(2, 0.1).estimate(400, rng=1)
        >>> round(estimate.std / estimate.standard_error("mean"))
        20
        """
        return self._measure(name).standard_error

    def quantiles(self, levels: Sequence[float]) -> list[float]:
        """Return the sample's quantiles of the waiting time.

        Parameters
        ----------
        levels
            Shares of the runs, from 0 to 1.

        Returns
        -------
        list of float
            For each level, the least time by which that share of the runs had ended.

        Raises
        ------
        MarkovqError
            If a level is no probability.

        Examples
        --------
        >>> mq.Repeater(1, 0.4).estimate(2000, rng=1).quantiles([0.5, 0.9])
        [2.0, 5.0]
        """
        shares = np.array(checks.checked("levels", levels, checks.each(checks.probability)), float)
        return np.quantile(self.times, shares, method="inverted_cdf").astype(float).tolist()

    def _measure(self, name: str) -> Measured:
        if not isinstance(name, str) or name not in self._measured:
            raise MarkovqError(
                f"This estimate has no interval for {checks.shown(name)}."
                f"{suggestion(name, self._measured)} It has one for {', '.join(self._measured)}."
            )
        return self._measured[name]

    def _repr_html_(self) -> str:
        from markovq.reports.notebook import result_html

        errors = errors_for(self.confidence, self.runs)
        values = {name: measured.value for name, measured in self._measured.items()}
        intervals = {name: x.interval(errors) for name, x in self._measured.items()}
        about = {"runs": self.runs, "confidence": self.confidence, "intervals": intervals}
        return result_html(values | about)


def estimate(
    solvers: Solvers,
    runs: Any,
    precision: Any,
    seed: Any,
    confidence: Any = 0.95,
    aims: Sequence[str] = _AIMS,
) -> Estimate:
    """Estimate from `runs` runs; with a `precision` for the `aims`, from at most so many."""
    runs = None if runs is None else checks.checked("runs", runs, checks.whole(2))
    confidence, rng = checks.checked("confidence", confidence, share), generator(seed)
    if precision is None:
        sampling = partial(sample, solvers, runs or DEFAULT_RUNS, rng)
    else:
        precision = checks.checked("precision", precision, share)
        sampling = partial(until_precise, solvers, rng, runs, precision, confidence, aims)
    found = estimate_of(with_quality_if_known(solvers.protocol, sampling), confidence)
    return replace(found, step_seconds=solvers.protocol.model.step_seconds)


def estimate_of(found: Sample, confidence: float) -> Estimate:
    """Return the estimate from a sample of independent runs."""
    if len(found.times) < FEW_RUNS:
        warn(f"Waiting times are skewed, so the interval is rough below {FEW_RUNS} runs.")
    measured = measure(found)
    values = {name: x.value for name, x in measured.items()}
    return Estimate(
        runs=len(found.times),
        confidence=confidence,
        times=found.times,
        _measured=measured,
        fidelities=None if found.links is None else (1 + found.links.sum(axis=1)) / 4,
        **values,
    )


def with_quality_if_known(protocol: Protocol, compute: Callable[[bool], T]) -> T:
    """Return ``compute(True)`` or, if a rule's effect on quality is unknown, ``compute(False)``."""
    refusal: type[MarkovqError] = MarkovqError
    try:
        refuse_unknown_quality(protocol)
        refusal = PluginError  # following the links can still bring such a rule to light
        return compute(True)
    except refusal as error:
        reason = str(error)
    result = compute(False)  # if the plugin is simply broken, this says so
    if protocol.model.noise != Noise():
        warn(f"Leaving out the quality. {reason}")
    return result


def share(value: Any) -> float:
    """Check a level or a relative precision."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError("give a number between 0 and 1, such as 0.95 for 95% or 0.01 for 1%")
    return float(value)
