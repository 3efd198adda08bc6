"""The test kit on small rules."""

import markovq as mq
from tests.benchmarks.harness import duration, header, measure, row
from tests.repeater.outsiders import DeadTime, SlowSwap


def checking(rule):
    return lambda: mq.testing.check_plugin(rule)


def run():
    header("check_plugin", "Rule", "Models", "Time")
    for name, rule in [("A swap of two steps", SlowSwap(2)), ("A dead time of two", DeadTime(2))]:
        found = measure(checking, rule)
        row(name, len(found.value.passed) + len(found.value.skipped), duration(found.seconds))
