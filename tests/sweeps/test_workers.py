"""Sweeps in real worker processes."""

import multiprocessing
import os
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
import pytest

import markovq as mq
from markovq.workers import Workers, usable_cores
from tests.sweeps.support import Environment, Scale, Trouble

# It has no `if __name__ == "__main__"`, and is its own plugin.
SCRIPT = """
import os, sys, time
import markovq as mq

class Halve(mq.Rule):
    def chance(self, state, segment, p):
        return p / 2

@mq.hookimpl
def markovq_rules(model):
    with open("begun.txt", "a") as log:
        print(model.p(0), file=log)
    while model.p(0) > 0.55 and os.path.exists("hold"):
        time.sleep(0.05)
    yield Halve()

print("started")
grid = {"p": [i / 10 for i in range(1, 11)]}
mq.sweep(grid, segments=1, plugins=[sys.modules[__name__]], path="table.csv", workers=2)
"""


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def test_a_killed_sweep_loses_and_doubles_nothing(tmp_path):
    table, begun, hold = (tmp_path / name for name in ("table.csv", "begun.txt", "hold"))
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py"]
    hold.touch()
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        deadline = time.monotonic() + 120
        while (len(lines_of(table)), len(lines_of(begun))) != (6, 7):
            if process.poll() is not None or time.monotonic() > deadline:
                break
            time.sleep(0.05)
        process.kill()
        # The workers share this pipe, so it closes only when they have ended too.
        assert process.communicate(timeout=60)[1] == b""
    kept = lines_of(table)
    assert len(kept) == 6

    table.write_text("\n".join([*kept, kept[-1][:25]]))
    hold.unlink()
    begun.unlink()
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\n", "")
    assert sorted(map(float, lines_of(begun))) == [0.6, 0.7, 0.8, 0.9, 1]
    assert set(kept) < set(lines_of(table))
    assert list(pd.read_csv(table)["mean"]) == pytest.approx([20 / i for i in range(1, 11)])


def test_a_dying_worker_fails_its_point_alone(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    grid = {"trouble": ["die", "print", None], "segments": [1, 9]}
    keywords = {"plugins": [Trouble(), Environment()], "results": ["blas"], "method": "chain"}
    with mq.limits(states=10), pytest.warns(mq.MarkovqWarning, match="4 of 6 points failed"):
        table = mq.sweep(grid, p=0.5, workers=2, **keywords)
    assert all("The worker died" in row["error"] for row in table[:2])
    assert [(row["mean"], row["blas.value"]) for row in table[2::2]] == [(2, "1")] * 2
    assert all("the limit is 10" in row["error"] for row in table[3::2])


def test_a_spawned_pool_and_what_follows_when_it_breaks():
    class Local(Scale):
        pass

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        keywords = {"segments": 2, "p": 1, "plugins": [Local(0.5), Trouble()], "executor": pool}
        table = mq.sweep({"cutoff": [0, None]}, **keywords)
        assert [row["mean"] for row in table] == pytest.approx([4, 8 / 3])
        with pytest.warns(mq.MarkovqWarning) as caught:
            table = mq.sweep({"trouble": ["print", "die", None]}, **keywords)
    assert "broke the executor" in str(caught[0].message)
    assert [row["mean"] for row in table] == [pytest.approx(8 / 3), None, pytest.approx(8 / 3)]
    assert "The worker died" in table[1]["error"]


def test_a_worker_starts_no_workers_of_its_own():
    with Workers(1) as workers:
        assert workers.submit(usable_cores).result() == 1


@pytest.mark.parametrize("banner", ["print('Loading site settings')", "os.write(1, b'K\\x02.')"])
def test_what_python_prints_at_its_start_is_no_answer(banner, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(f"import os\n{banner}")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    table = mq.sweep({"p": [0.5, 0.25, 0.125]}, segments=1, workers=1)
    assert [row["mean"] for row in table] == pytest.approx([2, 4, 8])


def test_a_plugins_plain_warning_in_a_worker_stays_in_its_row():
    class Doubtful(mq.Rule):
        def chance(self, state, segment, p):
            warnings.warn("Roughly.", stacklevel=1)
            return p

    with pytest.warns(mq.MarkovqWarning, match="2 of 2 points gave a warning"):
        table = mq.sweep({"p": [0.5, 1]}, segments=1, plugins=[Doubtful()], workers=1)
    assert [row["warning"] for row in table] == ["Roughly."] * 2
