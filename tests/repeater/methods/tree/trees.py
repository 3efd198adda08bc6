"""Trees for the engine's tests, and a plain recursion to hold it against."""

import numpy as np
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.tree.bottom_up import root_wait
from markovq.repeater.methods.tree.tree_distribution import TreeDistribution
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.operations import SWAP
from markovq_plugins.distill.operations import bbpssw, dejmps


def tree_of(*arguments, **options):
    if "cutoff" in options:
        options["cutoff_rule"] = "wait"
    repeater = mq.Repeater(*arguments, **options)
    return repeater.protocol.subtree(noisy=True)


def by_tables(tree):
    """Return the waiting time without the quick way through modes."""
    return TreeDistribution(tree, root_wait(tree))


def werner_of(tree):
    return mq.engine.mean_and_werner(tree)[1]


def leaf(p, werner=1.0):
    return Subtree(Leaf(p, werner))


def join(left, right, *arguments, **options):
    return Subtree(Join(*arguments, **options), (left, right))


def plain_law(tree, steps):
    """Return E[c; T = k] for c = 1, x, y, z and k below `steps`, from every pair of two times."""
    k, spec = np.arange(steps), tree.spec
    if isinstance(spec, Leaf):
        return np.outer([1, *[spec.werner] * 3], np.append(0, spec.p * (1 - spec.p) ** k[:-1]))
    a = plain_law(tree.children[0], steps)
    b = a if tree.children[0] is tree.children[1] else plain_law(tree.children[1], steps)
    window = steps if spec.window is None else spec.window
    i, j = np.meshgrid(k, k, indexing="ij")
    meet, later = abs(i - j) <= window, np.maximum(i, j)

    def waited(law, times, side):
        rates = [0, *[spec.decay[side] + spec.dephasing[side]] * 2, spec.decay[side]]
        waits = (later - times)[meet]
        return [row[times[meet]] * np.exp(-r * waits) for row, r in zip(law, rates, strict=True)]

    one, other = waited(a, i, 0), waited(b, j, 1)
    met, laws = np.bincount(later[meet], one[0] * other[0], steps), np.zeros((4, steps))
    for c, u, v, factor in spec.operation.terms:
        laws[c] += spec.a * float(factor) * np.bincount(later[meet], one[u] * other[v], steps)
    laws[1:] *= spec.werner
    failed = np.zeros(steps)
    failed[spec.pause :] = (met - laws[0])[: max(0, steps - spec.pause)]
    for first, second in (a[0], b[0]), (b[0], a[0]):
        failed[window:] += first[: max(0, steps - window)] * (1 - second.cumsum()[window:])
    for step in range(1, steps):
        laws[:, step] += laws[:, :step] @ failed[step:0:-1]
    return laws


@mq.Operation
def flipping(a, b):
    """It is lopsided, and has negative terms and results."""
    return 0.6 - 0.2 * a.z * b.z, -0.15 * a.x * b.x, -0.15 * a.y * b.y, a.z / 20 - b.z / 40


OPERATIONS = [SWAP, mq.Operation(bbpssw), mq.Operation(dejmps), flipping]


def random_trees(ps, swaps, pauses, windows, max_leaves=5, operations=(SWAP,)):
    rate = st.sampled_from([0.0, 0.001, 0.05, 3.0])
    rates, werner = st.tuples(rate, rate), st.sampled_from([1.0, 0.9])
    more = st.just((0.0, 0.0)) | rates, werner, st.sampled_from(operations)
    return st.recursive(
        st.builds(leaf, ps, werner),
        lambda trees: st.builds(join, trees, trees, swaps, pauses, windows, rates, *more),
        max_leaves=max_leaves,
    ).filter(lambda tree: tree.children)
