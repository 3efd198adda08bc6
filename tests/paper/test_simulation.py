"""Sections VIII and XI: the cost of classical communication, and the check by simulation."""

import random

import numpy as np
import pytest
from scipy.stats import chisquare

import markovq as mq


def printed_algorithm(depth, p, a, cc, rand):
    """The paper's function K: the steps that one run of 2^depth segments takes."""
    steps = 0
    while depth == 0:
        steps += 1
        if rand() < p:
            return steps
    while True:
        steps += max(printed_algorithm(depth - 1, p, a, cc, rand) for _ in range(2))
        if rand() < a:
            return steps
        steps += cc * 2 ** (depth - 1)


def fits(samples, time):
    """Whether the samples fall into the deciles of `time` as often as they should."""
    edges = np.unique(time.ppf(np.arange(1, 10) / 10))
    counts = np.bincount(np.searchsorted(edges, samples), minlength=len(edges) + 1)
    expected = np.diff([0, *time.cdf(edges), 1]) * len(samples)
    return chisquare(counts, expected).pvalue > 1e-3


@pytest.mark.parametrize("cc", [False, True])
def test_both_simulations_follow_the_exact_distribution(cc):
    repeater, rand = mq.Repeater(8, 0.5, 0.7, cc=cc), random.Random(1).random
    printed = [printed_algorithm(3, 0.5, 0.7, cc, rand) for _ in range(3000)]
    for samples in (printed, repeater.simulate(3000, rng=1)):
        assert fits(samples, repeater.waiting_time())
        assert not fits(samples, repeater.replace(cc=not cc).waiting_time())


def test_16_segments_spread_far_wider_than_a_poisson_variable():
    time = mq.Repeater(16, 0.5, 0.5).waiting_time()
    # By a separate long-double FFT. A Poisson variable's variance would equal its mean.
    assert time.mean() == pytest.approx(122.62450698771447, rel=1e-10)
    assert time.std() == pytest.approx(103.9002437643189, rel=1e-10)


def slowdown(n, p, a):
    repeater = mq.Repeater(n, p, a)
    return repeater.replace(cc=True).waiting_time().mean() / repeater.waiting_time().mean()


def test_classical_communication_costs_more_with_more_segments_and_a_larger_p():
    assert 1 < slowdown(8, 0.01, 0.5) < 1.01
    assert slowdown(8, 0.1, 0.5) < slowdown(8, 0.9, 0.5) < slowdown(16, 0.9, 0.5)


def test_classical_communication_costs_most_at_a_middling_swap_chance():
    assert slowdown(16, 0.5, 0.1) < slowdown(16, 0.5, 0.7) > slowdown(16, 0.5, 0.9)
    assert slowdown(16, 0.5, 1) == pytest.approx(1, rel=1e-12)
