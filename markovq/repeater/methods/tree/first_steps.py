"""The first steps of a tree's law, by sums of positive terms, which keep the tiniest exact.

A table neglects what is below 1e-15 of its peak, such as the chance p^n a^(n-1) to finish at once.
These sums cost the square of the number of steps.
"""

from __future__ import annotations

import numpy as np

from markovq.repeater.methods.tree.rounds import Wait, beyond_floats
from markovq.repeater.methods.tree.tables.convolution import doubled_resolvent, listed_running_sum
from markovq.repeater.methods.tree.tables.fitting import Precision
from markovq.repeater.methods.tree.tables.forms import Array
from markovq.repeater.model.joins import Join, Leaf, Subtree

FIRST_STEPS = 256
"""The number of steps, from 0 on, whose probabilities a distribution takes from here."""

FEW_PRODUCTS, MOST_PRODUCTS = 2e7, 2e10
"""Up to the first these sums are as quick as any form, and up to the second they are bearable."""


def first_probabilities(
    tree: Subtree, steps: int = FIRST_STEPS, quality: bool = False
) -> np.ndarray:
    """Return P(T = k) for k below `steps` as a row; with `quality`, also E[x; T = k] and so on."""
    rows = 4 if quality or tree.has_operations else 1
    laws: dict[Subtree, np.ndarray] = {}
    for subtree in tree.bottom_up():
        if isinstance(spec := subtree.spec, Leaf):
            law = np.zeros(steps)
            ends = law[min(spec.attempt_time, steps) :: min(spec.attempt_time, steps)]
            ends[:] = float(spec.p) * float(1 - spec.p) ** np.arange(len(ends))
            laws[subtree] = np.outer(spec.factors[:rows], law)
        else:
            made = _joined(spec, *(laws[child] for child in subtree.children))
            laws[subtree] = np.array([_delayed(row, spec.news) for row in made])
    return laws[tree]


def earliest_step(tree: Subtree) -> int:
    """Return the step of the delivery if every attempt and every operation succeeds."""
    steps: dict[Subtree, int] = {}
    for subtree in tree.bottom_up():
        if isinstance(spec := subtree.spec, Leaf):
            steps[subtree] = spec.attempt_time
        else:
            steps[subtree] = max(steps[child] for child in subtree.children) + spec.news
    return steps[tree]


def deadline_of(tree: Subtree) -> int | None:
    """Return the steps of a tree `with_deadline`, or None for any other tree."""
    if not isinstance(tree.spec, Join) or (window := tree.spec.window) is None:
        return None
    is_deadline = tree.spec == Join(1, window=window) and tree.children[1].spec == Leaf(1.0)
    return window + 1 if is_deadline else None


def deadline_wait(
    tree: Subtree, quality: bool, most_products: float = MOST_PRODUCTS
) -> Wait | None:
    """Return the wait of a tree `with_deadline`, or None for another tree or a long deadline."""
    steps = deadline_of(tree)
    if steps is None or steps**2 * len((inner := tree.children[0]).bottom_up()) > most_products:
        return None
    law, *weighted = first_probabilities(inner, steps + 1, quality)[:, 1:]
    if not (chance := float(law.sum())) > 1e-280 * steps:
        raise beyond_floats()
    mixtures = tuple(
        tuple(
            (sign * total / chance, Array(part / total, 1))
            for sign in (1, -1)
            if (total := float((part := np.maximum(sign * row, 0)).sum()))
        )
        for row in weighted
    )
    failed = Array(np.array([max(0, 1 - chance)]), steps)
    return Wait(Array(law / chance, 1), failed, min(chance, 1), Precision(), mixtures, error=1e-12)


def _joined(join: Join, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    steps = a.shape[1]
    window = steps if join.window is None else min(join.window, steps)
    a_held, b_held = _held(a, join.rates(0), window), _held(b, join.rates(1), window)
    met, passed = a[0] * b_held[0] + b[0] * a_held[0], np.zeros_like(a)
    for c, i, j, factor in join.operation.terms:
        if c < len(passed):
            scale = float(factor) * join.factors[c]
            passed[c] += scale * (a[i] * b_held[j] + b[j] * a_held[i])
    a_later, b_later = (np.maximum(1 - law[0].cumsum(), 0) for law in (a, b))
    failed = _delayed(a[0], window) * b_later + _delayed(b[0], window) * a_later
    lost = np.maximum(met - passed[0], 0) + float(1 - join.a) * passed[0]
    failed += _delayed(lost, join.pause)
    if not failed.any():
        return float(join.a) * passed
    resolvent = np.ones(1)
    while len(resolvent) < steps:
        resolvent = doubled_resolvent(resolvent, failed[1:], fft=False)
    distinct = {row.tobytes(): row for row in passed}
    repeated = {key: np.convolve(row, resolvent[:steps])[:steps] for key, row in distinct.items()}
    return float(join.a) * np.array([repeated[row.tobytes()] for row in passed])


def _held(laws: np.ndarray, rates: tuple[float, ...], window: int) -> list[np.ndarray]:
    """Return the weights of the links that wait at step k; one that has just come counts half."""
    return [
        listed_running_sum(law, window + 1, min(rate, 1e3)) - law / 2
        for law, rate in zip(laws, rates, strict=False)
    ]


def _delayed(values: np.ndarray, steps: int) -> np.ndarray:
    return np.append(np.zeros(min(steps, len(values))), values)[: len(values)]
