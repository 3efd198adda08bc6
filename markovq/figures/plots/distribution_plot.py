"""Plot a distribution, with samples, its geometric tail or its mean."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from markovq.distribution.base import real_array
from markovq.errors import MarkovqError
from markovq.figures.choices import check_choice
from markovq.figures.plots.axes import axes, literal
from markovq.figures.plots.distribution_curves import (
    MOST_STEMS,
    POINTS,
    PlottedValues,
    Window,
    curve_of,
    tail_of,
    window_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from markovq.distribution.base import Distribution

_RELATIONS = {"pmf": "=", "pdf": None, "cdf": r"\leq", "sf": ">"}
_LONGEST_SUBJECT = 14
_MOST_STEPS = 150
_SAMPLE_GREY = "#bdbdbd"


def plot(
    distribution: Distribution,
    ax: Axes | None = None,
    *,
    kind: Literal["pmf", "pdf", "cdf", "sf"] = "pmf",
    logx: bool = False,
    logy: bool = False,
    upto: float | None = None,
    samples: Any = None,
    tail: bool = False,
    mean: bool = False,
    unit: str | None = None,
    width: float | None = None,
    font_size: float | None = None,
    **line: Any,
) -> Axes:
    """Plot a distribution. The axes name its reward, or the time with its unit.

    It is evaluated at about 400 times, however large the mean. If it takes more values than that,
    each point of a pmf is the mean over a short range of times. Up to 60 values are shown as
    stems, and up to 150 as steps.

    Parameters
    ----------
    distribution
        A distribution without symbols.
    ax
        The Matplotlib axes to plot on. By default, those of a new figure.
    kind
        `"pmf"` (the density, for a continuous time), `"cdf"` or `"sf"`.
    logx, logy
        Whether the times, or the probabilities, are on a logarithmic axis.
    upto
        The last time. By default, where all but a trace of the probability is past.
    samples
        An array of simulated times, to lay under the curve.
    tail
        Whether to add the geometric tail.
    mean
        Whether to mark the mean.
    unit
        The unit to name on the axis, such as `"weeks"` or `"EUR"`. It converts nothing.
    width, font_size
        The figure's width in inches, and the size of its type in points.
    **line
        Passed to Matplotlib's `plot`, such as `label` and `color`.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    MarkovqError
        If the distribution is a formula, or the wait never ends.

    Examples
    --------
    >>> with mq.figures.plot_file("sf.svg") as ax:
    ...     _ = mq.figures.plot(mq.Repeater(2, 0.3).waiting_time(), ax, kind="sf", logy=True)
    """
    check_choice("kind", kind, tuple(_RELATIONS))
    if distribution.kind == "symbolic":
        raise MarkovqError("A formula cannot be plotted. Give numbers in place of its symbols.")
    t = distribution._floats()
    if kind in ("pmf", "pdf"):
        kind = "pdf" if t.continuous else "pmf"
    window = window_of(t, logx, logy, upto)
    times, values, _ = curve = curve_of(t, kind, window)
    if logy and not values.any():
        raise MarkovqError(
            f"The {kind} is 0 here, which a logarithmic axis cannot show. Omit logy."
        )
    asymptote = tail_of(t, kind, times) if tail else None
    samples = None if samples is None else _checked(samples)

    with axes(ax, width=width, font_size=font_size) as ax:
        ax.set(xscale="log" if logx else ax.get_xscale(), yscale="log" if logy else ax.get_yscale())
        if samples is not None:
            _plot_samples(ax, samples, kind, window)
        if samples is not None or tail:
            line.setdefault("label", "Exact")
        colour = _plot_curve(ax, curve, kind, window, line)
        if asymptote is not None:  # early on it is far off, and must not stretch the axis
            near = (asymptote > 0) & (asymptote < 1.15 * values.max())
            ax.plot(times[near], asymptote[near], "k--", linewidth=0.8, label="Geometric tail")
        if mean and math.isfinite(t.mean()):
            ax.axvline(t.mean(), color=colour, linestyle=":", linewidth=0.9, label="Mean")
        _finish(ax, distribution, kind, unit)
    return ax


def _checked(samples: Any) -> np.ndarray:
    times = real_array(samples, "samples")
    if not times.ndim or not times.size:
        raise MarkovqError(
            f"samples is {samples!r}; give an array of times, such as repeater.simulate(1000)."
        )
    return np.sort(times, axis=None)


def _plot_samples(ax: Axes, samples: np.ndarray, kind: str, window: Window) -> None:
    label = f"{len(samples):,} samples"
    if kind in ("pmf", "pdf"):
        edges = window.bins(MOST_STEMS if window.size <= MOST_STEMS else 40)
        shares = np.diff(np.searchsorted(samples, edges)) / len(samples)
        heights = shares * (window.step or 1) / np.diff(edges)
        ax.stairs(heights, edges, fill=True, color=_SAMPLE_GREY, alpha=0.7, lw=0, label=label)
    else:
        times = window.times(30)
        below = np.searchsorted(samples, times + window.step / 2, side="right")
        shares = (below if kind == "cdf" else len(samples) - below) / len(samples)
        shares = np.where((shares > 0) | (ax.get_yscale() != "log"), shares, np.nan)
        ax.plot(times, shares, "o", color="#555555", mfc="none", mew=0.6, ms=3.5, label=label)


def _plot_curve(
    ax: Axes, curve: PlottedValues, kind: str, window: Window, line: dict[str, Any]
) -> Any:
    """Plot few values as stems or steps and many as a line. Return its colour."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    times, values, stems = curve
    style: dict[str, Any] = {}
    if stems:  # they have no dashes, so in greyscale only their heads tell several apart
        earlier = sum(isinstance(each, LineCollection) for each in ax.collections)
        style = {"marker": "os^DvP*"[earlier % 7], "markersize": 2.8, "linestyle": "none"}
        style |= {"markerfacecolor": "white", "markeredgewidth": 0.7} if earlier % 2 else {}
    if kind != "pmf" and window.size <= POINTS:
        style["drawstyle"] = "steps-post"
        if not window.logarithmic:  # show the first jump, and the last level
            times = np.r_[times[0] - window.step, times, times[-1] + window.step]
            values = np.r_[round(kind == "sf"), values, values[-1]]
    if kind == "pmf" and not stems and window.size <= _MOST_STEPS:
        style["drawstyle"] = "steps-mid"
        if not window.logarithmic:  # rise from the axis
            times, values = np.r_[times[0] - window.step, times], np.r_[0, values]
    if stems or ax.get_yscale() == "log":
        times, values = times[values > 0], values[values > 0]
    try:
        (drawn,) = ax.plot(times, values, **style | normalize_kwargs(line, Line2D))
    except AttributeError as error:
        raise MarkovqError(
            f"A plot has no option {error.name!r}. The options are kind, logx, logy, upto, "
            "samples, tail, mean, unit, width, font_size, and those of a Matplotlib line."
        ) from None
    if stems:
        ax.vlines(times, 0, values, color=drawn.get_color(), linewidth=0.7, zorder=1.5)
        if window.step % 1 == 0 and not window.logarithmic:
            ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    drawn.sticky_edges.y.append(0)
    if ax.get_yscale() != "log":
        ax.update_datalim([(times[0], 0)])
    return drawn.get_color()


def _finish(ax: Axes, t: Distribution, kind: str, unit: str | None) -> None:
    unit = unit or (None if t.unit == t._reward else t.unit)
    if t._reward is None:
        quantity, event = "Time $t$", f"$P(T {_RELATIONS[kind]} t)$"
    else:
        name = literal(t._reward)
        subject = name if len(name) <= _LONGEST_SUBJECT else "total"
        quantity, event = f"Total {name}, $x$", f"$P(${subject}${{}}{_RELATIONS[kind]} x)$"
    ax.autoscale_view()
    if not ax.get_xlabel():
        ax.set_xlabel(f"{quantity} ({literal(unit)})" if unit else quantity)
    if not ax.get_ylabel():
        density = f"density (1/{literal(unit)})" if unit else "density"
        ax.set_ylabel(f"Probability {density if kind == 'pdf' else event}")
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
