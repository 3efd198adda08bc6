import json
import math
from fractions import Fraction

import pytest

import markovq as mq
from markovq.distribution.base import Distribution
from tests.cli.installing import scaling
from tests.cli.running import json_of, output_of, refusal_of, run


def two_segments(p, a):
    return (3 - 2 * p) / (a * p * (2 - p))


def test_the_main_job():
    text = output_of("solve --segments 1024 -p 0.1 -a 0.5")
    assert text.split()[:3] == ["Mean", "372385.2034", "steps"]
    for title in ("Standard deviation", "Median", "99% quantile", "Rate", "Method", "Error"):
        assert f"\n{title}  " in text


def test_one_segment_is_geometric():
    report = json_of("solve -n 1 -p 0.1")
    assert report["mean"] == pytest.approx(10)
    assert report["std"] == pytest.approx(math.sqrt(90))
    assert report["rate"] == pytest.approx(0.1)
    assert report["quantiles"] == {"0.5": 7, "0.9": 22, "0.99": 44}
    assert json_of("solve -n 1 -p 0.1 --quantiles none")["quantiles"] == {}


def test_lists_trees_and_plugins_reach_the_repeater():
    report = json_of("solve -n 3 -p .2,.3,2/5 -a .6,.9 --scheme '(0,(1,2))' --cc --cutoff 2")
    same = mq.Repeater(3, [0.2, 0.3, 0.4], [0.6, 0.9], (0, (1, 2)), cc=True, cutoff=2)
    assert report["mean"] == same.waiting_time().mean()


@pytest.mark.parametrize("method", ["chain", "tree"])
def test_methods(method):
    report = json_of(f"solve -n 2 -p 0.3 -a 0.5 --method {method}")
    assert report["mean"] == pytest.approx(two_segments(0.3, 0.5), rel=1e-12)
    assert report["method"].startswith("tree") == (method == "tree")


@pytest.mark.parametrize(("p", "a"), [("0.3", "1/2"), ("3/10", "0.5"), ("1", "1"), ("1e-20", "1")])
def test_exact(p, a):
    report = json_of(f"solve -n 2 -p {p} -a {a} --exact")
    assert report["mean"] == str(two_segments(Fraction(p), Fraction(a)))


def test_two_durations():
    report = json_of("solve -n 2 -p 0.3 -a 1/4 --step-time 2 --failure-time 1/3 --exact")
    failures = 3
    mean = 2 * two_segments(Fraction(3, 10), Fraction(1, 4)) + Fraction(failures, 3)
    assert Fraction(report["mean"]) == mean


def test_a_fibre_gives_seconds():
    line = "solve -n 2 --length-km 100 --attenuation-km 25 --efficiency 0.5 -a 0.5"
    report, steps = json_of(line), two_segments(0.5 * math.exp(-2), 0.5)
    assert report["mean"] == pytest.approx(steps)
    assert report["mean_seconds"] == pytest.approx(steps * 50 / 200_000)
    assert report["pairs_per_second"] == pytest.approx(4000 / steps)
    assert report["quantiles_seconds"]["0.5"] == pytest.approx(report["quantiles"]["0.5"] / 4000)
    assert "pairs per second" in output_of(line)
    slower = json_of(f"{line} --failure-time 0.01 --quantiles none")  # one failure on average
    assert slower["unit"] == "s"
    assert slower["mean"] == slower["mean_seconds"] == pytest.approx(steps / 4000 + 0.01)


def test_the_mean_survives_the_quantiles(monkeypatch):
    def refuse(self, q):
        raise mq.AccuracyError("Out of reach.")

    monkeypatch.setattr(Distribution, "ppf", refuse)
    result = run("solve -n 1 -p 0.5")
    assert result.exit_code == 0
    assert result.stdout.split()[:2] == ["Mean", "2"]
    assert result.stderr == "Warning: Leaving out the quantiles. Out of reach.\n"


