import math

import pytest

from markovq.cli.commands.simulate import estimates
from tests.cli.running import json_of, output_of, refusal_of, run


@pytest.mark.parametrize("model", ["-n 4 -p 0.3 -a 0.6", "-n 3 -p 0.5 --scheme dynamic --cutoff 2"])
def test_the_interval_holds_the_exact_mean(model):
    report = json_of(f"simulate {model} --runs 2e3 --seed 1 --confidence 0.999")
    low, high = report["interval"]
    assert low < json_of(f"solve {model}")["mean"] < high < 1.2 * low


def test_the_seed_that_is_printed_repeats_the_run():
    line = "simulate -n 2 -p 0.1 --runs 100"
    first = json_of(line)
    assert json_of(f"{line} --seed {first['seed']}") == first
    assert json_of(f"{line} --seed 1")["mean"] != json_of(f"{line} --seed 2")["mean"]


def test_students_interval():
    report = estimates([1, 3] * 50, 0.95, [0.5, 0.51])
    assert report["standard_error"] == pytest.approx(1 / math.sqrt(99))
    assert report["interval"][1] - 2 == pytest.approx(1.984217 / math.sqrt(99), rel=1e-6)
    assert report["quantiles"] == {0.5: 1, 0.51: 3}


def test_a_run_without_end():
    report = estimates([1] * 99 + [math.inf], 0.95, [0.5])
    assert (report["mean"], report["rate"], report["quantiles"]) == (math.inf, 0, {0.5: 1})


def test_a_fibre_gives_seconds():
    line = "simulate -n 2 --length-km 40 --runs 100 --seed 1"
    report = json_of(line)
    assert report["interval_seconds"] == pytest.approx([end / 1e4 for end in report["interval"]])
    assert "pairs per second" in output_of(line)


def test_few_runs_warn():
    assert "rough" in run("simulate -n 2 -p 0.5 --runs 5").stderr


@pytest.mark.parametrize("flag", ["--runs 1", "--runs many", "--seed -1", "--confidence 95"])
def test_refusals(flag):
    assert flag.split()[0] in refusal_of(f"simulate -n 2 -p 0.5 {flag}")
