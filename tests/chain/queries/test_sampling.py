"""Random runs, against the chain's exact answers."""

from collections import Counter
from fractions import Fraction as F
from itertools import pairwise

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from scipy import stats

import markovq as mq
from markovq import Chain, MarkovqError
from tests.chain.plain import edge_rows
from tests.chain.strategies import chains

RATES = [("up", "worn", 2), ("worn", "up", 3), ("worn", "down", 1), ("up", "sold", 0.2)]


@settings(max_examples=15)
@given(chains(durations=(0, 1, F(5, 2))))
def test_paths_follow_edges_to_an_end_with_the_right_mean(chain):
    paths, time = chain.sample_paths(400, rng=0), chain.absorption_time()
    steps = {(u, v, duration) for u, v, _, duration, _ in edge_rows(chain)}
    for path in paths:
        assert (path.states[0], path.times[0]) == ("s0", 0)
        assert path.states[-1] in chain.absorbing_states
        taken = zip(pairwise(path.states), np.diff(path.times), strict=True)
        assert {(u, v, duration) for (u, v), duration in taken} <= steps
    assert abs(np.mean([path.times[-1] for path in paths]) - time.mean()) <= time.std() / 4


def test_continuous_time_has_the_right_law_also_at_a_horizon():
    chain, start = Chain.from_edges(RATES, continuous=True), {"up": 0.3, "worn": 0.7}
    times = [path.times[-1] for path in chain.sample_paths(3_000, start, rng=1)]
    assert stats.kstest(times, chain.absorption_time(start).cdf).pvalue > 0.01
    seen = Counter(path.states[-1] for path in chain.sample_paths(3_000, start, 2, horizon=0.7))
    shares = chain.state_probabilities(0.7, start)
    expected = [3_000 * share for share in shares.values()]
    assert stats.chisquare([seen[state] for state in shares], expected).pvalue > 0.01


def test_a_seed_repeats_the_paths():
    chain = Chain.from_edges(RATES, continuous=True)
    assert chain.sample_paths(9, rng=4) == chain.sample_paths(9, rng=np.random.default_rng(4))
    assert chain.sample_paths(9, rng=4) != chain.sample_paths(9, rng=5)
    assert chain.sample_paths(0) == []
    assert chain.sample_paths(1, "down") == [mq.chain.SamplePath(["down"], [0])]


def test_paths_have_the_plain_names():
    seen = [["ad", "site", "paid"], ["mail", "site", "left"]]
    assert all(path.states in seen for path in Chain.from_sequences(seen, order=2).sample_paths(9))


def test_refusals():
    cycle = Chain.from_edges([(0, 1, 1, 0.1), (1, 0, 1, 0.1)])
    assert cycle.sample_paths(1, horizon=0.3)[0].states == [0, 1, 0, 1]
    for ask, message in [
        (lambda: cycle.sample_paths(1), "for ever. Give a `horizon`"),
        (lambda: cycle.sample_paths(1.5, horizon=1), "whole number"),
        (lambda: cycle.sample_paths(1, rng="x", horizon=1), "give a seed"),
        (lambda: cycle.sample_paths(10**12, horizon=1), "fewer runs"),
        (lambda: Chain.from_edges([(0, 1, 1, sympy.Symbol("d"))]).sample_paths(1), "subs"),
        (lambda: Chain.from_edges([(0, 0, 1), (0, 1, 1e-20)]).sample_paths(1), "fewer runs"),
    ]:
        with mq.limits(horizon=10_000), pytest.raises(MarkovqError, match=message):
            ask()
