"""Bootstrap intervals: what is resampled, and how often the truth is covered."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from markovq import Chain, MarkovqError, MarkovqWarning

FEW = [("trial", "paid", 3), ("trial", "left", 7)]


def paid(chain):
    return chain.hitting_probability("paid")


def first_edge(chain):
    return chain.edges.probability[0]


def test_counts_give_the_quantiles_of_a_beta_law():
    chain = Chain.from_edges(FEW, normalize=True)
    low, high = chain.interval(first_edge, rounds=4_000)
    assert (low, high) == pytest.approx(stats.beta(3, 7).interval(0.95), abs=0.015)


def test_intervals_are_seeded_and_survive_a_pickle():
    chain = Chain.from_edges(FEW, normalize=True)
    first = chain.interval(paid, rounds=50)
    assert first == pickle.loads(pickle.dumps(chain)).interval(paid, rounds=50)
    assert first != chain.interval(paid, rng=1, rounds=50)
    assert first == chain.interval(paid, Fraction(19, 20), rounds=50)


def test_whole_paths_are_resampled():
    """Each path stays for exactly four steps, which independent moves would not."""
    paths = [["a"] * 4 + ["end"]] * 5
    assert Chain.from_sequences(paths).interval(first_edge, rounds=50) == pytest.approx(
        (0.75, 0.75)
    )
    low, high = Chain.from_matrix([[15, 5], [0, 0]], normalize=True).interval(first_edge, rounds=50)
    assert low < 0.65 < 0.85 < high


def test_an_observed_start_is_resampled_and_a_given_one_is_not():
    paths = [["ad", "paid"], ["mail", "left"]] * 5
    low, high = Chain.from_sequences(paths, exact=True, order=2).interval(paid, rounds=100)
    assert low < 0.3 < 0.7 < high
    assert Chain.from_sequences(paths, "ad").interval(paid, rounds=50) == (1, 1)


def test_the_chain_of_an_analysis_keeps_its_start_in_every_resample():
    chain = Chain.from_sequences([["ad", "paid"], ["mail", "left"]] * 5)
    assert chain.analyze("ad").chain.interval(paid, rounds=50) == (1, 1)


def test_a_resample_keeps_every_state_and_every_way_out():
    chain = Chain.from_sequences([["a", "a"]] * 20 + [["a", "rare", "end"]])
    low, high = chain.interval(Chain.mean_absorption_times, rounds=100)
    assert low.keys() == high.keys() == {"a", "rare", "end"}
    assert 2 < low["a"] < 22 < high["a"] < np.inf


def test_derived_chains_resample_their_origin():
    chain = Chain.from_edges([*FEW, ("trial", "unknown", 5), ("paid", "left", 2)], normalize=True)
    direct = chain.without("unknown").absorb_at("paid").interval(paid, rounds=50)
    assert direct == chain.interval(lambda c: paid(c.without("unknown")), rounds=50)


def test_answers_keep_their_form():
    chain = Chain.from_matrices([[[6, 4], [0, 0]], [[1, 9], [0, 0]]], normalize=True)
    low, high = chain.interval(
        lambda c: (c.state_probabilities([1]), c.absorption_time().cdf([1, 2])), rounds=50
    )
    assert low[0][1][1] == pytest.approx(low[1][0])
    assert low[1][1] < 0.94 < high[1][1]


def simulated_paths(generator):
    stays = generator.geometric(0.3, 40)
    return Chain.from_sequences([[0] * n + [1] for n in stays]), 1 / 0.3


def simulated_counts(generator):
    stay = generator.binomial(120, 0.7)
    return Chain.from_arrays([0, 0], [0, 1], [stay, 120 - stay], normalize=True), 1 / 0.3


def simulated_waits(generator):
    waits = generator.exponential(2.5, 40)
    return Chain._from_moves("ab", [0] * 40, [1] * 40, spent=waits), 2.5


@pytest.mark.parametrize("simulated", [simulated_paths, simulated_counts, simulated_waits])
def test_coverage(simulated):
    """The count of 120 intervals at 80% that hold the truth has the deviation 4.4."""

    def mean_time(chain):
        return chain.edges.duration[-1] / chain.edges.probability[-1]

    generator, covered = np.random.default_rng(2), 0
    for _ in range(120):
        chain, truth = simulated(generator)
        low, high = chain.interval(mean_time, 0.8, generator, rounds=50)
        covered += low <= truth <= high
    assert 83 <= covered <= 109


@pytest.mark.parametrize("row", [[70, 30, 0], [33, 33, 33]])
def test_percentages_are_doubted(row):
    chain = Chain.from_matrix([row, [0, 100, 0], [0, 0, 1]], normalize=True)
    with pytest.warns(MarkovqWarning, match="percentages"):
        chain.interval(first_edge, rounds=40)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda c: c.lump().interval(paid), "within the question"),
        (lambda c: Chain.from_edges([(0, 1, 2.5)], normalize=True).interval(paid), "whole counts"),
        (lambda c: c.interval(0.3), "a function of a chain"),
        (lambda c: c.interval(Chain.absorption_time), "must be a number"),
        (lambda c: c.interval(paid, 95), "between 0 and 1"),
        (lambda c: c.interval(paid, 0.9999), "20,000 or more"),
        (lambda c: c.interval(paid, rng="x"), "a seed"),
    ],
)
def test_mistakes(ask, message):
    with pytest.raises(MarkovqError, match=message):
        ask(Chain.from_edges(FEW, normalize=True))
