"""Whole random models: every method that serves must agree with the others, within its error.

To try more of them than CI does: ``python -m tests.repeater.methods.test_agreement FIRST COUNT``.
"""

import math
import sys
import time
from itertools import combinations

import numpy as np

import markovq as mq
from markovq.repeater.methods.choosing import NAMES, Solvers
from markovq.repeater.methods.simulation.estimates import estimate

ROUNDING = 2e-11
LIMITS = {"states": 1_500, "edges": 30_000}
RUNS, MOST_STEPS = 400, {"tree_sampler": 1e6, "event_sampler": 1e6, "step_sampler": 3e3}


def random_model(seed):
    """Return the keywords of a small repeater. Some of the combinations are not defined."""
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return values[rng.integers(len(values))]

    def spread(low, high, count, ends):
        """Log-uniform values, some replaced by the ends of their range; or one for all."""
        values = np.exp(rng.uniform(math.log(low), math.log(high), count)).tolist()
        values = [one_of(*ends) if rng.random() < 0.15 else x for x in values]
        return values if rng.random() < 0.75 else values[0]

    n, least_p = one_of(1, 2, 2, 2, 3, 3, 3, 4), one_of(0.2, 0.2, 0.02, 1e-3, 1e-7)
    scheme = one_of("doubling", "doubling", "sequential", "dynamic", "asap", "asap", "optimal")
    is_tree, is_sure = scheme in ("doubling", "sequential"), rng.random() < 0.4
    longest = one_of(8, 8, 400 if n <= 2 else 30)

    def steps(least):
        return int((longest + 1) ** rng.random()) - 1 + least

    model = {"segments": n, "p": spread(least_p, 1, n, [1.0]), "scheme": scheme}
    if n > 1 and not is_sure:
        model["a"] = spread(one_of(0.3, 0.01), 1, n - 1, [1.0])
    chances = {
        "cutoff": (0.55, steps(0)),
        "deadline": (0.25, steps(1) * one_of(1, 3)),
        "cc": (0.3, True),
        "memories": (0.08 * (n <= 3 and scheme != "asap"), 2),
        "reuse": (0.05, True),
        "werner": (0.4, spread(0.5, 1, n, [0.0, 1.0])),
        "swap_werner": (0.2 * (n > 1), spread(0.8, 1, max(n - 1, 1), [0.0, 1.0])),
        "coherence_time": (0.7, spread(0.3, 100 / least_p, n + 1, [math.inf])),
        "dephasing_time": (0.3, spread(0.3, 100 / least_p, n + 1, [math.inf])),
        "distill": (0.15 * (is_tree and n <= 2), 1),
    }
    if rng.random() < 0.4:
        signals = one_of(None, "every", "ends" if is_sure and not is_tree else "every")
        chances |= {
            "attempt_time": (0.7, one_of(2, rng.integers(1, 4, n).tolist())),
            "travel_time": (0.6, rng.integers(1, 4, n).tolist()),
            "heralding": (0.5, True),
            "signals": (1, signals),
            "gate_time": (0.5 * bool(signals), 1),
        }
    model |= {name: value for name, (chance, value) in chances.items() if rng.random() < chance}
    if "cutoff" in model:
        waits = ["wait"] * (6 if "distill" in model else 2) * is_tree
        model["cutoff_rule"] = one_of("link", "all", *["all"] * is_sure, *waits)
    if "distill" in model:
        model |= {"distill_rule": one_of("bbpssw", "dejmps")}
        model |= one_of({}, {"distill_cutoff": steps(0)})
    elif n <= 2 and rng.random() < 0.08:
        model |= {"pump": 1, "distill_rule": one_of("bbpssw", "dejmps")}
    return model


def answered(ask):
    """Return an answer, or None for a refusal. A fault of the program is no refusal."""
    try:
        return ask()
    except mq.PluginError:
        raise
    except mq.MarkovqError:
        return None


