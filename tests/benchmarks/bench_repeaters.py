"""Repeaters that need their explicit chain: from the parameters to the answer, or to a refusal."""

import math

import markovq as mq
from tests.benchmarks.harness import duration, header, measure, row

INESTA = {"p": 0.3, "a": 0.5, "scheme": "optimal", "simultaneous": True, "reuse": True}
DYNAMIC = {"p": 0.1, "a": 0.5, "scheme": "dynamic"}
QUALITY = {"werner": 0.99, "coherence_time": 400}


def mean(repeater):
    return f"{repeater.waiting_time().mean():.10g}"


def lumped(repeater):
    return f"{len(repeater.lumped_chain())} states"


def fidelity(repeater):
    return f"{repeater.link_quality().fidelity:.10g}"


def best_cutoff(repeater):
    return f"cutoff {repeater.best_cutoff().cutoff}"


def simulated(repeater):
    return f"{repeater.simulate(1000, rng=0).mean():.3g}"


CASES = [
    ('Mean: `"dynamic"`, 12 segments', mean, DYNAMIC | {"segments": 12}, "10 s"),
    (
        'Mean: `"asap"`, 8 segments, cutoff 10',
        mean,
        {"segments": 8, "p": 0.3, "a": 0.8, "scheme": "asap", "cutoff": 10},
        "120 s, 4 GB",
    ),
    ('Mean: `"dynamic"`, 18 segments', mean, DYNAMIC | {"segments": 18}, "20 s, 2 GB"),
    ('Mean: `"dynamic"`, 500 segments', mean, DYNAMIC | {"segments": 500}, "20 s, 2 GB"),
    ("Lumped chain: doubling, 16 segments", lumped, {"segments": 16, "p": 0.1, "a": 0.5}, "2 s"),
    ("Optimal mean: 4 segments, cutoff 6", mean, INESTA | {"segments": 4, "cutoff": 6}, "2 s"),
    ("Optimal mean: 5 segments, cutoff 2", mean, INESTA | {"segments": 5, "cutoff": 2}, "2 s"),
    ("Optimal mean: 6 segments, cutoff 2", mean, INESTA | {"segments": 6, "cutoff": 2}, "60 s"),
    ('Fidelity: `"dynamic"`, 8 segments', fidelity, DYNAMIC | QUALITY | {"segments": 8}, ""),
    ('Best cutoff: `"dynamic"`, 3 segments', best_cutoff, DYNAMIC | QUALITY | {"segments": 3}, ""),
    ('1,000 runs: `"dynamic"`, 24 segments', simulated, DYNAMIC | {"segments": 24, "a": 0.9}, ""),
]

# Means from a separately written brute-force chain. These models are too slow for the tests.
EXPECTED = {CASES[0][0]: 1251.9588143, CASES[1][0]: 24.90549327}


def answer(question, keywords):
    mq.Repeater(3, 0.5, 0.5, "optimal", coherence_time=9).link_quality()  # loads the modules

    def work():
        try:
            return question(mq.Repeater(**keywords))
        except mq.TooLargeError:
            return "refused"

    return work


def run():
    header("Explicit repeater chains", "Work", "Result", "Time", "Peak memory", "Target")
    for title, question, keywords, target in CASES:
        seconds, megabytes, value = measure(answer, question, keywords)
        if title in EXPECTED:
            assert math.isclose(float(value), EXPECTED[title], rel_tol=1e-9), (title, value)
        row(title, value, duration(seconds), f"{megabytes:.0f} MB", target)
