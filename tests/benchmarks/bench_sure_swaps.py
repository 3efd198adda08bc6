"""Swaps that never fail, beside the explicit chain where that fits."""

import numpy as np
from scipy.signal import lfilter

import markovq as mq
from tests.benchmarks.harness import cost, duration, header, measure, row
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


ROUTES = [(4, 0.6), (4, 0.06), (4, 6e-4), (64, 0.6), (64, 6e-4)]


def route(count, efficiency, ends_decay):
    """Return spans in steps of 1 km, each one's p, and each node's coherence time."""
    spans = np.array([42, 67, 31, 88]) if count == 4 else 18 + np.arange(count) * 37 % 63
    times = np.full(count + 1, 6e4 * count / efficiency)
    times[[0, -1]] *= 1 if ends_decay else np.inf
    return spans, efficiency * np.exp(-spans / 22), times


def on_combs(*arguments):
    spans, p, times = (x.tolist() for x in route(*arguments))
    options = {"attempt_time": spans, "travel_time": spans, "coherence_time": times}

    def solve():
        found = mq.delivery_of(mq.Repeater(len(p), p, 1, "asap", signals="ends", **options))
        return found.mean, found.link.werner, found.error

    return solve


def by_plain_arrays(*arguments):
    """An entry for each step. One pass serves only because the ends do not decay."""
    spans, p, times = route(*arguments)
    places = spans.cumsum()[:-1]
    news = np.pad(np.maximum(places, spans.sum() - places), 1)

    def solve():
        steps = int(25 * (spans / p).max()) + news.max()
        done, mass = np.ones(steps), np.ones(steps)
        for i, delay in enumerate(np.maximum(news[1:], news[:-1])):
            pmf = np.zeros(steps)
            teeth = pmf[spans[i] :: spans[i]]
            teeth[:] = p[i] * (1 - p[i]) ** np.arange(len(teeth))
            done *= np.append(np.zeros(delay), pmf.cumsum())[:steps]
            if i:
                kept = [1], [1, -np.exp(-1 / times[i])]
                mass = lfilter(*kept, mass) + lfilter(*kept, mass[::-1])[::-1] - mass
            mass = mass * pmf
        return (1 - done).sum(), mass.sum()

    return solve


def routes():
    columns = "Spans", "Mean", "Time", "Plain arrays", "If the ends decay too", "Memory", "Error"
    header('Mean and link quality of a route, a = 1, signals="ends"', *columns)
    for model in ROUTES:
        found, harder = (measure(on_combs, *model, ends, repeat=2) for ends in (False, True))
        plain = measure(by_plain_arrays, *model, False) if model[1] > 0.01 else None
        if plain:
            assert np.allclose(plain.value, found.value[:2], rtol=found.value[2] + 1e-8, atol=0)
        times = duration(found.seconds), duration(plain.seconds) if plain else ""
        row(model[0], f"{found.value[0]:.3g}", *times, *cost(harder), f"{harder.value[2]:.0e}")


def run():
    routes()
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
