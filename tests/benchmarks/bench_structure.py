"""Building, eliminating and lumping chains: how the time grows, and the cost of exact numbers."""

from fractions import Fraction

import numpy as np

import markovq as mq
from tests.benchmarks.harness import duration, header, measure, row

SIZES = (10**5, 10**6)


def ruin_arrays(size):
    inner = np.arange(1, size - 1)
    return np.r_[inner, inner], np.r_[inner - 1, inner + 1], np.full(2 * len(inner), 0.5)


def build_ruin(size):
    arrays, build = ruin_arrays(size), mq.Chain.from_arrays
    return lambda: len(build(*arrays))


def lump_ruin(size):
    chain = mq.Chain.from_arrays(*ruin_arrays(size))
    return lambda: len(chain.lump())


def lump_path(size):
    chain = mq.Chain.from_arrays(np.arange(size - 1), np.arange(1, size), np.ones(size - 1))
    return lambda: len(chain.lump())


def lump_ladder(size):
    """Two lanes that cross at each level, which only their ends tell apart."""
    states = np.arange(size - 2)
    ahead, chance = states // 2 * 2 + 2, np.where(states % 2, 0.4, 0.7)
    arrays = np.r_[states, states], np.r_[ahead, ahead + 1], np.r_[chance, 1 - chance]
    chain = mq.Chain.from_arrays(*arrays)
    return lambda: len(chain.lump())


def eliminate_ruin(size):
    chain = mq.Chain.from_arrays(*ruin_arrays(size), np.zeros(2 * size - 4))
    return lambda: len(chain.eliminate_zero_time())


def eliminate_random(size):
    """A tenth of the states have 20 timed edges; each other has two zero-time edges downwards."""
    rng, timed = np.random.default_rng(0), size // 10
    source = np.r_[np.arange(1, timed).repeat(20), np.arange(timed, size).repeat(2)]
    anywhere, down = rng.integers(size, size=len(source)), source * rng.random(len(source)) ** 3
    target = np.where(source < timed, anywhere, down.astype(int))
    weights = rng.random(len(source))
    chain = mq.Chain.from_arrays(source, target, weights, source < timed, normalize=True)
    return lambda: len(chain.eliminate_zero_time())


def reduce_repeater(kind):
    import sympy

    p, a = {
        "floats": (0.1, 0.5),
        "fractions": (Fraction(1, 10), Fraction(1, 2)),
        "symbols": sympy.symbols("p a"),
    }[kind]
    chain = mq.Repeater(8, p, a).chain()
    return lambda: len(chain.eliminate_zero_time().lump())


def run():
    header("Building and reducing chains", "Work", "1e5 states", "1e6 states", "Memory")
    for work, prepare in [
        ("`from_arrays`, gambler's ruin, unsorted", build_ruin),
        ("`lump`, gambler's ruin", lump_ruin),
        ("`lump`, a path", lump_path),
        ("`lump`, two crossing lanes", lump_ladder),
        ("`eliminate_zero_time`, gambler's ruin in zero time", eliminate_ruin),
        ("`eliminate_zero_time`, random, 3.8 edges a state", eliminate_random),
    ]:
        small, large = (measure(prepare, size, repeat=2) for size in SIZES)
        times = duration(small.seconds), duration(large.seconds)
        row(work, *times, f"{large.megabytes:.0f} MB")

    header("Eliminating and lumping 8 segments", "Numbers", "Time", "States left")
    for kind in ("floats", "fractions", "symbols"):
        result = measure(reduce_repeater, kind)
        row(kind, duration(result.seconds), result.value)
