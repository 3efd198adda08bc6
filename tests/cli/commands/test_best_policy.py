import csv
import json

import pytest

import markovq as mq
from tests.cli.running import output_of, refusal_of

LINE = "best-policy -n 3 -p 0.2 -a 0.6 --werner 0.99 --coherence-time 60"
REPEATER = mq.Repeater(3, 0.2, 0.6, werner=0.99, coherence_time=60)


def test_json_has_the_numbers_the_gain_and_the_rule():
    report, best = json.loads(output_of(f"{LINE} --json")), REPEATER.best_policy()
    assert report["secret_key_rate"] == best.secret_key_rate
    assert report["gain"] == report["best_cutoff"]["gain"] == pytest.approx(0.13, abs=0.005)
    assert report["thresholds"] == best.thresholds()


def test_the_rule_the_table_and_the_plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = output_of(f"{LINE} --min-fidelity 0.9 --no-gain --table t.csv --plot r.svg --shape 101")
    best = REPEATER.best_policy(0.9)
    assert best.rule() in text
    assert "Gain" not in text
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text("utf-8").splitlines()))
    assert [row["action"] for row in rows] == [row["action"] for row in best.table()]
    assert [int(row["storage_1"]) for row in rows] == [row["storage"][0] for row in best.table()]
    assert (tmp_path / "r.svg").stat().st_size


def test_over_a_fibre_the_rate_is_per_second_too():
    line = "best-policy -n 2 --length-km 100 --coherence-seconds 0.02 --no-gain --json"
    report = json.loads(output_of(line))
    assert report["secret_bits_per_second"] == pytest.approx(report["secret_key_rate"] / 0.00025)


def test_a_sweep_can_ask_for_it():
    line = "sweep -n 3 -p 0.2 -a 0.6 --werner 0.99 --coherence-time 60 --best-policy --json"
    assert str(REPEATER.best_policy().secret_key_rate) in output_of(line)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cc", "cannot honour cc"),
        ("--table t.xlsx", "End its name in .csv"),
        ("--shape 101", "Give --plot FILE"),
        ("--min-fidelity 2", "min_fidelity is 2"),
    ],
)
def test_refusals(flags, message):
    assert message in refusal_of(f"{LINE} {flags}")
