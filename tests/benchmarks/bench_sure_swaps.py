"""Swaps that never fail, beside the explicit chain where that fits."""

import markovq as mq
from tests.benchmarks.harness import duration, header, measure, row
from tests.repeater.methods import full_chain

MODELS = [
    (8, 0.1, {"coherence_time": 1e3}),
    (25, 0.001, {"coherence_time": 1e5}),
    (25, 1e-6, {"coherence_time": 1e8, "cutoff": 3 * 10**6, "cutoff_rule": "all"}),
    (1000, 0.1, {"coherence_time": 1e5}),
    (1000, 0.001, {"coherence_time": 1e7}),
]


def by_link_times(segments, p, keywords):
    mq.Repeater(2, 0.5, 1, "asap", coherence_time=9).link_quality()
    return lambda: mq.Repeater(segments, p, 1, "asap", **keywords).link_quality().werner


def by_chain(segments, p, keywords):
    r = mq.Repeater(segments, p, 1, "asap", **keywords)
    return lambda: full_chain.mean_decays(r.protocol, [r.model.noise.depolarising])[0]


def run():
    header(
        'Mean and link quality, a = 1, "asap"', "Segments", "p", "Options", "Time", "By the chain"
    )
    for model in MODELS:
        found, plain = measure(by_link_times, *model), None
        if model[0] <= 8:
            plain = measure(by_chain, *model)
            assert abs(plain.value / found.value - 1) < 1e-9
        options = ", ".join(f"{name}={value!r}" for name, value in model[2].items())
        row(*model[:2], options, duration(found.seconds), duration(plain.seconds) if plain else "")
