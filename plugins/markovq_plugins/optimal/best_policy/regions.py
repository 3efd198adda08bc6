"""The regions of a policy's actions over the storages of two links."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import markovq as mq
from markovq_plugins.optimal.best_policy.reading import (
    PolicyShape,
    action_names,
    per_step,
    shapes_of,
)
from markovq_plugins.optimal.best_policy.solving import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS = 400


def plot_regions(
    solution: Solution,
    name: str | None,
    ax: Axes | None,
    width: float | None,
    font_size: float | None,
) -> Axes:
    """Plot a shape's actions, a little beyond the storages that a run reaches."""
    shape, table, unit = _chosen(solution, name), solution.table, per_step(solution)
    links = table.states.links
    most = min(1.2 * shape.storages.max() + unit, links.horizon)
    sides = []
    for left, right in shape.spans:
        own = np.flatnonzero(
            (links.left == left) & (links.right == right) & (links.storage <= most)
        )
        sides.append(own[:: 1 + len(own) // _MOST_CELLS])
    pairs = np.array(np.meshgrid(*sides))
    actions = table.actions.take(table.states.number(pairs), mode="clip")
    words = np.array(action_names(shape.spans), object)
    cells = np.where(table.states.has(pairs), words[actions], None)
    # A level holds from its own storage on. One that is exact stands in the middle of its cell.
    half = 0 if solution.spacing else 0.5 * np.diff(np.unique(links.storage)).min()
    x, y = ((_with_last_edge(links.storage[side], unit) - half) / unit for side in sides)
    labels = [f"Storage of link {span} (steps)" for span in shape.spans]
    ax = mq.figures.plot_regions(x, y, cells, ax, order=words, width=width, font_size=font_size)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    return ax


def _with_last_edge(storages: np.ndarray, unit: int) -> np.ndarray:
    return np.append(storages, storages[-1] + np.diff(storages).max(initial=unit))


def _chosen(solution: Solution, name: str | None) -> PolicyShape:
    shapes = {shape.name: shape for shape in shapes_of(solution) if len(shape.spans) == 2}
    if not shapes or not solution.table.states.links.storage.any():
        raise mq.MarkovqError(
            "This policy never weighs the storage of two links. Print its rule instead."
        )
    if name is None:
        return max(shapes.values(), key=_variety)
    if not isinstance(name, str) or name not in shapes:
        raise mq.MarkovqError(
            f"The policy reaches no shape {name!r} of two links. Give one of {', '.join(shapes)}."
        )
    return shapes[name]


def _variety(shape: PolicyShape) -> tuple[int, ...]:
    """Count a shape's kinds of action (wait, discard, swap), its actions and its states."""
    actions = set(shape.actions.tolist())
    return len({(action + 1) // 2 for action in actions}), len(actions), len(shape.actions)
