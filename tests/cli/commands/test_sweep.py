import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import markovq as mq
from markovq.sweeps import dispatch
from tests.cli.running import json_of, output_of, refusal_of, run


@pytest.fixture(autouse=True)
def in_threads_and_an_empty_folder(tmp_path, monkeypatch):
    """Processes are slow to start, and have tests of their own."""
    monkeypatch.setattr(dispatch, "Workers", ThreadPoolExecutor)
    monkeypatch.chdir(tmp_path)


def test_a_table_is_written_and_then_extended():
    line = "sweep -n 1..2 -a 0.5 -o t.csv -p"
    assert "4 rows: 4 computed now" in output_of(f"{line} 0.1,0.2")
    assert "6 rows: 2 computed now, 4 already there" in output_of(f"{line} lin:0.1:0.3:3")
    table = pd.read_csv("t.csv")
    assert list(table["p"]) == [0.1, 0.2, 0.3] * 2
    assert list(table["mean"][:3]) == pytest.approx([10, 5, 10 / 3])
    assert "line 4 has p = 0.3" in refusal_of(f"{line} 0.1,0.2")


def test_python_continues_the_commands_table():
    output_of("sweep -n 3 -p '[0.1,0.2,0.3]' --scheme '(0,(1,2))' --cc -a 0.5,1 -o t.csv")
    fixed = {"segments": 3, "p": (0.1, 0.2, 0.3), "scheme": [0, [1, 2]], "cc": True}
    assert mq.sweep({"a": [0.5, 1.0]}, path="t.csv", **fixed).computed == 0


def test_switches_lists_and_none_vary():
    report = json_of("sweep -n 2 -p '0.5,[0.2,0.4]' -a 0.5 --cc false,true --cutoff none,1")
    assert (report["points"], report["varied"]) == (8, ["p", "cc", "cutoff"])
    for row in report["rows"]:
        repeater = mq.Repeater(2, row["p"], 0.5, cc=row["cc"], cutoff=row["cutoff"])
        assert row["mean"] == repeater.waiting_time().mean()


def test_without_a_file_the_table_is_printed():
    assert output_of("sweep -n 1 -p 0.5,1 --quantiles 0.9").split() == [
        *["p", "mean", "std", "rate/step", "quantile_0.9"],
        *["0.5", "2", "1.414213562", "0.5", "4"],
        *["1", "1", "0", "1", "1"],
    ]


def test_failures_are_counted():
    result = run("sweep -n 1 -p 0.5,2 -o t.csv")
    assert result.exit_code == 0
    assert "1 of 2 points failed" in result.stderr
    assert "1 computed now" in output_of("sweep -n 1 -p 0.5,2 -o t.csv --retry-failed")
    assert "p is 2" in refusal_of("sweep -n 1 -p 2,3")


@pytest.mark.parametrize("flags", ["", "--heatmap -y fidelity", "-x a -y secret-key-rate"])
def test_plots(tmp_path, flags):
    output_of(f"sweep -n 2 -p 0.1,0.2,0.4 -a 0.5,1 --coherence-time 200 --plot p.svg {flags}")
    assert "<svg" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plot p.bmp", ".bmp"),
        ("--plot p.svg --heatmap", "two parameters"),
        ("-y std", "--plot"),
        ("--workers 0", "--workers"),
        ("--workers 2 --scheduler x", "its own workers"),
        ("--set cutof=1", "Did you mean 'cutoff'?"),
        ("--scheme dinamic", "Did you mean 'dynamic'?"),
        ("--cutoff 1 --cutoff-rule wiat", "Did you mean 'wait'?"),
        ("--limit sweep_points=1", "2 points"),
    ],
)
def test_refusals_come_before_any_file(tmp_path, flags, message):
    assert message in refusal_of(f"sweep -n 2 -p 0.1,0.2 -o t.csv {flags}")
    assert not list(tmp_path.iterdir())


def test_a_scheduler_needs_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert ".[cluster]" in refusal_of("sweep -n 2 -p 0.1 --scheduler anywhere")


def test_a_range_of_cutoffs_is_rounded_but_no_other():
    rows = json_of("sweep -n 1 -p 0.5 --cutoff log:1:10:3 --coherence-time lin:1:2:3")["rows"]
    assert sorted({row["cutoff"] for row in rows}) == [1, 3, 10]
    assert sorted({row["coherence_time"] for row in rows}) == [1, 1.5, 2]
