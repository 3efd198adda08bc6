"""A planner's questions about a route, and what physical time costs the sampler of events."""

import markovq as mq
from markovq.repeater.methods.simulation.event_sampler import compiled_loop
from tests.benchmarks.harness import cost, header, measure, row

FOUR, EIGHT = [42, 67, 31, 88], [42, 67, 31, 88, 55, 24, 73, 49]
HARDWARE = {"a": 0.5, "werner": 0.995, "dephasing_seconds": 2}
RUNS = 100_000


def asked(spans, result, options):
    mq.Repeater.from_route([20, 30], **HARDWARE).link_quality()
    return lambda: mq.Repeater.from_route(spans, **HARDWARE).result(result, **options)


def simulated(times):
    """Under doubling without a cutoff, the same links are made whatever time they take."""
    compiled_loop()
    r = mq.Repeater(8, 0.1, 0.5, coherence_time=1e6, deadline=10**15, **times)
    return lambda: r.estimate(RUNS, rng=1).mean


def run():
    header("A planner's questions", "Question", "Spans", "Time", "Memory")
    for name, spans, result, options in [
        ("Link quality", FOUR, "link_quality", {}),
        ("Sensitivities", FOUR, "sensitivities", {}),
        ("Best protocol and cutoffs", FOUR, "best_protocol", {"tune_cutoff": True}),
        ("Best protocol and cutoffs", EIGHT, "best_protocol", {"tune_cutoff": True}),
    ]:
        row(name, len(spans), *cost(measure(asked, spans, result, options)))
    header(f"{RUNS:,} runs of 8 segments by events", "Model", "Time", "Memory")
    timed = {"attempt_time": EIGHT, "travel_time": EIGHT, "signals": "every"}
    for name, times in [("Without physical time", {}), ("With it", timed)]:
        row(name, *cost(measure(simulated, times, repeat=3)))