def test_the_mean_survives_a_deviation_beyond_floats():
    report = json_of("solve -n 1 -p 1e-400 --exact --quantiles none")
    assert (report["mean"], report["std"]) == (str(10**400), None)
    assert report["variance"] == str(10**800 - 10**400)


def test_compare():
    rows = json_of("solve -n 1024 -p 0.1 -a 0.5 --compare")["approximations"]
    errors = {row["name"]: row["relative_error"] for row in rows}
    assert errors["nested 32|32"] == pytest.approx(0.068, abs=5e-4)
    assert output_of("solve -n 2 -p 1 -a 0.5 --compare").split()[-2:] == ["3", "+50%"]
    assert "No approximation applies" in run("solve -n 2 -p 0.1,0.2 --compare").stderr


def test_results_of_plugins():
    assert "results" not in json_of("solve -n 2 -p 0.5")
    quality = json_of("solve -n 2 -p 0.5 --werner 0.9")["results"]["link_quality"]
    assert quality["werner"] == pytest.approx(0.81)
    assert "Fidelity" in output_of("solve -n 2 -p 0.5 --link-quality")
    policy = output_of("solve -n 3 -p 0.5 -a 0.5 --scheme optimal --policy")
    assert "State" in policy.partition("Policy")[2]


def test_an_option_of_a_result_asks_for_it():
    report = json_of("solve -n 2 -p 0.2 --coherence-time 50 --min-fidelity 0.95")
    assert report["results"]["best_cutoff"]["fidelity"] >= 0.95


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-p 0.1", "--segments 4"),
        ("-n 2", "-p 0.1"),
        ("-n 2 -p 1.5", "p is 1.5"),
        ("-n 2 -p 0", "p is 0"),
        ("-n 2 -p nan", "p is nan"),
        ("-n 2 -p 10%", "p is '10%'"),
        ("-n 0 -p 0.1", "segments is 0"),
        ("-n 3 -p 0.1,0.2", "p has 2 values"),
        ("-n 3 -p 0.1 --scheme '(0,2)'", "segment"),
        ("-n 3 -p 0.1 --scheme dinamic", "Did you mean 'dynamic'?"),
        ("-n 2 -p 0.1 --cutof 3", "Did you mean '--cutoff'?"),
        ("-n 2 -p 0.1 --set cutof=3", "Did you mean 'cutoff'?"),
        ("-n 2 -p 0.1 --set self=3", "no option 'self'"),
        ("-n 2 -p 0.1 --step-time -1", "step_time is -1"),
        ("-n 2 -p 0.1 --quantiles 99", "levels from 0 to 1"),
        ("-n 2 -p 0.1 --method fast", "'fast'"),
        ("-n 2 -p 0.1 --length-km 10", "only one"),
        ("-n 2 -p 0.1 --efficiency 0.5", "--length-km"),
        ("-n 2 --length-km 10 --exact", "exponential"),
        ("-n 6 -p 0.1 -a 0.5 --scheme dynamic --limit states=10", "--limit states=N"),
    ],
)
def test_refusals(flags, message):
    assert message in refusal_of(f"solve {flags}")


def test_a_plugin_keeps_the_flag_report(install):
    install("older", scaling("report"))
    assert json_of("solve --segments 1 -p 0.5 --report 0.5")["mean"] == pytest.approx(4)


def test_a_nested_result_reads_well_in_solve_and_in_a_sweep(install):
    source = """
        from dataclasses import dataclass

        @dataclass
        class Plan:
            scheme: tuple
            rounds: dict
            runners_up: tuple = ()

        @mq.hookimpl
        def markovq_results():
            plan = Plan(((0, 1), 2), {(0, 1): 2}, (Plan((0, (1, 2)), {(1, 3): 1}),))
            yield mq.Result("plan", lambda repeater: plan, "A plan.", yields=True)
    """
    install("planner", source)
    text = " ".join(output_of("solve -n 1 -p 0.5 --plan").split())
    assert text.endswith(
        "Plan Scheme ((0, 1), 2) Rounds [[0, 1, 2]] "
        "Plan: runners-up Scheme Rounds (0, (1, 2)) [[1, 3, 1]]"
    )
    (row,) = json_of("sweep -n 1 -p 0.5 --plan --workers 1")["rows"]
    assert (row["plan.scheme"], row["plan.rounds"]) == ([[0, 1], 2], [[0, 1, 2]])
    assert row["plan.runners_up"][0]["rounds"] == [[1, 3, 1]]