def exact_answers(r, name, steps):
    """Return {what: (value, absolute error)}. A result that warns of its error is left out."""
    found = {}

    def note(what, ask, error):
        with mq.warnings_to((warned := []).append):
            value = answered(ask)
        if value is not None and not warned:
            found[what] = np.array(value, float), error(np.abs(value))

    if wait := answered(lambda: r.waiting_time(method=name)):
        error = wait.error + ROUNDING
        # Only the mean has a stated error. The others pass without a warning up to 1e-6.
        rest = max(10 * error, 1e-6 if wait.method.startswith("rescaled") else 1e-8)
        note("mean", wait.mean, lambda x: error * x)
        note("variance", wait.var, lambda x: rest * (x + 1e-6 * wait.mean() ** 2))
        steps[:] = steps or [1, 2, 5, *[round(wait.mean() * x) for x in (0.3, 1, 4)]]
        for what in ("pmf", "cdf", "sf"):
            note(what, lambda: getattr(wait, what)(steps), lambda x: rest)  # noqa: B023
    if delivery := answered(lambda: mq.delivery_of(r, method=name, quiet=True)):
        error = delivery.error + ROUNDING
        note("mean with quality", lambda: delivery.mean, lambda x: error * x)
        note("link", lambda: delivery.link, lambda x: error)
    return found


def check(seed):
    """Compare the methods on one model, and return how many answered."""
    model = random_model(seed)
    if (r := answered(lambda: mq.Repeater(**model))) is None:
        return 0
    with mq.limits(**LIMITS), mq.warnings_to([].append):
        rows = answered(lambda: [*r.methods(), *r.methods(quality=True)]) or []
        serving, steps = dict.fromkeys(row["method"] for row in rows if row["serves"]), []
        answers = {x: exact_answers(r, x, steps) for x in ["auto", *serving] if x in NAMES}
        for (one, its), (other, theirs) in combinations(answers.items(), 2):
            for what in its.keys() & theirs.keys():
                (x, x_error), (y, y_error) = its[what], theirs[what]
                assert np.all(abs(x - y) <= x_error + y_error), (what, one, x, other, y, model)
        best = answers.pop("auto")
        assert "mean" in best or not any("mean" in x for x in answers.values()), model
        mean = best["mean"][0] if "mean" in best else math.inf
        samplers = [x for x in serving if x not in NAMES and mean * RUNS <= MOST_STEPS[x]]
        if "deadline" in model and mean > 20:  # arrays finish every run, however late it is
            samplers = [name for name in samplers if name != "tree_sampler"]
        for name in samplers:
            check_sampler(r, name, best, model)
    return sum(map(bool, answers.values())) + len(samplers)


def check_sampler(r, name, right, model):
    """Bernstein's bound, which also holds where a rare run carries the mean."""
    if (found := answered(lambda: estimate(Solvers(r.protocol, name), RUNS, None, 1))) is None:
        return
    mean, variance = right["mean"][0], right.get("variance", [right["mean"][0] ** 2])[0]
    slack = 5.5 * math.sqrt(variance / RUNS) + 10 * mean / RUNS
    assert abs(found.mean - mean) <= slack, ("mean", name, found.mean, mean, model)
    if "link" in right and found.werner is not None:
        werner, slack = right["link"][0].mean(), 5.5 * found.standard_error("werner") + 10 / RUNS
        assert abs(found.werner - werner) <= slack, ("werner", name, found.werner, werner, model)


def test_all_methods_that_serve_agree():
    assert sum(check(seed) > 1 for seed in range(30)) >= 15


def test_no_method_gives_the_quality_without_the_distillation():
    r = mq.Repeater(1, 0.1, werner=0.6, distill=1)
    for row in r.methods(quality=True):
        if row["serves"] and row["method"] in NAMES:
            assert abs(mq.delivery_of(r, method=row["method"]).link.werner - 11 / 17) < 1e-12


if __name__ == "__main__":
    first, count, compared = int(sys.argv[1]), int(sys.argv[2]), 0
    for seed in range(first, first + count):
        begun = time.process_time()
        try:
            compared += check(seed) > 1
        except Exception as fault:
            print(seed, "FAULT", repr(fault), random_model(seed), flush=True)
        if seed % 100 == 99:
            print(f"Up to seed {seed}, {compared} models had two methods or more.", flush=True)
        if (seconds := time.process_time() - begun) > 5:
            print(seed, f"took {seconds:.0f} s", random_model(seed), flush=True)
