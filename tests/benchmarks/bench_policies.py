"""The best policy beside plain value iteration on arrays, and how far it reaches."""

import markovq as mq
from tests.benchmarks.harness import cost, duration, header, measure, row
from tests.plugins.plain_policy import plain_model
from tests.plugins.test_best_policy import CASES, keywords_of

LABORATORY = {"p": 0.001, "a": 0.5, "werner": 0.99, "coherence_time": 20_000}


def search(keywords):
    mq.Repeater(2, 0.5, coherence_time=9).best_policy()

    def work():
        best = mq.Repeater(**keywords).best_policy()
        return best.secret_key_rate, best.mean, best.error

    return work


def plain(keywords):
    return lambda: plain_model(**keywords).best_key_rate(tolerance=1e-7)


def optimal(segments, cutoff):
    return lambda: mq.Repeater(segments, 0.1, 0.5, "optimal", cutoff=cutoff).waiting_time().mean()


def run():
    columns = "Mean wait", "Time", "Value iteration", "Ratio", "Its shortfall"
    header("The best policy", "Segments", "p", *columns)
    longer = [{"segments": 3, "p": p, "a": 0.5, "coherence_time": 100} for p in (0.1, 0.01, 1e-6)]
    for keywords in [*map(keywords_of, CASES), *longer]:
        ours, other = measure(search, keywords, repeat=3), ["", "", ""]
        if keywords["p"] != 1e-6:  # value iteration has no digits left there
            slow = measure(plain, keywords)
            shortfall = 1 - slow.value / ours.value[0]
            other = duration(slow.seconds), f"{slow.seconds / ours.seconds:.1f}", f"{shortfall:.0e}"
        mean = f"{ours.value[1]:.3g}"
        row(keywords["segments"], keywords["p"], mean, duration(ours.seconds), *other)

    header("Laboratory memories", "Segments", "Key rate", "Stated error", "Time", "Memory")
    for segments in (4, 6):
        found = measure(search, {"segments": segments, **LABORATORY})
        rate, _, error = found.value
        assert segments != 4 or abs(rate / 1.596e-5 - 1) < min(error, 0.01)
        row(segments, f"{rate:.4e}", f"{error:.1%}", *cost(found))

    header("The optimal scheme beyond exploring", "Segments", "Cutoff", "Time", "Memory")
    row(4, 30, *cost(measure(optimal, 4, 30)))
