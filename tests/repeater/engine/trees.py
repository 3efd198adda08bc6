"""Trees for the engine's tests, and a plain recursion to hold it against."""

import numpy as np
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.engine.tree_distribution import TreeDistribution
from markovq.repeater.model.joins import Join, Leaf, Subtree


def tree_of(*arguments, **options):
    if "cutoff" in options:
        options["cutoff_rule"] = "wait"
    repeater = mq.Repeater(*arguments, **options)
    return repeater.protocol.subtree(noisy=True)


def by_tables(tree):
    """Return the waiting time without the quick way through modes."""
    return TreeDistribution.computed(tree)


def werner_of(tree):
    return mq.engine.mean_and_werner(tree)[1]


def leaf(p, werner=1.0):
    return Subtree(Leaf(p, werner))


def join(left, right, *arguments, **options):
    return Subtree(Join(*arguments, **options), (left, right))


def plain_law(tree, steps):
    """Return P(T = k) and E[W; T = k] for k below `steps`, from every pair of the two times."""
    k, spec = np.arange(steps), tree.spec
    if isinstance(spec, Leaf):
        law = np.append(0, spec.p * (1 - spec.p) ** k[:-1])
        return law, spec.werner * law
    (a, a_werner), (b, b_werner) = (plain_law(child, steps) for child in tree.children)
    window = steps if spec.window is None else spec.window
    i, j = np.meshgrid(k, k, indexing="ij")
    meet, later = abs(i - j) <= window, np.maximum(i, j)
    kept = np.exp(-spec.decay[0] * (later - i) - spec.decay[1] * (later - j))
    met = np.bincount(later[meet], np.outer(a, b)[meet], steps)
    weighted = np.bincount(later[meet], (np.outer(a_werner, b_werner) * kept)[meet], steps)
    failed = np.zeros(steps)
    failed[spec.pause :] = (1 - spec.a) * met[: max(0, steps - spec.pause)]
    for first, second in (a, b), (b, a):
        failed[window:] += first[: max(0, steps - window)] * (1 - second.cumsum()[window:])
    both = spec.a * np.stack([met, weighted])
    for step in range(1, steps):
        both[:, step] += both[:, :step] @ failed[step:0:-1]
    return both


def random_trees(ps, swaps, pauses, windows, max_leaves=5):
    decay = st.sampled_from([0.0, 0.001, 0.05, 3.0])
    return st.recursive(
        st.builds(leaf, ps, st.sampled_from([1.0, 0.9])),
        lambda trees: st.builds(
            join, trees, trees, swaps, pauses, windows, st.tuples(decay, decay)
        ),
        max_leaves=max_leaves,
    ).filter(lambda tree: tree.children)
