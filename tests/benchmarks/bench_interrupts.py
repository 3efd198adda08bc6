"""How soon a long command ends after Ctrl-C. The target is one second."""

import signal
import subprocess
import sys
import time

from tests.benchmarks.harness import duration, header, row

LINES = [
    "simulate -n 1024 -p 0.001 -a 0.3",
    "simulate -n 1024 -p 0.001 -a 0.3 --scheme dynamic --cutoff 5 --cutoff-rule all",
    "sweep -n 6,7 -p 0.1 -a 0.5 --scheme optimal --cutoff 3",
]


def seconds_to_stop(line):
    command = [sys.executable, "-m", "markovq", *line.split()]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with subprocess.Popen(command, **quiet) as process:
        signal.signal(signal.SIGINT, before)
        time.sleep(2)
        begun = time.perf_counter()
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130, line
    return time.perf_counter() - begun


def run():
    header("Ctrl-C", "Command", "Time to stop")
    for line in LINES:
        row(f"`markovq {line}`", duration(seconds_to_stop(line)))
