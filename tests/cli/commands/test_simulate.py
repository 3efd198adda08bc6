import pytest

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


def test_quality_comes_with_intervals_that_hold_the_exact_values():
    model = "-n 3 -p 0.4 -a 0.8 --scheme asap --werner 0.99 --dephasing-time 90"
    report = json_of(f"simulate {model} --runs 1000 --seed 1 --confidence 0.999")
    exact = json_of(f"solve {model}")["results"]["link_quality"]
    for name in ("werner", "fidelity", "secret_key_rate", "error_x"):
        low, high = report["intervals"][name]
        assert low < exact[name] < high < 1.3 * low and low < report[name] < high
    assert "Fidelity" in output_of(f"simulate {model} --runs 100")
    assert "Fidelity" not in output_of("simulate -n 2 -p 0.5 --runs 100")


def test_precision_sets_the_number_of_runs():
    report = json_of("simulate -n 2 -p 0.1 --precision 0.005 --seed 1")
    assert 0.004 < report["interval"][1] / report["mean"] - 1 <= 0.005
    assert "missed" in run("simulate -n 2 -p 0.1 --precision 0.005 --runs 300").stderr


def test_a_fibre_gives_seconds():
    line = "simulate -n 2 --length-km 40 --runs 100 --seed 1"
    report = json_of(line)
    assert report["interval_seconds"] == pytest.approx([end / 1e4 for end in report["interval"]])
    assert report["secret_bits_per_second"] == pytest.approx(report["secret_key_rate"] * 1e4)
    assert "pairs per second" in output_of(line)


def test_few_runs_warn():
    assert "rough" in run("simulate -n 2 -p 0.5 --runs 5").stderr


@pytest.mark.parametrize(
    "flag", ["--runs 1", "--runs many", "--seed -1", "--confidence 95", "--precision 0"]
)
def test_refusals(flag):
    assert flag.split()[0] in refusal_of(f"simulate -n 2 -p 0.5 {flag}")
