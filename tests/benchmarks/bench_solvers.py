"""The mean absorption time in floats, on long, wide and tangled chains. Building is not timed."""

import math

import numpy as np

import markovq as mq
from tests.benchmarks.harness import duration, header, measure, row
from tests.chain.solved_plainly import grid_mean, grid_walk, ruin


def with_cutoff(segments):
    return mq.Repeater(segments, 0.3, 0.5, "asap", cutoff=10).lumped_chain()


def ours(build, size):
    ruin(300).absorption_time().mean()  # loads the modules
    chain = build(size)

    def work():
        time = chain.absorption_time()
        return time.mean(), time.method, time.error, len(chain), len(chain.edges)

    return work


def spsolve(build, size):
    from scipy import sparse
    from scipy.sparse import linalg

    chain = build(size)
    matrix, moving = chain.matrix(), np.unique(chain.edges.source)
    start = moving.searchsorted(chain.index(*chain.start))

    def work():
        system = sparse.eye_array(len(moving)) - matrix[moving][:, moving]
        return linalg.spsolve(system.tocsc(), np.ones(len(moving)))[start]

    return work


def solved(title, build, size, expected):
    found = measure(ours, build, size)
    mean, method, estimate, states, edges = found.value
    error, theirs = f"{estimate:.0e} (estimated)", "not run"
    if expected is not None:
        assert math.isclose(mean, expected, rel_tol=1e-12), (title, mean)
        plain = measure(spsolve, build, size)
        error = f"{abs(mean / expected - 1):.0e}"
        theirs = f"{duration(plain.seconds)}, error {abs(plain.value / expected - 1):.0e}"
    cost = duration(found.seconds), f"{found.megabytes:.0f} MB"
    row(title, f"{states:,}", f"{edges:,}", method, *cost, error, theirs)


def steps_by(question):
    """Time the mean, or the visits from the start, of a slow chain that needs iteration."""
    chain = mq.Repeater(6, 1e-4, 0.5, "dynamic", cutoff=18).lumped_chain()
    edges = chain.edges
    numbered = mq.Chain.from_arrays(edges.source, edges.target, edges.probability)
    if question == "mean":
        return lambda: numbered.absorption_time().mean()
    return lambda: sum(numbered.expected_visits().values())


def run():
    columns = "States", "Edges", "Method", "Time", "Peak memory", "Error", "spsolve"
    header("The mean absorption time of large chains", "Chain", *columns)
    for size in (100_000, 300_000, 1_000_000):
        solved("Gambler's ruin", ruin, size, size**2 / 4)
    solved("300 x 300 grid walk", grid_walk, 300, grid_mean(300))
    solved("7 segments, asap, cutoff 10", with_cutoff, 7, None)

    header("One solve from the left or from the right: 52,000 states", "Question", "Time", "Steps")
    for question in ("mean", "visits"):
        found = measure(steps_by, question)
        row(question, duration(found.seconds), f"{found.value:.10g}")
