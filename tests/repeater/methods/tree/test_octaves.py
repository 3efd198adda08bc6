"""The grid of octaves against plain sums and the tables."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods import tree as engine
from markovq.repeater.methods.tree.bottom_up import root_wait, smooth_wait
from markovq.repeater.methods.tree.octaves.grid import NODES, blocks_until
from tests.repeater.methods.tree.trees import (
    OPERATIONS,
    by_tables,
    join,
    leaf,
    random_trees,
    tree_of,
)


@pytest.mark.parametrize("nodes", NODES)
def test_the_forms_are_convolutions(nodes):
    def f(k):
        return (1 + k / 50) * np.exp(-k / 300)

    def g(k):
        return np.exp(-k / 7) + np.exp(-k / 900)

    grid, k = blocks_until(3000, nodes), np.arange(5000)
    one, other = (grid.views(h(grid.steps)[..., None]) for h in (f, g))
    found = [b.convolving(u) @ v.ravel() for b, u, v in zip(grid.each, one, other, strict=True)]
    assert found == pytest.approx(np.convolve(f(k), g(k))[grid.steps.astype(int)], rel=1e-11)


@settings(max_examples=15)
@given(
    random_trees(
        st.sampled_from([1.0, 0.3, 0.004, 1e-6]),
        st.sampled_from([1.0, 0.9, 0.3]),
        st.just(0),
        st.none(),
        max_leaves=4,
        operations=OPERATIONS,
    )
)
def test_octaves_match_the_tables(tree):
    found, expected = smooth_wait(tree.bottom_up()), root_wait(tree, quality=True)
    assert found.mean == pytest.approx(expected.mean, rel=3 * (found.error + expected.error))
    assert found.correlations == pytest.approx(expected.correlations, abs=1e-11)


def test_the_distribution_from_octaves():
    tree = tree_of(4, 0.004, 0.8, werner=0.9, coherence_time=5000, distill=[1, 1, 0], cc=True)
    t, expected = engine.waiting_time(tree), by_tables(tree)
    k = np.floor(t.mean() * np.geomspace(1e-3, 12, 30))
    assert t.error == smooth_wait(tree.bottom_up()).error
    assert t.std() == pytest.approx(expected.std(), rel=1e-10)
    assert t.sf(k) == pytest.approx(expected.sf(k), abs=3e-12)
    assert t.ppf([0.01, 0.5, 0.99]).tolist() == expected.ppf([0.01, 0.5, 0.99]).tolist()


def test_a_sharp_law_takes_the_finer_grid():
    subtrees = tree_of(1024, 0.01, 0.99).bottom_up()
    assert smooth_wait(subtrees, grids=NODES[:1]) is None
    assert smooth_wait(subtrees).mean == pytest.approx(by_tables(subtrees[-1]).mean(), rel=1e-11)


@pytest.mark.parametrize("pause", [23, 47, 48, 95, 500, 10**4])
def test_a_pause_is_held_or_left_to_the_tables(pause):
    tree = join(join(leaf(0.2), leaf(0.1), 0.5, pause), leaf(0.01), 0.9, decay=(1e-3, 1e-3))
    mean, link = engine.mean_and_correlations(tree)
    expected = root_wait(tree, quality=True)
    assert (mean, *link) == pytest.approx((expected.mean, *expected.correlations), rel=1e-10)


def test_a_search_solves_each_subtree_and_its_mirror_image_once():
    repeater = mq.Repeater(4, 0.01, 0.8, "sequential", werner=0.95, coherence_time=1e4, distill=1)
    parts, cache = repeater.protocol.tree_parts(), {}
    raw, pure = parts.distilled(parts.leaf(0), 0, 1, 0)
    answers = []
    for pair in (raw, pure), (pure, raw):
        top = parts.swapped(mq.Fork(0, 2, 3, 2), parts.swapped(mq.Fork(0, 1, 2, 1), *pair), raw)
        answers.append((engine.mean_and_correlations(top, cache), len(cache)))
    assert answers[0] == answers[1]
    same = repeater.replace(segments=3, distill={(1, 2): 1})
    assert answers[0][0] == mq.mean_delivery(same)


def test_a_lopsided_operation_has_no_mirror_image():
    cache, pair = {}, (leaf(0.5, 0.9), leaf(0.5, 0.5))
    trees = [
        join(join(*two, 1, operation=OPERATIONS[-1]), leaf(1.0), 1) for two in (pair, pair[::-1])
    ]
    one, other = (engine.mean_and_correlations(tree, cache)[1].z for tree in trees)
    assert (one, other) == pytest.approx((0.0325 / 0.51, 0.0025 / 0.51))
