"""What it means for a sample to agree with the exact results."""

import numpy as np

import markovq as mq
from tests.plain_repeater import agrees


def assert_follows(repeater, sample):
    """The whole law of the times, and the mean of each correlation, are the solver's."""
    times, law = np.sort(sample.times), repeater.waiting_time()
    assert agrees(times, float(law.mean()))
    k = np.unique(np.quantile(times, np.linspace(0, 1, 41), method="lower"))
    seen = np.searchsorted(times, k, "right") / len(times)
    distance = np.abs(seen - np.asarray(law.cdf(k), float)).max()
    assert distance < 2.2 / np.sqrt(len(times))  # Kolmogorov's bound at the level 1e-4
    if sample.links is not None:
        for column, mean in zip(sample.links.T, mq.mean_delivery(repeater)[1], strict=True):
            assert agrees(column, mean)


def alike(one, other):
    """Whether two samples' means lie within four standard errors of each other."""
    error = np.sqrt(one.var() / len(one) + other.var() / len(other))
    return abs(one.mean() - other.mean()) <= 4 * error + 1e-12
