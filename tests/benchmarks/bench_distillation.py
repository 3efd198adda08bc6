"""Mean and link quality with distillation, beside plain arrays and FFTs."""

import math

import numpy as np

import markovq as mq
from tests.benchmarks.bench_trees import enough_steps, warm_up
from tests.benchmarks.harness import cost, duration, header, measure, row

LA_CORTE = {"segments": 4, "p": 0.00092, "a": 0.85, "werner": 0.952, "coherence_time": 2.8e6}
LI = {"segments": 8, "p": 0.001, "a": 0.5, "werner": 0.98, "coherence_time": 80_000}
CUTOFFS = {"cutoff": [2500, 5000, 9000], "cutoff_rule": "wait", "distill_cutoff": [1500]}
LONG = {"segments": 1024, "p": 0.001, "a": 0.9, "werner": 0.99, "coherence_time": 1e12}

CASES = [
    ("4 segments, p = 0.00092, `distill=2`", LA_CORTE | {"distill": 2}, True),
    ('8 segments, p = 0.001, `distill=1`, `"wait"` cutoffs', LI | CUTOFFS | {"distill": 1}, False),
    ("1,024 segments, p = 0.001, a round at every height", LONG | {"distill": [1] * 11}, False),
]


def by_engine(keywords):
    warm_up()

    def work():
        r = mq.Repeater(**keywords)
        return r.link_quality().werner, r.waiting_time().mean()

    return work


def plain_fft(steps, segments, p, a, werner, coherence_time, distill):
    """Doubling of Werner links, held as P(T = k) and E[w; T = k] for all k below `steps`."""
    from scipy.signal import lfilter  # here, so that its memory does not count for the engine

    kept = math.exp(-2 / coherence_time)

    def met(x, y, x_keeps, y_keeps):
        def stored(law, keeps):
            return lfilter([1], [1, -keeps], law)

        return x * stored(y, y_keeps) + y * stored(x, x_keeps) - x * y

    def repeated(met_, succeeds, weighted):
        rounds = 1 / (1 - np.fft.rfft(met_ - succeeds))
        return [np.fft.irfft(np.fft.rfft(last) * rounds) for last in (succeeds, weighted)]

    law = np.append(0, p * (1 - p) ** np.arange(steps - 1))
    w = werner * law
    for _ in range(distill):
        both, one, two = met(law, law, 1, 1), met(w, law, kept, 1), met(w, w, kept, kept)
        law, w = repeated(both, (both + two) / 2, (2 * one + 4 * two) / 6)
    for _ in range(segments.bit_length() - 1):
        both = met(law, law, 1, 1)
        law, w = repeated(both, a * both, a * met(w, w, kept, kept))
    return w.sum(), law @ np.arange(steps)


def by_fft(keywords, mean):
    return lambda: plain_fft(enough_steps(mean), **keywords)


def run():
    header("Distillation", "Mean and quality of", "Mean", "Time", "Peak memory", "Plain FFT")
    for name, keywords, has_baseline in CASES:
        found, baseline = measure(by_engine, keywords), ""
        if has_baseline:
            plain = measure(by_fft, keywords, found.value[1], repeat=3)
            assert np.allclose(found.value, plain.value, rtol=1e-8, atol=0), (found, plain)
            baseline = duration(plain.seconds)
        row(name, f"{found.value[1]:.10g}", *cost(found), baseline)
