"""Simulation by events, beside a plain model that takes every step; and throughput."""

import time

import markovq as mq
from markovq.repeater.methods.simulation.blocks import cores
from markovq.repeater.methods.simulation.event_sampler import compiled_loop
from tests.benchmarks.harness import duration, header, measure, row
from tests.plain_repeater import PlainRepeater
from tests.repeater.outsiders import Loss

LABORATORY = {"segments": 8, "p": 0.001, "a": 0.5, "scheme": "dynamic", "cutoff": 1000}
MEMORIES = {"segments": 8, "p": 0.01, "a": 0.5, "memories": 50}
NOISE = {"werner": 0.99, "coherence_time": 20_000}
LOSSY = {"segments": 4, "p": 0.001, "a": 0.5, "scheme": "dynamic", "cutoff": 1000, "loss": 1e-4}

ESTIMATES = [
    ('`"dynamic"`, 8 segments, p = 0.001, cutoff 1,000, with quality', LABORATORY | NOISE, 1000),
    ("8 segments, p = 0.01, 50 memories", MEMORIES, 10_000),
    ("The same, with quality", MEMORIES | NOISE, 10_000),
    (
        "Doubling, 32 segments, p = 0.1, with quality",
        {"segments": 32, "p": 0.1, "a": 0.5} | NOISE,
        100_000,
    ),
    (
        "A loss rule in plain Python, 4 segments, p = 0.001, cutoff 1,000, with quality",
        LOSSY | NOISE,
        200,
    ),
]
THROUGHPUTS = [
    (
        "4 segments, p = 0.1, 2 memories, with quality",
        MEMORIES | NOISE | {"segments": 4, "p": 0.1, "memories": 2},
    ),
    (
        "The same with the cutoff 5, without quality",
        MEMORIES | {"segments": 4, "p": 0.1, "memories": 2, "cutoff": 5},
    ),
    ("8 segments, p = 0.01, 50 memories, with quality", MEMORIES | NOISE),
]


def warmed(keywords):
    compiled_loop()
    mq.Repeater(2, 0.5, coherence_time=9, memories=2).estimate(100)
    keywords = dict(keywords)
    return mq.Repeater(
        plugins=[Loss(keywords.pop("loss"))] if "loss" in keywords else [], **keywords
    )


def estimated(keywords, runs):
    repeater = warmed(keywords)
    return lambda: repeater.estimate(runs, rng=1).mean


def throughput(keywords):
    repeater = warmed(keywords)
    return lambda: repeater.throughput().method


def seconds_per_plain_step(keywords):
    """Whole runs would take hours, so time the steps of one second."""
    plain, steps, begun = PlainRepeater(**keywords), 0, time.perf_counter()
    expire = plain.expire

    def counting():
        nonlocal steps
        steps += 1
        if time.perf_counter() > begun + 1:
            raise TimeoutError
        expire()

    plain.expire = counting
    try:
        while True:
            plain.run()
            steps += 1
    except TimeoutError:
        return (time.perf_counter() - begun) / steps


def run():
    title = f"Simulation, a = 0.5, on {cores()} cores"
    header(title, "Work", "Runs", "Time", "Every step in plain Python (projected)", "Mean")
    for name, keywords, runs in ESTIMATES:
        found = measure(estimated, keywords, runs)
        plain = seconds_per_plain_step(keywords) * found.value * runs
        row(name, f"{runs:,}", duration(found.seconds), f"{plain:,.0f} s", f"{found.value:.3g}")
    header("Throughput, a = 0.5", "Work", "Time", "Method")
    for name, keywords in THROUGHPUTS:
        found = measure(throughput, keywords)
        row(name, duration(found.seconds), found.value)
