"""Long cutoffs by rescaling: its speed, and its stated errors beside those of full chains."""

import warnings

import numpy as np

import markovq as mq
from tests.benchmarks.harness import cost, duration, header, measure, row
from tests.repeater.methods.explicit.long_cutoffs import LONG_CUTOFFS
from tests.repeater.methods.rescaling.random_models import errors_of, is_covered, random_model

SCHEMES = "doubling", "sequential", "dynamic", "asap"
RANDOM_MODELS = 150


def laboratory(segments, p, cutoff, scheme="doubling", quality=True):
    keywords = {"segments": segments, "p": p, "a": 0.5, "cutoff": cutoff, "scheme": scheme}
    return keywords | ({"werner": 0.99, "coherence_time": 20 / p} if quality else {})


def warm_up():
    warnings.simplefilter("ignore", mq.MarkovqWarning)  # the tables show the errors
    mq.Repeater(2, 0.01, 0.4, cutoff=300, coherence_time=900).link_quality()


def solved(keywords, method="auto"):
    warm_up()

    def work():
        r = mq.Repeater(**keywords)
        t = r.waiting_time(method=method)
        if "werner" in keywords and method == "auto":
            r.link_quality()
        return t.mean(), t.error

    return work


def probabilities(keywords):
    warm_up()
    return lambda: mq.Repeater(**keywords).waiting_time().probability_error


def best_cutoff(keywords):
    warm_up()
    return lambda: mq.Repeater(**keywords).best_cutoff().cutoff


def described(keywords):
    model = "`{scheme}`, {segments} segments, p = {p}, cutoff {cutoff:,}"
    return model.format_map({"scheme": "doubling"} | keywords)


def speed():
    header("Rescaling, a = 0.5", "Model", "Work", "Result", "Stated error", "Time", "Peak memory")
    models = [laboratory(4, p, round(1 / p), scheme) for scheme in SCHEMES for p in (1e-3, 1e-6)]
    models.append(laboratory(6, 0.001, 2000, "dynamic"))
    models += [laboratory(8, 0.001, 3000, scheme, False) for scheme in ("dynamic", "doubling")]
    for keywords in models:
        found = measure(solved, keywords)
        work = "Mean and quality" if "werner" in keywords else "Mean"
        row(described(keywords), work, *map(format, found.value, (".10g", ".0e")), *cost(found))
    for keywords in laboratory(4, 0.001, 1000), laboratory(5, 0.001, 1000, "dynamic"):
        found = measure(probabilities, keywords)
        row(described(keywords), "Probabilities", "", f"{found.value:.0e}", *cost(found))
    found = measure(best_cutoff, laboratory(4, 0.001, 1000))
    row("`doubling`, 4 segments, p = 0.001", "Best cutoff", found.value, "", *cost(found))


def solved_with_quantiles(keywords):
    warm_up()

    def work():
        try:
            time = mq.Repeater(**keywords).waiting_time()
        except mq.TooLargeError:
            return "refused"
        return time.std(), time.ppf([0.5, 0.9, 0.99])

    return work


def hard_cases():
    header("A quick segment beside slow ones, and a refusal", "Model", "Time", "Peak memory")
    for keywords in (
        {"segments": 3, "p": [0.05, 1e-4, 0.01], "a": 0.5, "cutoff": 1000},
        {"segments": 4, "p": [0.1, 1e-3, 1e-3, 1e-3], "cutoff": 400},
        {"segments": 16, "p": 1e-6, "a": 0.5, "cutoff": 10**9},
    ):
        row(described(keywords), *cost(measure(solved_with_quantiles, keywords)))


def references():
    header("Forced rescaling against full chains", "Model", "True error", "Stated error", "Time")
    for keywords, mean, _, _ in LONG_CUTOFFS:
        try:
            found = measure(solved, keywords, "rescaled")
        except mq.TooLargeError:
            row(described(keywords), "", "refused", "")
            continue
        true, stated = abs(found.value[0] / mean - 1), found.value[1]
        assert true <= stated + 1e-10, keywords
        row(described(keywords), f"{true:.0e}", f"{stated:.0e}", duration(found.seconds))


def coverage():
    title = f"Stated errors of {RANDOM_MODELS} random models, with few clocks allowed"
    header(title, "Result", "Not refused", "Not covered", "Median of stated / true")
    found = [errors_of(random_model(10_000 + seed, 12_000), 14) for seed in range(RANDOM_MODELS)]
    for name in found[0]:
        pairs = [errors[name] for errors in found if errors[name][1] <= 1e-3]
        margin = np.median([stated / true for true, stated in pairs if true])
        row(name, len(pairs), sum(not is_covered(*pair) for pair in pairs), f"{margin:.0f}")


def run():
    speed()
    hard_cases()
    references()
    coverage()