def test_a_step_time_over_a_fibre_converts_the_decay_and_the_key_rate():
    fibre = "solve -n 4 --length-km 200 -a 0.9 --coherence-seconds 1"
    found = json_of(f"{fibre} --step-time 0.001")
    expected = mq.Repeater(4, found["p"], 0.9, coherence_time=1000).link_quality()
    quality = found["results"]["link_quality"]
    assert quality["fidelity"] == pytest.approx(expected.fidelity)
    assert quality["secret_bits_per_second"] == pytest.approx(expected.secret_key_rate / 0.001)
    assert "per step" not in output_of(f"{fibre} --step-time 0.001")
    paused = json_of(f"{fibre} --failure-time 0.001")
    quality = paused["results"]["link_quality"]
    fraction = mq.Correlations(*[quality["werner"]] * 3).secret_fraction
    assert quality["secret_bits_per_second"] == pytest.approx(fraction * paused["pairs_per_second"])


@pytest.mark.parametrize("durations", [{"step_time": 4}, {"step_time": 2, "failure_time": 100}])
def test_every_rate_of_a_report_is_on_one_clock(durations):
    r = mq.Repeater(3, [0.3, 0.4, 0.5], 0.5, coherence_time=100)
    flags = " ".join(f"--{name.replace('_', '-')} {x}" for name, x in durations.items())
    line = f"solve -n 3 -p 0.3,0.4,0.5 -a 0.5 --coherence-time 100 {flags} --quantiles none"
    line += " --throughput --best-cutoff --best-protocol"
    text = run(line).stdout
    assert "step" not in text
    results = json.loads(run(f"{line} --json").stdout)["results"]
    runner_up = results["best_protocol"]["runners_up"][0]
    for found, own in [
        (results["link_quality"], r),
        (results["throughput"], r),
        (results["best_cutoff"], r.replace(cutoff=results["best_cutoff"]["cutoff"])),
        (runner_up, r.replace(scheme=runner_up["scheme"])),
    ]:
        steps, link = mq.mean_delivery(own)
        assert found["secret_key_rate"] == pytest.approx(link.secret_fraction / steps)
        rate = found["secret_bits_per_time_unit"]
        assert rate == pytest.approx(link.secret_fraction / own.waiting_time(**durations).mean())
        assert f"{rate:.10g} secret bits per time unit" in text


def test_a_rate_that_cannot_count_failed_swaps_is_not_shown():
    result = run("solve -n 2 -p 0.5 -a 0.5 --memories 2 --failure-time 9 --throughput")
    assert "per step" not in result.stdout
    assert "rates of throughput per time unit are unknown" in result.stderr


def test_a_result_within_reach_is_given_where_the_wait_is_not():
    flags = "-n 4 -p 0.1 --memories 3 --throughput --precision 0.05 --limit states=20 --json"
    result = run(f"solve {flags}")
    assert "Leaving out the waiting time" in result.stderr
    low, high = json.loads(result.stdout)["results"]["throughput"]["intervals"]["rate"]
    assert low < mq.Repeater(4, 0.1, memories=3).throughput().rate < high


def test_advice_names_a_switch_by_its_flag():
    flags = "-n 2 -p 0.1 --coherence-time 10 --werner 0.9 --best-protocol --min-fidelity 0.99"
    assert "write --tune-cutoff or" in refusal_of(f"solve {flags}")
