"""A damaged file gives a MarkovqError that says where, or else a whole and valid chain."""

import random
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy

import markovq as mq
from tests.formats.helpers import probabilities, recorded_warnings
from tests.formats.model_checkers.test_drn import CTMC, DTMC
from tests.formats.model_checkers.test_explicit import STORM
from tests.formats.tables.test_tables import NAMED, UNNAMED

SCRAPS = [
    *b'09-./,;:"[]{}()<>e#@$! \t\n\r\0\xff'.decode("latin-1"),
    "9" * 30,
    "1e999",
    "nan",
    "^99",
]
MUTANTS = 120


def mutant(data, rng):
    at, lines = rng.randrange(len(data)), data.splitlines(keepends=True)
    line, scrap = rng.randrange(len(lines)), rng.choice(SCRAPS).encode("latin-1")
    return rng.choice(
        [
            data[:at],
            data[:at] + data[at + rng.randint(1, 9) :],
            data[:at] + scrap + data[at:],
            data[:at] + scrap + data[at + 1 :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: line + 1] + lines[line:]),
            b"".join(rng.sample(lines, len(lines))),
        ]
    )


def sample(number=Fraction):
    half = number(1) / 2
    edges = [
        (0, 1, half, 2, {"c": 1}),
        (0, 2, 1 - half, 2, {"c": 1}),
        (1, 0, half),
        (1, 2, 1 - half),
    ]
    return mq.Chain.from_edges(edges, labels={"end": [2]})


def written(tmp_path, name):
    chain = sample(lambda _: sympy.Symbol("p")) if name.startswith("formula") else sample()
    with recorded_warnings():
        chain.write(tmp_path / name)
    return (tmp_path / name).read_bytes()


def check_mutants(path, data, count, seed):
    rng, refused = random.Random(seed), 0
    for _ in range(count):
        path.write_bytes(damaged := mutant(data, rng))
        try:
            with recorded_warnings():
                chain = mq.read(path, exact=rng.random() < 0.3)
        except mq.MarkovqError as error:
            refused += 1
            is_packed = path.suffix in (".xlsx", ".gz", ".npy") or isinstance(
                error, mq.TooLargeError
            )
            assert is_packed or re.search(r", (line |row |entry \[)\d", str(error)), (
                damaged,
                error,
            )
        else:
            if chain.kind == "float":
                sums = np.bincount(chain.edges.source, chain.edges.probability)
                assert np.allclose(sums[sums > 0], 1), damaged
    return refused


@pytest.mark.parametrize(
    "name",
    [
        "c.drn",
        "c.pexp",
        "c.json",
        "c.graphml",
        "c.csv",
        "c.xlsx",
        "c.drn.gz",
        "formula.drn",
        "formula.json",
        "formula.csv",
    ],
)
def test_our_own_files(tmp_path, name):
    assert check_mutants(tmp_path / name, written(tmp_path, name), MUTANTS, name) > MUTANTS / 4


@pytest.mark.parametrize("text", [DTMC, CTMC], ids=["DTMC", "CTMC"])
def test_storms_drn(tmp_path, text):
    assert check_mutants(tmp_path / "c.drn", text.encode(), MUTANTS, text) > MUTANTS / 4


@pytest.mark.parametrize("name", STORM)
def test_storms_explicit_files(saved, tmp_path, name):
    for other, text in STORM.items():
        saved(text, other)
    assert check_mutants(tmp_path / name, STORM[name].encode(), MUTANTS // 2, name) > 5


def test_tables_of_every_form(tmp_path):
    texts = [*NAMED.values(), *UNNAMED.values()]
    assert sum(check_mutants(tmp_path / "c.csv", text.encode(), 15, text) for text in texts) > 100


@pytest.mark.parametrize("name", ["c.drn", "c.tra", "c.json", "c.graphml"])
def test_a_file_that_is_cut_short_never_gives_part_of_the_chain(tmp_path, name):
    data = written(tmp_path, name)
    for length in range(0, len(data), 1 + len(data) // 200):
        (tmp_path / name).write_bytes(data[:length])
        try:
            chain = mq.read(tmp_path / name)
        except mq.MarkovqError:
            continue
        assert data[length:].isspace()
        assert probabilities(chain) == probabilities(sample())
