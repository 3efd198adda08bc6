"""Matrices as Matrix Market, NumPy and SciPy save them, and as JSON."""

import io
import json
import zipfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import markovq as mq
from tests.formats.helpers import everything
from tests.formats.test_damage import check_mutants

DATA = Path(__file__).parent / "data"
P = np.array([[0.5, 0.3, 0.2], [0.1, 0.6, 0.3], [0, 0, 1]])
Q = np.array([[-5, 4, 1], [1, -4, 3], [0, 0, 0]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def bytes_of(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


SAVERS = {
    "array.mtx": lambda matrix: bytes_of(scipy.io.mmwrite, matrix),
    "coordinate.mtx": lambda matrix: bytes_of(scipy.io.mmwrite, sparse.coo_array(matrix)),
    "rows.json": lambda matrix: json.dumps(matrix.tolist(), indent=1),
    "rows.txt": lambda matrix: json.dumps(matrix.tolist()),
    "plain.npy": lambda matrix: bytes_of(np.save, matrix),
    "single.npy": lambda matrix: bytes_of(np.save, np.asfortranarray(matrix, ">f4")),
    "one.npz": lambda matrix: bytes_of(np.savez_compressed, P=matrix),
    **{
        f"{layout}.npz": lambda matrix, layout=layout: bytes_of(
            sparse.save_npz, sparse.coo_array(matrix).asformat(layout)
        )
        for layout in ("csr", "csc", "coo", "bsr", "dia")
    },
}


@pytest.mark.parametrize("name", ["sparse.mtx", "dense.npy", "nested.json"])
def test_the_samples(name):
    assert mq.read(DATA / name, exact=True).absorption_time().mean() == Fraction(70, 17)


@pytest.mark.parametrize("name", SAVERS)
def test_each_way_of_saving_gives_the_chain_of_the_matrix(saved, refusal, name):
    def read(matrix, **options):
        return everything(mq.read(saved(SAVERS[name](matrix), name), **options))

    assert read(P) == read(P.T, transpose=True) == everything(mq.Chain.from_matrix(P))
    rates = everything(mq.Chain.from_generator(Q))
    assert read(Q) == read(Q.clip(min=0), continuous=True) == rates
    counts = (P * 10).round().astype(int)
    assert read(counts, normalize=True, exact=True) == read(P, exact=True)
    for transposed in (P.T, Q.T):
        assert "--transpose" in refusal(SAVERS[name](transposed), name)
    assert "must be square" in refusal(SAVERS[name](P[:2]), name)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_a_symmetric_matrix_lists_one_triangle(saved, form):
    matrix = np.array([[0.1, 0.2, 0.7], [0.2, 0.5, 0.3], [0.7, 0.3, 0]])
    text = bytes_of(scipy.io.mmwrite, form(matrix), symmetry="symmetric")
    assert (mq.read(saved(text, "m.mtx")).matrix().toarray() == matrix).all()


def test_a_pattern_is_a_graph_to_walk_on(saved):
    text = BANNER.replace("real", "pattern") + "2 2 2\n1 1\n1 2\n"
    assert mq.read(saved(text, "m.mtx"), normalize=True).absorption_time().mean() == 2


def test_percentages_and_exits_are_read_as_in_a_table(saved, refusal):
    assert mq.read(saved("[[75, 25], [0, 100]]", "m.json")).absorption_time().mean() == 4
    for rows in ("[[0.5, 0.25], [0, 0.5]]", "[[-1, 0.5], [0, -0.25]]"):
        assert "--exit" in refusal(rows, "m.json")
        chain = mq.read(saved(rows, "m.json"), exit="done")
        assert (chain.states, chain.absorption_time().mean()) == ([0, 1, "done"], 3)


def test_json_may_hold_fractions(saved):
    chain = mq.read(saved('[["2/3", "1/3"], [0, 1]]', "m.json"), exact=True)
    assert chain.absorption_time().mean() == 3


def test_a_matrix_is_found_in_an_archive(tmp_path):
    for name in ("sparse.mtx", "dense.npy"):
        with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
            archive.write(DATA / name, name)
            archive.writestr("README", "A matrix.")
        assert len(mq.read(tmp_path / "all.zip")) == 3


def sparse_file(**changes):
    parts = {"format": "csr", "shape": [2, 2], "data": [1], "indices": [1], "indptr": [0, 1, 1]}
    return bytes_of(np.savez, **parts | changes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER + "2 2 2\n1 2 1\n", "line 3: The header declares 2 entries"),
        (BANNER + "2 2 1\n0 1 1\n", "line 3: Rows and columns are numbered 1 to 2"),
        (BANNER + "2 2 1\n1 2 0.5\n", "line 3: The probabilities"),
        (BANNER + "% no sizes\n", "rows, columns and entries should stand"),
        (BANNER + f"{10**9} {10**9} 1\n", "1,000,000,000 states; the limit"),
        (BANNER.replace("real", "complex") + "1 1 1\n1 1 1 0\n", "line 1: The first line"),
        ("[[0.5, null], [0, 1]]", "row 0: A row of a matrix is a list of numbers"),
        ("[[0.5, 0.5], [0, NaN]]", "row 1: 'NaN' is not a number"),
        ("[[0, 1], [2, -1]]", "In a generator each row sums to 0"),
        ("[[2, -1], [0, 1]]", "entry [0, 1]: Only a generator's diagonal"),
        (bytes_of(np.save, np.array([[0.5, np.nan], [0, 1]])), "finite"),
        (bytes_of(np.save, np.array([[Fraction(1)]])), "Python objects"),
        (bytes_of(np.savez, P=np.array([[Fraction(1)]])), "Python objects"),
        (bytes_of(np.save, P + 0j), "real numbers"),
        (bytes_of(np.save, P)[:-8], "cut short"),
        (bytes_of(np.save, P).replace(b"(3, 3), }" + b" " * 12, b"(3000000, 3000000), }"), "short"),
        (bytes_of(np.savez, P=P, Q=Q), "several arrays ('P', 'Q')"),
        (sparse_file(indices=[10**9]), "no sparse matrix"),
        (sparse_file(shape=[10**9, 10**9]), "states; the limit"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "binary",
)
def test_faults_are_named(refusal, content, message):
    assert message in refusal(content, "matrix")


@pytest.mark.parametrize("name", ["array.mtx", "coordinate.mtx", "rows.json", "plain.npy"])
def test_damage_never_gives_a_traceback(tmp_path, name):
    content = SAVERS[name](P)
    check_mutants(tmp_path / name, content if name != "rows.json" else content.encode(), 100, 0)


@pytest.mark.parametrize(("old", "new"), [(" ", "\xa0"), ("\n", "\r")])
def test_rs_print_with_spaces_from_a_web_page_or_old_line_ends(saved, old, new):
    text = "     stay stop\n[1,] 0.75 0.25\n[2,] 0.00 1.00\n".replace(old, new)
    assert mq.read(saved(text, "p.txt")).absorption_time(start="stay").mean() == 4
