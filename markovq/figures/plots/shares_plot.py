"""Where everyone is over time: the share of each state."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from markovq.chain.states import is_collection
from markovq.errors import MarkovqError, suggestion
from markovq.figures.choices import check_choice
from markovq.figures.plots.axes import axes, check_chain, families_for, literal, names_of
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from markovq.chain.chain import Chain

SIZE = (5.0, 2.6)
_MOST_TIMES, _MOST_VALUES = 120, 1_000_000
_SETTLED = 0.03
# Paul Tol's muted colours, which stay apart for colour-blind readers, dark and light in turn.
_COLOURS = ["#332288", "#88ccee", "#117733", "#ddcc77", "#882255", "#44aa99", "#cc6677", "#999933"]
_COLOURS += ["#aa4499"]
_GREY, _DASHES = "#cccccc", ("-", "--", "-.", ":")


def plot_shares(
    chain: Chain,
    ax: Axes | None = None,
    *,
    start: Any = None,
    upto: float | None = None,
    states: Iterable[Any] | Callable[[Any], object] | None = None,
    kind: Literal["area", "lines"] = "area",
    unit: str | None = None,
    width: float | None = None,
    font_size: float | None = None,
) -> Axes:
    """Plot the share of the runs that is in each state, against time.

    The shares are those of `Chain.state_probabilities`, at up to 121 times, joined by straight
    lines. A cycle that is shorter than the gap between them needs a smaller `upto` to be seen.

    Parameters
    ----------
    chain
        A chain without symbols.
    ax
        The Matplotlib axes to plot on. By default, those of a new figure.
    start
        A state, or `{state: probability}`. By default, the chain's own start.
    upto
        The last time. By default, about where the shares have settled.
    states
        The states to show, or a function that is true for them. By default, the nine that reach
        the largest shares. All others are shown as one.
    kind
        `"area"` stacks the shares, and `"lines"` plots each from zero.
    unit
        The unit to name on the axis of time, such as `"years"`. It converts nothing.
    width, font_size
        The figure's width in inches, and the size of its type in points.

    Returns
    -------
    Axes
        The axes.

    Raises
    ------
    MarkovqError
        If the chain has symbols, or a state is unknown.

    Examples
    --------
    >>> cohort = mq.Chain.from_matrix([[0.9, 0.1, 0], [0, 0.7, 0.3], [0, 0, 1]], "WSD")
    >>> with mq.figures.plot_file("cohort.svg") as ax:
    ...     _ = mq.figures.plot_shares(cohort, ax, upto=30)
    """
    check_chain(chain)
    check_choice("kind", kind, ("area", "lines"))
    if upto is not None and not (isinstance(upto, Real) and 0 < float(upto) < math.inf):
        raise MarkovqError(f"upto is {upto!r}; give a time above 0.")
    chain = chain._in_floats()
    in_steps = chain.holding == "fixed" and bool(np.isin(chain.edges.duration, (0, 1)).all())
    times = _times(chain, _settling_time(chain, start) if upto is None else float(upto), in_steps)
    table = chain.state_probabilities(times, start)
    names = list(table[times[0]])
    shares = np.array([[*table[time].values()] for time in times], dtype=float).T
    chosen = _chosen(names, shares, states)
    labels, curves = names_of(names[at] for at in chosen), list(100 * shares[chosen])
    colours = [_COLOURS[number % len(_COLOURS)] for number in range(len(chosen))]
    others = np.delete(shares, chosen, axis=0)
    if (count := int(others.any(axis=1).sum())) and (states is None or kind == "area"):
        labels.append(f"{count:,} other state{'s' * (count != 1)}")
        curves.append(100 * others.sum(axis=0))
        colours.append(_GREY)

    with axes(ax, SIZE, width=width, font_size=font_size) as ax:
        marks: list[Any]
        if kind == "area":  # the first state on top, as in the legend
            outline: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.3, "linestyle": "-"}
            marks = ax.stackplot(times, curves[::-1], colors=colours[::-1], **outline)[::-1]
        else:
            styles = zip(curves, colours, itertools.cycle(_DASHES))
            marks = [ax.plot(times, y, color=c, linestyle=dashes)[0] for y, c, dashes in styles]
        unit = unit or ("steps" if in_steps else "time units")
        ax.set(xlabel=f"Time ({literal(unit)})", ylabel="Share (%)")
        ax.set(xlim=(0, times[-1]), ylim=(0, 100 if kind == "area" else None))
        ax.locator_params(axis="x", integer=in_steps, steps=[1, 2, 5, 10])
        legend = ax.legend(marks, labels, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.6)
        for text in legend.get_texts():
            text.set_fontfamily(families_for(labels))
    return ax


def _times(chain: Chain, last: float, in_steps: bool) -> list[float]:
    count = min(max(_MOST_VALUES // len(chain), 10), _MOST_TIMES)
    check_limit("edges", count * len(chain), "The plot would need {} shares", "Lump the chain.")
    if in_steps:
        return np.unique(np.linspace(0, math.ceil(last), count + 1).round()).tolist()
    return np.linspace(0, last, count + 1).tolist()


def _settling_time(chain: Chain, start: Any) -> float:
    """Return a round time by which the shares are near their limits, or are seen to cycle."""
    durations = chain.edges.duration[chain.edges.duration > 0].astype(float)
    if not len(durations):
        return 5
    limit = chain.stationary_distribution(start)
    shortest, longest = durations.min(), durations.max()
    powers = range(math.floor(math.log10(shortest)), 300)
    times = (digit * 10.0**power for power in powers for digit in (1, 1.5, 2, 3, 5, 7))
    first = before = _distance(chain.state_probabilities(0, start), limit)
    for time in itertools.dropwhile(lambda time: time < 5 * shortest, times):
        shares = chain.state_probabilities(time, start)
        if (now := _distance(shares, limit)) <= _SETTLED * first + 1e-12:
            break
        stalled = time > 3 * len(chain) * longest and now > 0.999 * before
        if stalled and chain.holding == "fixed":
            later = (chain.state_probabilities(time + step, start) for step in (shortest, longest))
            if any(_distance(shares, other) > now / 100 for other in later):
                break
        before = now
    return time


def _distance(one: Mapping[Any, Any], other: Mapping[Any, Any]) -> float:
    return sum(abs(float(share) - float(other.get(name, 0))) for name, share in one.items()) / 2


def _chosen(names: list[Any], shares: np.ndarray, states: Any) -> list[int]:
    if states is None:
        peaks = shares.max(axis=1)
        largest = np.argsort(-peaks, kind="stable")[: len(_COLOURS)]
        return sorted(largest[peaks[largest] > 0].tolist())
    is_one = not is_collection(states) or (isinstance(states, tuple) and states in names)
    wanted: list[int] = []
    for state in [states] if is_one else states:  # one by one, since their order is the legend's
        if state in names:
            wanted.append(names.index(state))
        elif callable(state):
            wanted += [at for at, name in enumerate(names) if state(name)]
        else:
            raise MarkovqError(f"There is no state {state!r}.{suggestion(state, names[:1000])}")
    if not wanted:
        raise MarkovqError("states is empty; choose one at least, or leave it out.")
    return list(dict.fromkeys(wanted))
