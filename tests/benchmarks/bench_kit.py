"""Rules written in Python: the test kit, refusals of large chains, simulation and pumping."""

import pytest

import markovq as mq
from tests.benchmarks.harness import duration, header, measure, row
from tests.repeater.outsiders import Crosstalk, DeadTime, Loss, SlowSwap

RULES = {
    "Memory loss": Loss(0.02),
    "A swap of two steps": SlowSwap(2),
    "A dead time of two": DeadTime(2),
    "Crosstalk": Crosstalk(0.02),
}
COUNTDOWNS = {"attempt_time": 20, "travel_time": 20, "gate_time": 1, "signals": "every"}
PUMPED = {"pump": 2, "cutoff": 10, "werner": 0.92, "coherence_time": 400, "dephasing_time": 150}


def checking(rule):
    return lambda: mq.testing.check_plugin(rule)


def refusing(keywords, question="waiting_time"):
    r = mq.Repeater(p=0.1, a=0.9, **keywords)

    def refused():
        with pytest.raises(mq.TooLargeError):
            getattr(r, question)()

    return refused


def simulating(rule, question="simulate"):
    ask = getattr(mq.Repeater(16, 0.1, 0.9, plugins=[rule]), question)
    return lambda: ask(1000, rng=1)


def pumping():
    mq.Repeater(2, 0.3, pump=1).link_quality()
    return lambda: mq.Repeater(2, 0.3, 0.8, **PUMPED).link_quality().werner


def run():
    columns = "check_plugin (10 s)", "Refusing 16 segments (10 s)", "1,000 runs of them (20 s)"
    header("Rules in Python, with the targets", "Rule", *columns)
    for name, rule in RULES.items():
        work = (checking, rule), (refusing, {"segments": 16, "plugins": [rule]}), (simulating, rule)
        row(name, *(duration(measure(*each).seconds) for each in work))
    header("Quality within a step, and countdowns", "Work", "Target", "Time")
    crosstalk = {"segments": 12, "plugins": [RULES["Crosstalk"]]}
    timed = {"segments": 6, "scheme": "dynamic", **COUNTDOWNS}
    for name, target, *work in [
        ("Two segments with pump=2 and a cutoff of 10", "0.2 s", pumping),
        (
            "1,000 runs of crosstalk with quality",
            "20 s",
            simulating,
            RULES["Crosstalk"],
            "estimate",
        ),
        ("Refusing the quality of 12 segments", "10 s", refusing, crosstalk, "link_quality"),
        ("Refusing 6 segments with physical time", "10 s", refusing, timed),
    ]:
        row(name, target, duration(measure(*work).seconds))
