"""Trees with physical time, and plain arrays with FFTs to hold the engine against."""

import math

import numpy as np

from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.operations import SWAP


def route(
    spans,
    p,
    a,
    *,
    attempts=None,
    gate=0,
    cutoff=None,
    rate=0.0,
    werner=1.0,
    distill=None,
    split=None,
):
    """Return the tree of a route with heralding and signals. Each memory dephases at `rate`.

    `cutoff` is one value or a list by height, and `distill` an operation on each segment's link.
    """
    attempts, both = attempts or spans, (2 * rate, 2 * rate)
    known = {}

    def joined(children, chance, news, window, operation=SWAP):
        spec = Join(chance, news, window, (0, 0), both, 1.0, operation, news, 0.0, 2 * rate * news)
        return known.setdefault((spec, children), Subtree(spec, children))

    def built(left, right):
        if right == left + 1:
            spec = Leaf(p[left], werner, attempts[left], dephasing=2 * rate * attempts[left])
            leaf = known.setdefault(spec, Subtree(spec))
            return joined(
                (leaf, leaf), 1, gate + spans[left], None, distill
            ) if distill else leaf, 0
        node = split(left, right) if split else (left + right + 1) // 2
        children, heights = zip(built(left, node), built(node, right), strict=True)
        news = gate + max(sum(spans[left:node]), sum(spans[node:right]))
        window = cutoff[max(heights)] if isinstance(cutoff, list) else cutoff
        return joined(children, a, news, window), max(heights) + 1

    return built(0, len(spans))[0]


def fibre(kilometres, efficiency=1.0):
    return [efficiency * math.exp(-length / 22) for length in kilometres]


def plain_arrays(tree, steps, rows=4):
    """Return E[c; T = k] for c = 1, x, y, z. The law must have faded by `steps`.

    Swaps alone keep the rows apart, so then the first few can be had without the others.
    """
    from scipy.signal import lfilter  # here, so that its memory does not count for the engine

    def delayed(values, by):
        return np.roll(values, by, axis=-1) * (np.arange(steps) >= by)

    def held(law, rate, window):
        sums = lfilter([1], [1, -math.exp(-rate)], law)
        if window is not None and window < steps:
            sums -= math.exp(-rate * (window + 1)) * delayed(sums, window + 1)
        return sums - law / 2

    def kept(werner, decay, dephasing):
        z = werner * math.exp(-decay)
        return np.array([[1], [z * math.exp(-dephasing)], [z * math.exp(-dephasing)], [z]])[:rows]

    laws = {}
    for subtree in tree.bottom_up():
        if isinstance(spec := subtree.spec, Leaf):
            law = np.zeros(steps)
            ends = law[spec.attempt_time :: spec.attempt_time]
            ends[:] = spec.p * (1 - spec.p) ** np.arange(len(ends))
            laws[subtree] = kept(spec.werner, spec.decay, spec.dephasing) * law
            continue
        a, b = (laws[child] for child in subtree.children)
        a_held, b_held = (
            [held(row, rate, spec.window) for row, rate in zip(law, spec.rates(side), strict=False)]
            for side, law in enumerate((a, b))
        )
        won = np.zeros((rows, steps))
        for c, i, j, factor in spec.operation.terms:
            if c < rows:
                won[c] += float(spec.a * factor) * (a[i] * b_held[j] + b[j] * a_held[i])
        lost = delayed(a[0] * b_held[0] + b[0] * a_held[0] - won[0], spec.pause)
        if spec.window is not None and spec.window < steps:
            for one, other in (a[0], b[0]), (b[0], a[0]):
                lost += delayed(one, spec.window) * (other[::-1].cumsum()[::-1] - other)
        won = delayed(won, spec.news) * kept(spec.werner, spec.news_decay, spec.news_dephasing)
        laws[subtree] = np.fft.irfft(np.fft.rfft(won) / (1 - np.fft.rfft(lost)), steps)
    return laws[tree]


def plain_means(tree, steps, rows=4):
    """Return the mean wait and the link's x, y and z."""
    law, *weighted = plain_arrays(tree, steps, rows)
    return law @ np.arange(steps), np.sum(weighted, axis=1)
