"""Attribution, intervals, outcomes and far times, beside plain ways. Building is not timed."""

import math

import numpy as np

import markovq as mq
from tests.benchmarks.harness import cost, duration, header, measure, row
from tests.chain.solved_plainly import grid_walk, ruin


def journeys(channels, count):
    rng = np.random.default_rng(0)
    ends = np.where(rng.random(count) < 0.2, "converted", "lost").tolist()
    return [[*rng.integers(channels, size=rng.geometric(0.2)).tolist(), end] for end in ends]


def removal(order, plainly):
    chain = mq.Chain.from_sequences(journeys(200, 20_000 if order == 1 else 4_000), order=order)

    def one_at_a_time():
        whole = chain.hitting_probability("converted")
        return [
            1 - chain.absorb_at(at).hitting_probability("converted") / whole for at in range(200)
        ]

    return (
        (lambda: one_at_a_time()[0]) if plainly else lambda: chain.removal_effects("converted")[0]
    )


def bootstrap(count, plainly):
    paths, rng = journeys(18, count), np.random.default_rng(0)
    chain = mq.Chain.from_sequences(paths)

    def question(c):
        return c.hitting_probability("converted")

    def by_refitting():
        resamples = ([paths[at] for at in rng.integers(count, size=count)] for _ in range(1_000))
        return np.quantile([question(mq.Chain.from_sequences(one)) for one in resamples], 0.975)

    return by_refitting if plainly else lambda: chain.interval(question)[1]


def outcomes(segments, mean):
    """The delivery of a repeater, split into 19 outcomes by the state before it."""
    whole = mq.Repeater(segments, 0.95, 0.5, "asap", cutoff=10).lumped_chain()
    edges, size = whole.edges, len(whole)
    target = np.where(np.isin(edges.target, edges.source), edges.target, size + edges.source % 19)
    chain = mq.Chain.from_arrays(edges.source, target, edges.probability)
    return chain.absorption_time().mean if mean else lambda: len(chain.absorption_probabilities())


def stages(size):
    """Each is left with the chance 6e-6, so that about half the runs have ended by step 1e9."""
    at = np.arange(size)
    return mq.Chain.from_arrays(np.r_[at, at], np.r_[at, at + 1], np.repeat([1 - 6e-6, 6e-6], size))


def far(build, size, time, stepped):
    """Return the share that has absorbed, or a thousand steps of the plain way."""
    chain = build(size)
    if not stepped:
        return lambda: sum(map(chain.state_probabilities(time).get, chain.absorbing_states))
    moves, mass = chain.matrix().T.tocsr(), np.full(len(chain), 1 / len(chain))
    return lambda: sum((moves @ mass)[0] for _ in range(1_000))


def from_function(shape):
    """Build and solve about 200,000 states."""
    mq.Chain.from_function(lambda n: {}, 0).absorption_time().mean()  # loads the modules

    def board(square):
        for eyes in range(1, 7) if square < 200_000 else ():
            ahead = square + eyes
            yield ahead - 9 if ahead % 17 == 0 else ahead, 1 / 6, {"eyes": eyes}

    def two_queues(state):
        a, b = state
        rates = {(a + 1, b): 1.0, (a - 1, b + 1): 1.0 * (a > 0), (a, b - 1): 1.0 * (b > 0)}
        return rates if max(state) < 447 else {}

    def ruin_of(coins):
        return {coins - 1: 0.5, coins + 1: 0.5} if 0 < coins < 200_000 else {}

    moves, start = {"board": (board, 0), "queues": (two_queues, (0, 0)), "ruin": (ruin_of, 9)}[
        shape
    ]

    def work():
        chain = mq.Chain.from_function(moves, start, continuous=shape == "queues")
        return len(chain), chain.absorption_time().mean()

    return work


def sensitivities(size, plainly):
    chain = ruin(size)
    return chain.absorption_time().mean if plainly else lambda: len(chain.sensitivities())


def paths(runs):
    chain = ruin(20)
    return lambda: sum(len(path.states) for path in chain.sample_paths(runs, rng=0))


def compared(title, prepare, size, way, tolerance):
    ours, plain = measure(prepare, size, False), measure(prepare, size, True)
    assert tolerance is None or math.isclose(ours.value, plain.value, rel_tol=tolerance), title
    row(
        title,
        duration(ours.seconds),
        f"{ours.megabytes:.0f} MB",
        f"{duration(plain.seconds)}, {way}",
    )


def run():
    header("Analysts' questions", "Question", "Time", "Peak memory", "For comparison")
    compared("Removal effects of 200 channels", removal, 1, "one chain for each", 1e-9)
    compared("The same at order 2, from 4,000 paths", removal, 2, "one chain for each", 1e-9)
    compared("1,000 resamples of 2,000 paths, 20 states", bootstrap, 2_000, "refitting", 0.03)
    compared("19 outcomes of 7 segments, cutoff 10", outcomes, 7, "the mean time", None)
    compared("Sensitivities of 200,000 edges", sensitivities, 100_000, "the mean time", None)
    found = measure(paths, 10_000)
    row(f"10,000 sample paths, {found.value:,} steps", *cost(found), "")
    for title, build, size, time in [
        ("Gambler's ruin of 1,000 states", ruin, 1_000, 10**9),
        ("Gambler's ruin of 100,000 states", ruin, 100_000, 10**9),
        ("6,000 slow stages", stages, 6_000, 10**9),
        ("300 x 300 grid walk", grid_walk, 300, 10**5),
    ]:
        ours, plain = measure(far, build, size, time, False), measure(far, build, size, time, True)
        stepping = f"{duration(plain.seconds * time / 1_000)}, stepping (extrapolated)"
        row(f"{title}: shares at step {time:.0e}", *cost(ours), stepping)

    header("Built from a function and solved (target: 5 s)", "Chain", "States", "Time", "Memory")
    for shape in "ruin", "board", "queues":
        found = measure(from_function, shape)
        row(shape, f"{found.value[0]:,}", *cost(found))
