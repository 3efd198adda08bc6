import subprocess
import sys
from itertools import pairwise

import pytest

from tests.cli.running import json_of, output_of, refusal_of, run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("0;0;1/3\n0;1;2/3\n1;1;1\n1;0;0\n1;2;0\n")
    return tmp_path


def test_through_every_format_in_turn():
    names = ["in.csv", "a.xlsx", "b.drn.gz", "c.graphml", "d.tra", "e.pexp", "f.tsv", "g.json"]
    for source, destination in pairwise(names):
        assert (
            output_of(f"convert {source} {destination} --exact")
            == f"Wrote {destination}: 3 states.\n"
        )
    assert json_of("analyze g.json --exact")["mean"] == "3/2"


def test_flags_for_reading_and_writing(folder):
    (folder / "counts.csv").write_text(",a,z\na,1,3\n")
    output_of("convert counts.csv out.txt --normalize --to csv --matrix")
    assert (folder / "out.txt").read_text() == "from \\ to,a,z\na,0.25,0.75\nz,0,1\n"
    output_of("convert in.csv out.tra --to storm")
    assert (folder / "out.tra").read_text().startswith("dtmc\n")


def test_a_loss_is_one_warning(folder):
    (folder / "cost.csv").write_text("from,to,p,cost\na,z,1,5\n")
    result = run("convert cost.csv out.csv --matrix")
    assert (result.exit_code, result.stderr.count("Warning: ")) == (0, 1)
    assert "the reward 'cost'" in result.stderr


def test_mistakes_write_nothing(folder):
    assert "Did you mean '.json'" in refusal_of("convert missing.csv out.jsn")
    assert "There is no file" in refusal_of("convert missing.csv out.json")
    assert "does not exist" in refusal_of("convert in.csv nowhere/out.json")
    assert "--limit states=N" in refusal_of("convert in.csv out.json --limit states=1")
    assert [file.name for file in folder.iterdir()] == ["in.csv"]


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_a_full_disk_gives_one_message_and_leaves_the_old_file(tmp_path, suffix):
    resource = pytest.importorskip("resource")
    source, old = tmp_path / "long.csv", tmp_path / f"old.{suffix}"
    source.write_text("".join(f"{at},{at + 1},1\n" for at in range(2000)))
    old.write_text("old")
    result = subprocess.run(
        [sys.executable, "-B", "-m", "markovq", "convert", source, old],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr.count("\n"), old.read_text()) == (2, 1, "old")
    assert not list(tmp_path.glob(".*"))
