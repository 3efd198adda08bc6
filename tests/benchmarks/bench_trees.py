"""The tree engine and the array sampler, beside the paper's method and a plain FFT."""

import math

import numpy as np

import markovq as mq
from tests.benchmarks.harness import cost, duration, header, measure, row

WAIT = {"cutoff_rule": "wait"}


def plain_fft(segments, p, a, horizon=None):
    """Return the mean under doubling from arrays that end at `horizon`, or each at its own."""
    law = np.append(0, p * (1 - p) ** np.arange((horizon or enough_steps(1 / p)) - 1))
    for _ in range(segments.bit_length() - 1):
        round_ = np.diff(law.cumsum() ** 2, prepend=0)
        steps = horizon or enough_steps(round_ @ np.arange(len(round_)) / a)
        transform = np.fft.rfft(round_, steps)
        law = np.fft.irfft(a * transform / (1 - (1 - a) * transform), steps)
    return law @ np.arange(steps)


def enough_steps(mean):
    """Return the least power of two that leaves the mean about nine digits."""
    return 2 ** math.ceil(math.log2(22 * mean))


def by_fft(*model):
    horizon = enough_steps(plain_fft(*model))  # it is told the right one for nothing
    return lambda: plain_fft(*model, horizon)


def by_growing_fft(*model):
    return lambda: plain_fft(*model)


def by_lumped_chain(*model):
    mq.Repeater(2, 0.5, 0.5).lumped_chain().absorption_time().mean()
    return lambda: mq.Repeater(*model).lumped_chain().absorption_time().mean()


def warm_up():
    """Load the modules, with a model that no benchmark uses."""
    repeater = mq.Repeater(4, 0.02, 0.4, coherence_time=1000)
    repeater.waiting_time().ppf(0.5), repeater.link_quality(), repeater.simulate(10)


def mean(segments, p, a, options):
    warm_up()
    return lambda: mq.Repeater(segments, p, a, **options).waiting_time().mean()


def quantile(segments, p, a, options):
    warm_up()
    time = mq.Repeater(segments, p, a, **options).waiting_time()
    return lambda: time.ppf(0.99)


def link_quality(segments, p, a, options):
    warm_up()
    return lambda: mq.Repeater(segments, p, a, **options).link_quality().fidelity


def best_cutoff(segments, p, a, options):
    warm_up()
    return lambda: mq.Repeater(segments, p, a, **options).best_cutoff().cutoff


def simulated_mean(segments, p, a, runs):
    warm_up()
    return lambda: mq.Repeater(segments, p, a).simulate(runs, rng=1).mean()


def baselines():
    header(
        "Trees: against two baselines", "Work", "Method", "Time", "Peak memory", "Time / engine's"
    )
    ffts = {"Plain truncated FFT": by_fft, "FFT with a horizon for each level": by_growing_fft}
    for model, methods in (
        ((16, 0.1, 0.5), {"The paper's: solve the lumped chain": by_lumped_chain, **ffts}),
        ((1024, 0.5, 0.5), ffts),
    ):
        ours = measure(mean, *model, {}, repeat=5)
        row("{:,} segments, p = {}, a = {}".format(*model), "Tree engine", *cost(ours), "1")
        for name, method in methods.items():
            theirs = measure(method, *model, repeat=3)
            assert math.isclose(ours.value, theirs.value, rel_tol=1e-8), (ours, theirs)
            row("", name, *cost(theirs), f"{theirs.seconds / ours.seconds:.3g}")


def waiting_times():
    header(
        "Trees: the mean, then `ppf(0.99)`",
        *("Work", "Mean", "Time", "Peak memory", "`ppf(0.99)`"),
    )

    def case(name, segments, p, a, repeat=3, **options):
        found = measure(mean, segments, p, a, options, repeat=repeat)
        more = measure(quantile, segments, p, a, options)
        name = name or f"{segments:,} segments, p = {p}, a = {a}"
        row(name, f"{found.value:.10g}", *cost(found), duration(more.seconds))

    case("", 32, 0.1, 0.5)
    for p in 1e-6, 1e-4, 0.01, 0.1, 0.5:
        case("", 1024, p, 0.5)
    case("", 1024, 0.1, 0.9)
    case("", 2**20, 0.001, 0.5)
    case("", 10**6, 0.001, 0.5)
    case("", 1024, 1e-6, 0.99)
    rng = np.random.default_rng(1)
    ps, swaps = rng.uniform(0.05, 0.2, 1000).tolist(), rng.uniform(0.5, 0.9, 999).tolist()
    case("1,000 unequal segments, p from 0.05 to 0.2, a from 0.5 to 0.9", 1000, ps, swaps, repeat=1)
    case("1,024 segments, p = 0.1, a = 0.5, `cc`", 1024, 0.1, 0.5, cc=True)
    case("1,048,576 segments, p = 0.001, a = 0.5, `cc`", 2**20, 0.001, 0.5, cc=True)
    for segments, p, a, first, growth in (
        (1024, 0.1, 0.9, 20, 1.5),
        (1024, 0.1, 0.5, 30, 3),
        (1024, 1e-6, 0.5, 2 * 10**6, 3),
    ):
        cutoff = [round(first * growth**level) for level in range(segments.bit_length() - 1)]
        name = (
            f'{segments:,} segments, p = {p}, a = {a}, `"wait"` cutoffs {first:,} to {cutoff[-1]:,}'
        )
        case(name, segments, p, a, repeat=1, cutoff=cutoff, **WAIT)


def others():
    header("Trees: link quality and sampling", "Work", "Result", "Time", "Peak memory")
    found = measure(link_quality, 1024, 0.1, 0.9, {"werner": 0.9999, "coherence_time": 2e6})
    row("Fidelity of 1,024 segments, p = 0.1, a = 0.9", f"{found.value:.8f}", *cost(found))
    for p in 0.1, 0.001:
        found = measure(best_cutoff, 8, p, 0.5, {"werner": 0.99, "coherence_time": 400 / p, **WAIT})
        row(f'Best `"wait"` cutoffs of 8 segments, p = {p}, a = 0.5', found.value, *cost(found))
    found = measure(simulated_mean, 32, 0.1, 0.5, 100_000)
    row("100,000 runs of 32 segments, p = 0.1, a = 0.5", f"{found.value:.1f}", *cost(found))


def run():
    baselines()
    waiting_times()
    others()
