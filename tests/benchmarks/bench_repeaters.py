"""Repeaters that need their explicit chain: from the parameters to the answer, or to a refusal."""

import math

import markovq as mq
from markovq.repeater.methods.explicit import chains
from tests.benchmarks.harness import duration, header, measure, row
from tests.repeater.methods.ages.test_references import by_full_chain, states
from tests.repeater.methods.explicit.long_cutoffs import LONG_CUTOFFS
from tests.repeater.outsiders import Loss

INESTA = {"p": 0.3, "a": 0.5, "scheme": "optimal", "simultaneous": True, "reuse": True}
DYNAMIC = {"p": 0.1, "a": 0.5, "scheme": "dynamic"}
ASAP = {"p": 0.3, "a": 0.8, "scheme": "asap", "cutoff": 10}
QUALITY = {"werner": 0.99, "coherence_time": 400}


def mean(repeater):
    return f"{repeater.waiting_time(method='chain').mean():.10g}"


def mean_state_by_state(repeater):
    return f"{chains.explored_chain(repeater.protocol).absorption_time().mean():.10g}"


def lumped(repeater):
    return f"{len(repeater.lumped_chain())} states"


def fidelity(repeater):
    return f"{repeater.link_quality().fidelity:.10g}"


CASES = [
    ('Mean: `"dynamic"`, 12 segments', mean, DYNAMIC | {"segments": 12}),
    ('Mean: `"asap"`, 8 segments, cutoff 10', mean, ASAP | {"segments": 8}),
    ('Mean: `"asap"`, 6 segments, cutoff 10', mean, ASAP | {"segments": 6}),
    ("The same, state by state", mean_state_by_state, ASAP | {"segments": 6}),
    ("The same with arrays, and `cc`", mean, ASAP | {"segments": 6, "cc": True}),
    (
        "The same with arrays, and memory loss",
        mean,
        ASAP | {"segments": 6, "plugins": [Loss(0.01)]},
    ),
    (
        'Mean: `"dynamic"`, 3 segments, 2 memories, cutoff 20',
        mean,
        DYNAMIC | {"segments": 3, "memories": 2, "cutoff": 20},
    ),
    ('Mean: `"dynamic"`, 18 segments', mean, DYNAMIC | {"segments": 18}),
    ('Mean: `"dynamic"`, 500 segments', mean, DYNAMIC | {"segments": 500}),
    ('Mean: `"asap"`, 12 segments, cutoff 10', mean, ASAP | {"segments": 12}),
    (
        'Mean: `"dynamic"`, 10 segments, cutoff 6, `cc`',
        mean,
        DYNAMIC | {"segments": 10, "cutoff": 6, "cc": True},
    ),
    ("Lumped chain: doubling, 16 segments", lumped, {"segments": 16, "p": 0.1, "a": 0.5}),
    ("Optimal mean: 4 segments, cutoff 6", mean, INESTA | {"segments": 4, "cutoff": 6}),
    ("Optimal mean: 5 segments, cutoff 2", mean, INESTA | {"segments": 5, "cutoff": 2}),
    ("Optimal mean: 6 segments, cutoff 2", mean, INESTA | {"segments": 6, "cutoff": 2}),
    ('Fidelity: `"dynamic"`, 8 segments', fidelity, DYNAMIC | QUALITY | {"segments": 8}),
    ('Fidelity: `"asap"`, 8 segments, cutoff 10', fidelity, ASAP | QUALITY | {"segments": 8}),
]

# Means from a separately written brute-force chain. These models are too slow for the tests.
EXPECTED = {CASES[0][0]: 1251.9588143, CASES[1][0]: 24.90549327}


def load_modules():
    mq.Repeater(3, 0.5, 0.5, "optimal", coherence_time=9).link_quality()


def answer(question, keywords):
    load_modules()

    def work():
        try:
            return question(mq.Repeater(**keywords))
        except mq.TooLargeError:
            return "refused"

    return work


def whole_chain(keywords):
    load_modules()

    def work():
        with mq.limits(states=10**7, edges=10**8):
            return by_full_chain(keywords)

    return work


def run():
    header("Explicit repeater chains", "Work", "Result", "Time", "Peak memory")
    for title, question, keywords in CASES:
        seconds, megabytes, value = measure(answer, question, keywords)
        if title in EXPECTED:
            assert math.isclose(float(value), EXPECTED[title], rel_tol=1e-9), (title, value)
        row(title, value, duration(seconds), f"{megabytes:.0f} MB")

    title = "Long cutoffs by the full chain: mean, deviation and any link quality"
    header(title, "Model", "States", "Worst error", "Time", "Peak memory")
    for keywords, *expected in LONG_CUTOFFS:
        if (size := states(keywords)) > 2_100_000:
            continue
        seconds, megabytes, found = measure(whole_chain, keywords)
        error = max(abs(x / y - 1) for x, y in zip(found, expected, strict=True) if y)
        assert error < 1e-9, (keywords, found)
        model = "`{scheme}`, {segments} segments, p = {p}, cutoff {cutoff}"
        model = model.format_map({"scheme": "doubling"} | keywords)
        row(model, f"{size + 1:,.0f}", f"{error:.0e}", duration(seconds), f"{megabytes:.0f} MB")
