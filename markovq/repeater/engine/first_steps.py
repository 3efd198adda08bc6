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
    laws: dict[Subtree, np.ndarray] = {}
    for subtree in tree.bottom_up():
        spec = subtree.spec
        if isinstance(spec, Leaf):
            laws[subtree] = _delayed(float(spec.p) * float(1 - spec.p) ** np.arange(OPENING), 1)
            continue
        a, b = (laws[child] for child in subtree.children)
        window = OPENING if spec.window is None else min(spec.window, OPENING)
        a_waits, b_waits = (np.convolve(law, np.ones(window + 1))[:OPENING] for law in (a, b))
        met = a * (b_waits - b / 2) + b * (a_waits - a / 2)
        a_later, b_later = (np.maximum(1 - law.cumsum(), 0) for law in (a, b))
        failed = _delayed(a, window) * b_later + _delayed(b, window) * a_later
        failed += float(1 - spec.a) * _delayed(met, spec.pause)
        resolvent = np.ones(1)
        while len(resolvent) < OPENING:
            resolvent = doubled_resolvent(resolvent, failed[1:], fft=False)
        laws[subtree] = float(spec.a) * np.convolve(met, resolvent)[:OPENING]
    return laws[tree]


def _delayed(values: np.ndarray, steps: int) -> np.ndarray:
    return np.append(np.zeros(min(steps, OPENING)), values)[:OPENING]
