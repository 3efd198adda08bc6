"""A policy in words and tables. Storage is given in steps of the link that decays fastest."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, permutations
from typing import Any, NamedTuple

import numpy as np

from markovq_plugins.optimal.arrays.links import Span
from markovq_plugins.optimal.best_policy.solving import Solution

_DECIMALS = 10_000


class PolicyShape(NamedTuple):
    """The states that a run reaches with the same spans."""

    name: str
    spans: list[Span]
    storages: np.ndarray
    """A row for each link, and a column for each state."""
    actions: np.ndarray


def shapes_of(solution: Solution) -> list[PolicyShape]:
    """Return the shapes that a run reaches, those with the fewest links first."""
    states, actions = solution.table.states, solution.table.actions
    links, shapes = states.links, []
    for layer, start in zip(states.layers[1:], states.starts[1:], strict=False):
        here = solution.reached[
            (solution.reached >= start) & (solution.reached < start + layer.shape[1])
        ]
        ids = layer[:, here - start]
        ends, kinds = np.unique(
            np.stack([links.left[ids.T], links.right[ids.T]], -1), axis=0, return_inverse=True
        )
        for kind, pairs in enumerate(ends.tolist()):
            spans, own = list(map(tuple, pairs)), np.flatnonzero(kinds.ravel() == kind)
            own = own[np.lexsort(ids[::-1, own])]
            name = shape_name(spans, links.segments)
            shapes.append(PolicyShape(name, spans, links.storage[ids[:, own]], actions[here[own]]))
    return shapes


def shape_name(spans: Sequence[Span], segments: int) -> str:
    """Return the name of a state with these links, such as ``0[11]1``."""
    digits = ["0"] * segments
    for left, right in reversed(spans):
        digits[left:right] = ["1" if right - left == 1 else f"[{'1' * (right - left)}]"]
    return "".join(digits)


def action_names(spans: Sequence[Span]) -> list[str]:
    """Return the words for each action of a shape."""
    swaps = [f"swap at {right}" for _, right in reversed(spans[:-1])]
    return ["wait", *(f"discard {span}" for span in spans), *swaps]


def per_step(solution: Solution) -> int:
    """Return the storage that users read as one step."""
    return max(1, *solution.table.states.links.span_growth.values())


def table_rows(solution: Solution) -> Iterator[dict[str, Any]]:
    """Yield a row for each state that a run reaches."""
    unit = per_step(solution)
    for name, spans, storages, actions in shapes_of(solution):
        words, steps = action_names(spans), storages if unit == 1 else storages / unit
        for storage, action in zip(steps.T.tolist(), actions.tolist(), strict=True):
            yield {"shape": name, "links": spans, "storage": storage, "action": words[action]}


def threshold_rows(solution: Solution) -> Iterator[dict[str, Any]]:
    """Yield for each shape the lines of its rule, of which the first that applies decides."""
    for shape in shapes_of(solution):
        words = action_names(shape.spans)
        lines, left = _discards(shape)
        if solution.spacing is None and (line := _last_line(shape, left)):
            lines.append(line)
            left &= shape.actions != line.action
        for action, watched, least in lines:
            above = _in_steps(least, per_step(solution))
            yield {
                "shape": shape.name,
                "action": words[action],
                "storage_of": watched,
                "above": above,
            }
        rest = " or ".join(words[action] for action in np.unique(shape.actions[left]))
        yield {"shape": shape.name, "action": rest, "storage_of": None, "above": None}


class _Threshold(NamedTuple):
    action: int
    watched: str
    least: int
    """The storage from which the action applies."""


def _discards(shape: PolicyShape) -> tuple[list[_Threshold], np.ndarray]:
    """Return the storages past which a link is always discarded, and the states that are left."""
    lines, left = [], np.ones(len(shape.actions), bool)
    for place, (span, storage) in enumerate(zip(shape.spans, shape.storages, strict=True)):
        kept = left & (shape.actions != 1 + place)
        if kept.any() and (past := left & (storage > storage[kept].max())).any():
            lines.append(_Threshold(1 + place, str(span), int(storage[past].min())))
            left &= ~past
    return lines, left


def _last_line(shape: PolicyShape, left: np.ndarray) -> _Threshold | None:
    """Return the sum or the comparison of storages that tells the last two actions apart."""
    actions, storages = shape.actions[left], shape.storages[:, left]
    if len(choices := np.unique(actions).tolist()) != 2:
        return None
    total = storages.sum(axis=0)
    for action in choices:
        taken = actions == action
        if total[taken].min() > total[~taken].max():
            return _Threshold(action, "all", int(total[taken].min()))
        for (first, x), (second, y) in permutations(zip(shape.spans, storages, strict=True), 2):
            if np.array_equal(x > y, taken):
                return _Threshold(action, f"{first} - {second}", 1)
    return None


def _in_steps(least: int, unit: int) -> float:
    """Return a short number that the storage `least` passes, and the one before it does not."""
    if _DECIMALS % unit == 0:
        return least - 1 if unit == 1 else (least - 1) / unit
    return math.floor((least - 0.5) / unit * _DECIMALS) / _DECIMALS


def rule_text(solution: Solution) -> str:
    """Return the thresholds as sentences, with a line for each shape."""
    rows = list(threshold_rows(solution))
    width, lines = max((len(row["shape"]) for row in rows), default=0), []
    for name, group in groupby(rows, key=lambda row: row["shape"]):
        lines.append(f"{name:{width}}  {'; else '.join(map(_clause, group))}")
    return "\n".join([*_legend(solution), *lines])


def _clause(row: dict[str, Any]) -> str:
    if row["above"] is None:
        return row["action"] + ", as the table says" * (" or " in row["action"])
    action, watched = row["action"], row["storage_of"]
    if " - " in watched:
        return f"{action} if {watched.replace('-', 'has more storage than')}"
    whose = "the total" if watched == "all" else "its"
    return f"{action} once {whose} storage passes {row['above']:.12g}"


def _legend(solution: Solution) -> list[str]:
    growth, unit = solution.table.states.links.span_growth, per_step(solution)
    if not any(growth.values()):
        return []
    by_rate = groupby(sorted(growth, key=lambda span: -growth[span]), key=growth.__getitem__)
    rates = [f"{rate / unit:.6g} for {', '.join(map(str, spans))}" for rate, spans in by_rate]
    step = "1 to a link's storage" if len(rates) == 1 else f"to the storage {'; '.join(rates)}"
    return [f"A step adds {step}. A swap adds up the storages of its links."]
