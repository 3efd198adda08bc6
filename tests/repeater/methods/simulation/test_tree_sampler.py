import math
import tracemalloc
from contextlib import contextmanager, nullcontext

import numpy as np
import pytest

import markovq as mq
from markovq import progress
from markovq.repeater.methods import tree as engine
from markovq.repeater.methods.simulation import tree_sampler
from tests.repeater.methods.tree.trees import OPERATIONS, join, leaf, tree_of


def sample(tree, runs, seed=1):
    return tree_sampler.sample(tree, runs, np.random.default_rng(seed))


@pytest.mark.parametrize(
    "tree",
    [
        leaf(0.3),
        tree_of(8, 0.1, 0.5),
        tree_of(5, [0.9, 0.2, 1, 0.5, 0.3], [0.5, 1, 0.9, 0.7], cc=True),
        tree_of(4, 0.3, 0.7, cutoff=[0, 5], cc=True),
        tree_of(4, 0.5, 1, "sequential", cutoff=2),
        tree_of(4, 1e-9, 0.8, cutoff=10**9),
    ],
    ids=["leaf", "doubling", "pauses", "windows", "sequential", "tiny p"],
)
def test_samples_follow_the_law(tree):
    runs = 40_000
    times, t = np.sort(sample(tree, runs)), engine.waiting_time(tree)
    assert times.dtype == np.int64 and len(times) == runs
    assert abs(times.mean() - t.mean()) < 4 * t.std() / math.sqrt(runs)
    k = np.unique(times[::100])
    assert np.abs(np.searchsorted(times, k, "right") / runs - t.cdf(k)).max() < 2 / math.sqrt(runs)


def test_single_runs_are_unbiased():
    tree = tree_of(4, 0.5, 0.3, cutoff=2)
    times, t = [sample(tree, 1, seed)[0] for seed in range(150)], engine.waiting_time(tree)
    assert abs(np.mean(times) - t.mean()) < 4 * t.std() / math.sqrt(len(times))


def test_a_seed_repeats():
    tree = tree_of(4, 0.3, 0.5)
    assert np.array_equal(sample(tree, 100), sample(tree, 100))
    assert not np.array_equal(sample(tree, 100), sample(tree, 100, seed=2))


def test_a_tree_too_deep_for_recursion():
    assert np.all(sample(tree_of(1500, 1, 1, "sequential"), 5) == 1)


def test_times_beyond_integers_are_floats():
    times = sample(leaf(1e-30), 1000)
    assert times.dtype == float and times.mean() == pytest.approx(1e30, rel=0.15)


def test_memory_does_not_grow_with_the_draws():
    tree = tree_of(4, 0.5, 0.001)  # four million draws a run
    tracemalloc.start()
    sample(tree, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 2**20


def test_progress_is_reported():
    reports = []

    @contextmanager
    def display(name):
        yield lambda done, total: reports.append((done, total))

    with progress.shown_by(display):
        sample(tree_of(2, 0.5, 0.5), 1000)
    assert len(reports) > 1 and reports == sorted(reports) and reports[-1] == (1000, 1000)


def test_the_cost_counts_failed_swaps_and_expired_links():
    cost = tree_sampler.sampling_cost
    assert cost(tree_of(32, 0.1, 0.5), 100) < 60 < 3600 < cost(tree_of(2**20, 0.1, 0.5), 100)
    assert cost(tree_of(4, 1e-6, 0.5), 100) < 60 < 3600 < cost(tree_of(4, 1e-6, 0.5, cutoff=1), 100)
    assert cost(tree_of(1024, 1e-6, 0.5, cutoff=1), 1) == math.inf


@pytest.mark.parametrize("operation", OPERATIONS, ids=repr)
def test_each_link_keeps_its_own_state(operation):
    noise = {"decay": (0.01, 0.03), "dephasing": (0.05, 0.0), "werner": 0.95}
    lower = join(leaf(0.3, 0.9), leaf(0.2), 0.8, 2, 6, operation=operation, **noise)
    tree, runs = join(lower, lower, 0.9, operation=operation, **noise).with_deadline(90), 20_000
    times, links = tree_sampler.sample_links(tree, runs, np.random.default_rng(3))
    mean, link = engine.mean_and_correlations(tree)
    samples = np.column_stack([times, links])
    assert np.all(abs(samples.mean(0) - (mean, *link)) < 4 * samples.std(0) / math.sqrt(runs))


def test_a_single_endless_run_of_a_tree_can_be_stopped():
    def stop(done, total):
        raise KeyboardInterrupt

    stopping = mq.progress.shown_by(lambda name: nullcontext(stop))
    with stopping, mq.warnings_to(len), pytest.raises(KeyboardInterrupt):
        mq.Repeater(2**20, 0.001, 0.1).simulate(4)
