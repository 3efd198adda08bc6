"""Trees with physical time, beside plain arrays and FFTs."""

import numpy as np

import markovq as mq
from tests.benchmarks.bench_trees import enough_steps
from tests.benchmarks.harness import cost, duration, header, measure, row
from tests.repeater.methods.tree.routes import fibre, plain_means

FOUR = [42, 67, 31, 88]
MANY = np.random.default_rng(1).integers(20, 90, 64).tolist()
WAIT = {"cutoff_rule": "wait"}


def spans(kilometres, efficiency=1.0, parts=1, **more):
    """Return the keywords of a route, with `parts` steps to a kilometre."""
    steps = [parts * length + index % parts for index, length in enumerate(kilometres)]
    times = {"attempt_time": steps, "travel_time": steps, "signals": "every", "heralding": True}
    noise = {"dephasing_time": 10 * len(steps) ** 3 * parts * 62.5 / efficiency}
    return (
        {"segments": len(steps), "p": fibre(kilometres, efficiency), "a": 0.5}
        | times
        | noise
        | more
    )


def equal(segments, **more):
    times = {"attempt_time": 50, "travel_time": 50, "gate_time": 1, "signals": "every"}
    return {"segments": segments, "p": 0.1, "a": 0.5, "coherence_time": 1e20} | times | more


CASES = [
    ("4 spans of 42, 67, 31 and 88 km", spans(FOUR), True),
    ("The same with a cutoff of 20,000 steps", spans(FOUR, cutoff=20_000, **WAIT), True),
    ("The same with a cutoff of 5,000 steps", spans(FOUR, cutoff=5000, **WAIT), True),
    ("The same with a cutoff of 1,000 steps", spans(FOUR, cutoff=1000, **WAIT), True),
    ("The same with `distill=1`", spans(FOUR, distill=1, werner=0.97), True),
    ("The same in steps of 100 m", spans(FOUR, parts=10), False),
    ("The same with an efficiency of 0.01", spans(FOUR, 0.01), False),
    ("The same with an efficiency of 1e-6", spans(FOUR, 1e-6), False),
    ("64 spans of 20 to 90 km", spans(MANY), False),
    (
        "The same with a = 0.9 and cutoffs from 4,000 steps",
        spans(MANY, a=0.9, cutoff=[4000 * 2**height for height in range(6)], **WAIT),
        False,
    ),
    ("1,048,576 equal spans", equal(2**20), False),
    (
        "1,024 equal spans with cutoffs from 30 attempts",
        equal(1024, cutoff=[1500 * 3**height for height in range(10)], **WAIT),
        False,
    ),
]


def by_engine(keywords):
    mq.delivery_of(mq.Repeater(**spans([50, 60, 70], 0.1)))
    return lambda: mq.delivery_of(mq.Repeater(**keywords))


def by_arrays(keywords, mean):
    tree = mq.Repeater(**keywords).protocol.subtree(noisy=True)
    plain_means(tree, 64)
    rows = 4 if tree.has_operations else 2  # under dephasing alone, x tells the whole link
    return lambda: plain_means(tree, enough_steps(mean), rows)  # it is told the horizon


def run():
    header(
        "Trees with physical time",
        *("Mean and quality of", "Mean", "Stated error", "Time", "Peak memory"),
        *("Plain arrays", "Their time / engine's", "True error"),
    )
    for name, keywords, has_baseline in CASES:
        ours, baseline = measure(by_engine, keywords, repeat=5 if has_baseline else 2), [""] * 3
        found = ours.value
        if has_baseline:
            plain = measure(by_arrays, keywords, found.mean)
            mean, link = plain.value
            error = max(abs(found.mean / mean - 1), abs(found.link.x - link[0]) / found.link.werner)
            assert error <= found.error + 1e-8, (found, plain)
            baseline = (
                duration(plain.seconds),
                f"{plain.seconds / ours.seconds:.3g}",
                f"{error:.0e}",
            )
        row(name, f"{found.mean:.6g}", f"{found.error:.0e}", *cost(ours), *baseline)
