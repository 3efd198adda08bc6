"""The first steps of a tree's law, by sums of positive terms, which keep the tiniest exact.

A table neglects what is below 1e-15 of its peak, such as the chance p^n a^(n-1) to finish at once.
"""

from __future__ import annotations

import numpy as np

from markovq.repeater.engine.tables.convolution import doubled_resolvent
from markovq.repeater.model.joins import Leaf, Subtree

OPENING = 256
"""The number of steps, from 0 on."""


def opening(tree: Subtree) -> np.ndarray:
    """Return P(T = k) for k below OPENING."""
    count = 4 if tree.has_operations else 1  # rows of E[c; T = k], for c = 1, x, y, z
    k = np.arange(OPENING)
    laws: dict[Subtree, np.ndarray] = {}
    for subtree in tree.bottom_up():
        spec = subtree.spec
        if isinstance(spec, Leaf):
            law = _delayed(float(spec.p) * float(1 - spec.p) ** k, 1)
            laws[subtree] = np.outer([1, *[spec.werner] * 3][:count], law)
            continue
        a, b = (laws[child] for child in subtree.children)
        window = OPENING if spec.window is None else min(spec.window, OPENING)
        a_held, b_held = _held(a, spec.rates(0), window), _held(b, spec.rates(1), window)
        met, passed = a[0] * b_held[0] + b[0] * a_held[0], np.zeros((count, OPENING))
        for c, i, j, factor in spec.operation.terms:
            if c < count:
                scale = float(factor) * (spec.werner if c else 1)
                passed[c] += scale * (a[i] * b_held[j] + b[j] * a_held[i])
        a_later, b_later = (np.maximum(1 - law[0].cumsum(), 0) for law in (a, b))
        failed = _delayed(a[0], window) * b_later + _delayed(b[0], window) * a_later
        lost = np.maximum(met - passed[0], 0) + float(1 - spec.a) * passed[0]
        failed += _delayed(lost, spec.pause)
        resolvent = np.ones(1)
        while len(resolvent) < OPENING:
            resolvent = doubled_resolvent(resolvent, failed[1:], fft=False)
        repeated = [np.convolve(row, resolvent)[:OPENING] for row in passed]
        laws[subtree] = float(spec.a) * np.array(repeated)
    return laws[tree][0]


def _held(laws: np.ndarray, rates: tuple[float, ...], window: int) -> list[np.ndarray]:
    """Return the weights of the links that wait at step k; one that has just come counts half."""
    waited = np.arange(window + 1)
    return [
        np.convolve(law, np.exp(-min(rate, 1e3) * waited))[:OPENING] - law / 2
        for law, rate in zip(laws, rates, strict=False)
    ]


def _delayed(values: np.ndarray, steps: int) -> np.ndarray:
    return np.append(np.zeros(min(steps, OPENING)), values)[:OPENING]
