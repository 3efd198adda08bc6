import csv
import datetime

import networkx as nx
import openpyxl
import pytest
import sympy

import markovq as mq
from markovq.formats import writing

COIN = mq.Chain.from_edges([(0, 0, 0.5), (0, 1, 0.5)])
RISKY = ["=A1", "+1+1", "-2+3", "@SUM(A1)", "\t=1", "\n=1"]


def risky_chain():
    return mq.Chain.from_edges([(u, "end", 1, 1, {"=cmd()": 2}) for u in RISKY])


def test_no_cell_of_a_csv_file_opens_a_formula(tmp_path):
    risky_chain().write(tmp_path / "c.csv")
    with open(tmp_path / "c.csv", newline="") as stream:
        cells = [cell for row in csv.reader(stream) for cell in row]
    assert "'=A1" in cells
    assert not [cell for cell in cells if cell[0] in "=+-@\t\r\n"]
    assert set(mq.read(tmp_path / "c.csv").states) == {*RISKY, "end"}


def test_a_workbook_holds_names_as_text_and_numbers_as_numbers(tmp_path):
    risky_chain().write(tmp_path / "c.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "c.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [
        *[("=A1", "s"), ("end", "s"), (1, "n"), (2, "n")]
    ]
    assert all(cell.data_type != "f" for row in sheet for cell in row)
    assert set(mq.read(tmp_path / "c.xlsx").states) == {*RISKY, "end"}


def test_networkx_reads_our_graphml(tmp_path):
    mq.Chain.from_edges([("a", "a", 0.25, 2), ("a", (1, 2), 0.75)]).write(tmp_path / "c.graphml")
    graph = nx.read_graphml(tmp_path / "c.graphml")
    assert graph.edges["a", "(1, 2)"]["probability"] == 0.75
    assert graph.edges["a", "a"]["duration"] == 2


def test_a_table_names_what_it_loses(tmp_path):
    edges = [("a", (1, 2), 1, 1, {"cost": 1}), ((1, 2), "c", 1)]
    chain = mq.Chain.from_edges(edges, start=(1, 2), labels={"goal": ["c"]})
    with pytest.warns(mq.MarkovqWarning, match="label 'goal', the start.*reward 'cost'.*as text"):
        chain.write(tmp_path / "c.csv", layout="matrix")


def test_a_name_of_an_unknown_type_becomes_text_with_a_warning(tmp_path):
    with pytest.warns(mq.MarkovqWarning, match="type date"):
        mq.Chain.from_edges([(datetime.date(2020, 1, 2), "b", 1)]).write(tmp_path / "c.json")
    assert mq.read(tmp_path / "c.json").states == ["2020-01-02", "b"]


def test_explicit_files_warn_of_names_that_they_change(tmp_path):
    chain = mq.Chain.from_edges([(0, 1, 1)], labels={"two words": [1], "init": [1]})
    with pytest.warns(mq.MarkovqWarning, match="became 'two_words', 'init_'"):
        chain.write(tmp_path / "c.tra")
    with pytest.warns(mq.MarkovqWarning, match="cannot hold the names 'a', 'b'"):
        mq.Chain.from_edges([("a", "b", 1)]).write(tmp_path / "d.tra")


p = sympy.Symbol("p")


@pytest.mark.parametrize(
    ("edges", "holding", "name", "options", "message"),
    [
        ([(0, 1, 1, 2)], "fixed", "c.csv", {"layout": "matrix"}, "cannot hold durations"),
        ([(1, "1", 1)], "fixed", "c.csv", {}, "both be written as '1'"),
        ([("a\x01", "b", 1)], "fixed", "c.xlsx", {}, "cannot be in a cell"),
        ([("a\ud800", "b", 1)], "fixed", "c.csv", {}, "cannot be in a cell"),
        ([(0, 1, 1, 1, {"\x01": 1})], "fixed", "c.graphml", {}, "XML cannot hold"),
        ([(0, 1, p), (0, 0, 1 - p)], "fixed", "c.tra", {}, "cannot hold formulas"),
        ([(0, 1, 1, sympy.exp(p))], "fixed", "c.drn", {}, "ratios of polynomials"),
        ([(0, 1, 1, sympy.sin(p))], "fixed", "c.json", {}, r"cannot hold sin\(p\)"),
        ([(0, 1, 0.5, 1), (0, 2, 0.5, 2)], "exponential", "c.drn", {}, "one positive mean wait"),
        ([(0, 1, 1)], "fixed", "c.json", {"layout": "matrix"}, "only to tables"),
        ([(0, 1, 1)], "fixed", "c.jsn", {}, "Did you mean '.json'"),
        ([(0, 1, 1)], "fixed", "c.csv", {"format": "excel"}, "no format 'excel'"),
    ],
)
def test_a_refusal_leaves_the_old_file_whole(tmp_path, edges, holding, name, options, message):
    path = tmp_path / name
    path.write_text("old")
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Chain.from_edges(edges, holding=holding).write(path, **options)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "old")]


def test_a_failure_in_one_of_several_files_changes_none(tmp_path):
    def full_disk():
        yield "half"
        raise OSError(28, "No space left on device")

    (tmp_path / "c.tra").write_text("old")
    with pytest.raises(mq.MarkovqError, match="No space left"):
        writing.save({tmp_path / "c.tra": ["new"], tmp_path / "c.lab": full_disk()})
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("c.tra", "old")]


def test_parts_of_an_older_model_are_neither_adopted_nor_deleted(tmp_path):
    COIN.write(tmp_path / "c.tra")
    COIN.write(tmp_path / "c.tra")
    (tmp_path / "c.srew").write_text("2 1\n0 5\n")
    with pytest.raises(mq.MarkovqError, match=r"'c\.srew' would be read as part"):
        COIN.write(tmp_path / "c.tra")


def test_a_matrix_past_the_limit_is_refused(tmp_path):
    with mq.limits(edges=3), pytest.raises(mq.TooLargeError, match="list of edges"):
        COIN.write(tmp_path / "c.csv", layout="matrix")
