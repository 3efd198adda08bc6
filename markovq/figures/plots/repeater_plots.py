"""A repeater's key rate against distance, and the fidelities that a simulation delivered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq import progress
from markovq.errors import AccuracyError, MarkovqError, TooLargeError
from markovq.figures.plots.axes import axes, families_for, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from markovq.repeater.methods.simulation.estimates import Estimate
    from markovq.repeater.repeater import Repeater

_POINTS = 20
_DECADES_BELOW = 2
"""How far the axis goes below the least key rate, where the bound may fall much further."""


def plot_key_rate(
    repeaters: Repeater | Mapping[Any, Repeater],
    ax: Axes | None = None,
    *,
    lengths_km: Sequence[float] | np.ndarray | None = None,
    per_second: bool = False,
    width: float | None = None,
    font_size: float | None = None,
) -> Axes:
    """Plot the secret key rate against the distance, with the repeaterless bound.

    Each repeater is solved again at each distance, with its spans stretched in proportion. A dot
    marks its own length, and its curve ends where it gives no key.

    Parameters
    ----------
    repeaters
        One that `Repeater.from_route` or `from_fiber` made, or several by their labels. The bound
        is that of the first.
    ax
        The Matplotlib axes to plot on. By default, those of a new figure.
    lengths_km
        The distances. By default, 20 up to twice the length of the longest repeater.
    per_second
        Whether to show secret bits per second, and not per use of the fibre.
    width, font_size
        The figure's width in inches, and the size of its type in points.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    MarkovqError
        If a repeater has no fibre.

    Examples
    --------
    >>> r = mq.Repeater.from_route([50, 50], dephasing_seconds=0.1)
    >>> with mq.figures.plot_file("key.svg") as ax:
    ...     _ = mq.figures.plot_key_rate(r, ax, lengths_km=[50, 100, 200])
    """
    named = dict(repeaters) if isinstance(repeaters, Mapping) else {"Repeater": repeaters}
    own = [_length(repeater) for repeater in named.values()]
    if lengths_km is None:
        lengths_km = np.arange(1, _POINTS + 1) * 2 * max(own, default=0) / _POINTS
    if not named or not len(lengths_km):
        raise MarkovqError("There is nothing to plot. Give a repeater, and some lengths_km.")
    with progress.task(f"Solving {len(lengths_km)} distances") as update, progress.shown_by(None):
        curves: list[np.ndarray] = []
        for repeater, length in zip(named.values(), own, strict=True):
            points = []
            for km in sorted({*map(float, lengths_km), length}):
                points.append((km, *_rates(repeater, km, per_second)))
                update(len(curves) + len(points) / (len(lengths_km) + 1), len(named))
            curves.append(np.array(points).T)
    with axes(ax, width=width, font_size=font_size) as ax:
        labels = [literal(label) for label in named]
        for label, length, (km, _, key) in zip(labels, own, curves, strict=True):
            dots = np.flatnonzero(km == length).tolist()
            ax.semilogy(
                km, np.where(key > 0, key, np.nan), "o", linestyle="-", markevery=dots, label=label
            )
        km, bound, _ = curves[0]
        ax.semilogy(km, bound, color="0.45", linestyle="--", label="Repeaterless bound")
        keys = np.concatenate([key[key > 0] for *_, key in curves])
        if len(keys) and (lowest := keys.min() / 10**_DECADES_BELOW) > ax.get_ylim()[0]:
            ax.set_ylim(lowest, 3 * np.nanmax([*keys, *bound[np.isfinite(bound)]]))
        unit = "second" if per_second else "use"
        ax.set(xlabel="Distance (km)", ylabel=f"Secret key rate (bits per {unit})")
        ax.set_xlim(0, max(km.max() for km, *_ in curves))
        for text in ax.legend().get_texts():
            text.set_fontfamily(families_for(labels))
    return ax


def _length(repeater: Any) -> float:
    if (route := getattr(getattr(repeater, "model", None), "route", None)) is None:
        raise MarkovqError(
            "This plot needs a repeater over a fibre. Use `Repeater.from_route` or `from_fiber` "
            "(--spans-km or --length-km)."
        )
    return route.total("spans_km", repeater.segments)


def _rates(repeater: Repeater, km: float, per_second: bool) -> tuple[float, float]:
    """Return the bound and the key rate, or NaN where no link is delivered."""
    with suppress(AccuracyError):
        try:
            found = repeater._stretched(km).result("repeaterless_bound")
        except TooLargeError as error:
            raise TooLargeError(f"At {km:g} km: {error}") from None
        uses = found.uses_per_second if per_second else 1
        return found.bits_per_use * uses, found.key_per_use * uses
    return np.nan, np.nan


def plot_fidelities(
    estimate: Estimate,
    ax: Axes | None = None,
    *,
    bins: int = 40,
    width: float | None = None,
    font_size: float | None = None,
) -> Axes:
    """Plot the fidelities of a simulation's runs as a histogram, with their mean.

    Parameters
    ----------
    estimate
        From `Repeater.estimate`.
    ax
        The Matplotlib axes to plot on. By default, those of a new figure.
    bins
        The number of bars.
    width, font_size
        The figure's width in inches, and the size of its type in points.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    MarkovqError
        If the estimate has no link quality.

    Examples
    --------
    >>> found = mq.Repeater(2, 0.1, coherence_time=100).estimate(500, rng=1)
    >>> with mq.figures.plot_file("fidelity.svg") as ax:
    ...     _ = mq.figures.plot_fidelities(found, ax)
    """
    if (fidelities := getattr(estimate, "fidelities", None)) is None:
        raise MarkovqError("There are no fidelities to plot. Give the result of `r.estimate()`.")
    low, high = fidelities.min(), fidelities.max()
    span = (low, high) if high - low > 1e-9 else (high - 0.01, high)
    with axes(ax, width=width, font_size=font_size) as ax:
        shares = np.full(len(fidelities), 1 / len(fidelities))
        ax.hist(fidelities, bins, range=span, weights=shares, histtype="stepfilled", linestyle="-")
        mean = fidelities.mean()
        ax.axvline(mean, color="black", linewidth=0.8, linestyle="--", label=f"Mean {mean:.4g}")
        ax.set(xlabel="Fidelity of the delivered link", ylabel="Share of runs")
        ax.legend()
    return ax
