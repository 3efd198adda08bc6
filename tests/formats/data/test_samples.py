"""One small file of each kind that other fields save."""

import gzip
import random
import sys
from fractions import Fraction as F
from pathlib import Path

import pytest

import markovq as mq
from tests.formats.helpers import recorded_warnings
from tests.formats.test_damage import mutant

SAMPLES = Path(__file__).parent / "samples"
MEANS = {
    "repairs.xes": ("reported", F(8, 3)),
    "leads.parquet": ("lead", F(13, 5)),
    "visits.rda": ("mild", 3),
    "orders.rds": ("cart", F(9, 4)),
    "panel.dta": ("working", F(8, 3)),
    "records.json": ("placed", F(7, 3)),
    "paths.json": ("ask", F(9, 4)),
    "by_name.json": ("calm", F(85, 8)),
    "trajectory.npy": (0, 15),
}


@pytest.mark.parametrize("name", MEANS)
def test_it_is_known_by_its_content_even_when_packed(saved, name):
    start, mean = MEANS[name]
    for path in (SAMPLES / name, saved(gzip.compress((SAMPLES / name).read_bytes()), "download")):
        assert mq.read(path, exact=True).absorption_time(start=start).mean() == mean


@pytest.mark.parametrize("name", MEANS)
def test_damage_never_gives_a_traceback(saved, name):
    rng, refused = random.Random(0), 0
    for _ in range(25):
        try:
            with recorded_warnings():
                mq.read(saved(mutant((SAMPLES / name).read_bytes(), rng), name))
        except mq.MarkovqError:
            refused += 1
    assert refused > 0


@pytest.mark.parametrize("name", MEANS)
def test_the_limits_hold(name):
    with mq.limits(edges=4), pytest.raises(mq.TooLargeError):
        mq.read(SAMPLES / name)


@pytest.mark.parametrize(
    ("name", "module", "kind"),
    [
        ("leads.parquet", "pyarrow", "a Parquet file"),
        ("visits.rda", "rdata.parser", "an R data file"),
        ("panel.dta", "pandas", "a Stata file"),
    ],
)
def test_a_missing_library_is_named_with_its_install_command(monkeypatch, name, module, kind):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(mq.MarkovqError, match=rf'This is {kind}.*pip install "markovq\[data\]"'):
        mq.read(SAMPLES / name)


def test_a_format_that_is_not_read_is_named(refusal):
    assert "SPSS" in refusal(b"$FL2@(#) IBM\0\xff", "survey.sav")


def test_unsigned_matrix_market():
    chain = mq.read(SAMPLES / "unsigned.mtx", normalize=True, exact=True)
    assert chain.absorption_time().mean() == F(28, 9)


@pytest.mark.parametrize(
    ("structures", "totals"),
    [
        ("S1 S2", {"reward1": 1, "reward2": 2}),
        ("S1 T2", {"reward": 3}),
        ("S1 T2 S3 T4", {"reward1": 3, "reward2": 7}),
        ("S1 S3 T2 T4", {"reward1": 3, "reward2": 7}),
        ("S1 S2 T4", {"reward1": 1, "reward2": 6}),
        ("S1a S2 T3 T4", {"a": 1, "reward2": 5, "reward3": 4}),
    ],
)
def test_unnamed_rewards_of_prism_are_numbered_by_their_places(saved, structures, totals):
    text = "# Transitions (DTMC)\n2 2\n0 1 1\n1 1 1\n"
    for kind, amount, *name in structures.split():
        text += "# Reward structure" + "".join(f' "{letter}"' for letter in name)
        text += "\n# State rewards\n2 1\n0 " if kind == "S" else "\n# Transition rewards\n2 1\n0 1 "
        text += f"{amount}\n"
    chain = mq.read(saved(text, "model.pexp"))
    assert {name: chain.mean_reward(name) for name in chain.edges.rewards} == totals
