"""The engine against the chain and a plain recursion, and each of its forms against the others."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods import tree as engine
from markovq.repeater.methods.tree.bottom_up import root_wait
from markovq.repeater.methods.tree.renewal import solving
from markovq.repeater.methods.tree.renewal.equation import Equation
from markovq.repeater.methods.tree.renewal.spectral import solve_by_strides
from markovq.repeater.methods.tree.tables import fitting
from markovq.repeater.methods.tree.tables.convolution import convolved_at
from markovq.repeater.theory import closed_forms
from tests.repeater.methods.tree.trees import (
    OPERATIONS,
    by_tables,
    join,
    leaf,
    plain_law,
    random_trees,
    tree_of,
    werner_of,
)

swaps = st.sampled_from([1.0, 0.999, 0.9, 0.5, 0.05])


def assert_same(t, expected):
    assert t.mean() == pytest.approx(expected.mean(), rel=max(3 * t.error, 1e-12))
    assert t.error < 1e-10
    assert t.std() == pytest.approx(expected.std(), rel=1e-10, abs=1e-12)
    k = np.floor(t.mean() * np.geomspace(1e-3, 8, 30))
    assert t.sf(k) == pytest.approx(expected.sf(k), abs=3e-12)
    assert t.cdf(k) == pytest.approx(expected.cdf(k), abs=3e-12)
    assert t.pmf(k) == pytest.approx(expected.pmf(k), rel=1e-9, abs=1e-12 / t.mean())


@st.composite
def repeaters(draw, ps, cutoffs):
    n = draw(st.integers(2, 4))
    cutoff = draw(cutoffs)
    return mq.Repeater(
        n,
        draw(st.lists(ps, min_size=n, max_size=n)),
        draw(st.lists(swaps, min_size=n - 1, max_size=n - 1)),
        draw(st.sampled_from(["doubling", "sequential"])),
        cc=draw(st.booleans()),
        **({} if cutoff is None else {"cutoff": cutoff, "cutoff_rule": "wait"}),
    )


@settings(max_examples=25)
@given(repeaters(st.sampled_from([1.0, 0.8, 0.3, 0.05]), st.none() | st.integers(0, 3)))
def test_both_engines_agree(repeater):
    assert_same(repeater.waiting_time(method="tree"), repeater.waiting_time(method="chain"))


@settings(max_examples=15)
@given(repeaters(st.sampled_from([1e-3, 3e-7, 1e-20, 0.5]), st.none() | st.integers(0, 2)))
def test_both_engines_agree_on_huge_means(repeater):
    assert_same(repeater.waiting_time(method="tree"), repeater.waiting_time(method="chain"))


@settings(max_examples=20)
@given(
    random_trees(
        st.sampled_from([1.0, 0.9, 0.5]),
        st.sampled_from([1.0, 0.9, 0.7]),
        st.integers(0, 6),
        st.none() | st.integers(2, 30),
        max_leaves=4,
        operations=OPERATIONS,
    )
)
def test_any_join_matches_the_plain_recursion(tree):
    law, *weighted = plain_law(tree, 400)
    assert engine.waiting_time(tree).pmf(np.arange(400)) == pytest.approx(law, abs=1e-13)
    expected = pytest.approx(np.sum(weighted, axis=1), abs=1e-12 + 1 - law.sum())
    assert engine.mean_and_correlations(tree)[1] == expected
    assert root_wait(tree, quality=True).correlations == expected


@pytest.mark.parametrize(
    "tree",
    [
        tree_of(32, 0.05, 0.6, cc=True, coherence_time=300),
        tree_of(16, 0.01, 0.99, coherence_time=2),
        tree_of(4, 0.01, 0.7, cutoff=[130, 420], cc=True, coherence_time=500),
        tree_of(4, 0.02, 0.8, cutoff=[0, 3], coherence_time=9),
        tree_of(3, [0.003, 0.2, 0.01], 0.9, "sequential", cutoff=[700, 333], coherence_time=800),
        join(join(leaf(0.02), leaf(0.05), 0.95, pause=1500), leaf(0.01), 0.8, decay=(0.01, 0)),
        # Narrow dips recur in the left half's law, and have no net mass that could betray them.
        join(join(leaf(0.9), leaf(0.02), 1.0, window=137), leaf(0.02), 1.0, window=570),
    ],
    ids=["smooth", "nearly certain", "kinks", "short windows", "unequal", "long pause", "dips"],
)
def test_panels_match_arrays(tree, monkeypatch):
    results = []
    for short, horizon in (2**22, 2**24), (64, 64):
        monkeypatch.setattr(fitting, "SHORT", short)
        monkeypatch.setattr(solving, "SHORT", short)
        with mq.limits(horizon=horizon):
            t = by_tables(tree)
            t.median()
            results.append((t, werner_of(tree)))
    (by_arrays, werner), (by_panels, same_werner) = results
    assert_same(by_panels, by_arrays)
    assert same_werner == pytest.approx(werner, rel=1e-10)


@pytest.mark.parametrize("a", [0.5, 0.99, 1 - 1e-9, 1e-9])
def test_eight_segments_with_tiny_p(a):
    repeater = mq.Repeater(8, 1e-7, a)
    expected = repeater.waiting_time(method="chain")
    assert_same(repeater.waiting_time(method="tree"), expected)
    assert_same(by_tables(repeater.protocol.subtree()), expected)


@pytest.mark.parametrize(("n", "p"), [(10**6, 1e-9), (10**6, 0.5), (2**54 + 1, 1e-3)])
def test_certain_swaps_at_any_size(n, p):
    t = engine.waiting_time(tree_of(n, p, 1))
    assert t.mean() == pytest.approx(closed_forms.deterministic_mean(n, p), rel=1e-11)


@pytest.mark.parametrize(("n", "least"), [(1100, 0.1), (50, 1e-5)], ids=["arrays", "panels"])
def test_a_deep_tree_of_unequal_segments(n, least):
    ps = np.geomspace(least, 0.9, n).tolist()
    t = by_tables(tree_of(n, ps, 1, "sequential"))
    assert t.mean() == pytest.approx(closed_forms.deterministic_mean(n, ps), rel=1e-11)


@pytest.mark.parametrize(
    "cutoff", [[22011, 62031, 179191], [3011, 1971, 2531]], ids=["long", "short"]
)
def test_a_coarse_grid_solves_the_renewal_equation(cutoff):
    wait = root_wait(tree_of(8, 1e-4, 0.6, cutoff=cutoff))
    equation = Equation(wait.last, wait.failed, wait.chance, math.inf, wait.precision)
    law = solve_by_strides(equation, 1000)
    k = np.floor(law.head.stop * np.geomspace(1e-3, 1.5, 40))
    repeats = convolved_at(wait.failed, law.table(wait.precision), k)
    assert law(k) == pytest.approx(wait.chance * wait.last(k) + repeats, abs=2e-12 * law(k).max())


@pytest.mark.parametrize("cutoff", [0, 7, 10**5, 10**9, 3 * 10**10, 10**15, 10**400])
def test_any_window_at_a_huge_mean(cutoff):
    ps = [1e-9, 3e-9]
    t = engine.waiting_time(tree_of(2, ps, 0.5, cutoff=cutoff))
    expected = closed_forms.two_segment_mean(ps, 0.5, cutoff=cutoff)
    assert t.mean() == pytest.approx(expected, rel=1e-11)


def test_windows_at_many_heights_do_not_double_the_panels_for_ever():
    # With p and the windows scaled alike, the mean scales too, but for terms of the order of p.
    coarse, fine = (
        root_wait(tree_of(32, 1 / s, 0.5, cutoff=[2 * s * 3**height for height in range(5)]))
        for s in (10**12, 10**13)
    )
    assert fine.mean == pytest.approx(10 * coarse.mean, rel=1e-10)
    assert len(fine.last.edges) < 200


@pytest.mark.parametrize("decay", [1e-12, 1e-8, 1e-3, 50.0, math.inf])
@pytest.mark.parametrize("window", [None, 10**8])
def test_link_quality_at_a_huge_mean(decay, window):
    p = 1e-8

    def weight(decay):  # of the differences -window..window between two geometric times
        log = math.log1p(-p) - decay
        return 1 + 2 * math.exp(log) * math.expm1(log * (window or math.inf)) / math.expm1(log)

    tree = join(leaf(p, 0.9), leaf(p, 0.9), 0.5, window=window, decay=(decay, decay))
    assert werner_of(tree) == pytest.approx(0.81 * weight(decay) / weight(0), rel=1e-10)


def test_link_quality_has_a_continuous_limit():
    coarse, fine = (
        engine.mean_and_werner(tree_of(4, 1 / s, 0.7, cutoff=[s, 3 * s], coherence_time=5 * s))
        for s in (10**11, 10**14)
    )
    assert (fine[0] / 1000, fine[1]) == pytest.approx(coarse, rel=1e-9)


def test_links_that_meet_only_in_the_far_left_tail():
    # The sibling is ready at once, so the 64 segments must all finish within 41 steps.
    slow = tree_of(64, 0.01, 1)
    t = engine.waiting_time(join(slow, leaf(1.0), 1.0, window=40))
    assert t.mean() == pytest.approx(41 / (1 - 0.99**41) ** 64, rel=1e-10)
    slower = tree_of(16, 1e-9, 1)
    t = engine.waiting_time(join(slower, leaf(1.0), 1.0, window=10**7))
    chance = (-math.expm1(math.log1p(-1e-9) * (10**7 + 1))) ** 16
    assert t.mean() == pytest.approx((10**7 + 1) / chance, rel=1e-10)


def test_a_pause_far_longer_than_a_round():
    pair = join(leaf(0.01), leaf(0.01), 0.999, pause=10**9)
    meeting = closed_forms.two_segment_mean(0.01)
    t = engine.waiting_time(pair)
    assert t.mean() == pytest.approx((meeting + 0.001 * 10**9) / 0.999, rel=1e-12)
    assert t.sf([10**8, 15 * 10**8, 25 * 10**8]) == pytest.approx([1e-3, 1e-6, 1e-9], abs=1e-13)
    # A partner that is always ready adds nothing.
    assert engine.waiting_time(join(pair, leaf(1.0), 1.0)).mean() == pytest.approx(
        t.mean(), rel=1e-10
    )


def test_the_cache_changes_nothing_and_is_reused():
    cache = {}
    trees = [tree_of(8, 0.1, 0.5, cutoff=[5, 20, top], coherence_time=400) for top in (30, 60)]
    first = engine.mean_and_werner(trees[0], cache)
    size = len(cache)
    second = engine.mean_and_werner(trees[1], cache)
    assert len(cache) == size > 0
    assert [first, second] == [engine.mean_and_werner(tree) for tree in trees]
