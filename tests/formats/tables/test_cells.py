"""Workbooks, data frames and large texts give the cells that their users see."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import markovq as mq
from markovq.formats.tables.cells import delimited
from tests.formats.helpers import probabilities, recorded_warnings

DATA = Path(__file__).parent / "data"


def test_a_formula_that_was_never_computed_is_refused():
    with pytest.raises(mq.MarkovqError, match=r"cell C3: This formula was never computed.*save it"):
        mq.read(DATA / "uncomputed.xlsx")


def test_a_zero_among_supplied_results_is_doubted(tmp_path):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(tmp_path / "c.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 1, ["a", "y", "z"])
        sheet.write_row(1, 0, ["a", 0.5, "=0*1"])
        sheet.write_formula(1, 3, "=1/2", None, 0.5)
    with pytest.warns(mq.MarkovqWarning, match="cell C2: the 0 .* may be a placeholder"):
        assert mq.read(tmp_path / "c.xlsx").absorption_time().mean() == 2


def test_merged_ids_and_dates_in_a_workbook(tmp_path):
    frame = pd.read_csv(DATA / "irregular_log.csv", parse_dates=["date"])
    frame.set_index(["id", "date"]).to_excel(tmp_path / "c.xlsx")
    assert openpyxl.load_workbook(tmp_path / "c.xlsx").active.merged_cells.ranges
    chain = mq.read(tmp_path / "c.xlsx", exact=True, continuous=True)
    assert chain.absorption_time().mean() == F(3651, 2)


def test_workbooks_leave_the_filters_of_warnings_alone(monkeypatch):
    mq.read(DATA / "merged_cells.xlsx")  # Importing a library may add a filter.
    before, touched = list(warnings.filters), []
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(warnings, "_filters_mutated", lambda: touched.append(1))
        sizes = list(pool.map(lambda _: len(mq.read(DATA / "merged_cells.xlsx")), range(20)))
    assert (sizes, touched, warnings.filters) == ([3] * 20, [], before)


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("     [,1] [,2]\n[1,]  0.5  0.5\n[2,]  0.0  1.0\n", [1, 2]),
        ("  [,1] [,2]\na  0.5  0.5\nz  0.0  1.0\n", ["a", "z"]),
        ("    a   z\na 0.5 0.5\nz 0.0 1.0\n", ["a", "z"]),
    ],
)
def test_a_matrix_as_r_prints_it(saved, text, states):
    chain = mq.read(saved(text, "printed.txt"))
    assert (chain.states, chain.absorption_time().mean()) == (states, 2)


def test_deviations_in_brackets_are_skipped_aloud():
    with pytest.warns(mq.MarkovqWarning, match="line 3: the rows of numbers in brackets"):
        assert mq.read(DATA / "ratings_sd_rows.csv").absorption_time().mean() == pytest.approx(
            11.8348624
        )


@pytest.mark.parametrize("header", ["from,to,p\n", ""])
def test_states_are_counted_while_a_list_is_read(saved, monkeypatch, header):
    monkeypatch.setattr(delimited, "_PIECE", 2**10)
    rows = "".join(f"s{at},s{at + 1},1\n" for at in range(2000))
    assert len(mq.read(saved(header + rows))) == 2001
    with mq.limits(states=500), pytest.raises(mq.TooLargeError, match=r"At least [56]\d\d states"):
        mq.read(saved(header + rows + '"never reached'))


def test_a_quoted_cell_may_span_two_pieces(saved, monkeypatch):
    monkeypatch.setattr(delimited, "_PIECE", 12)
    chain = mq.read(saved('from,to,p\r\n"a long\r\nname",z,1\r\n'))
    assert chain.states == ["a long\r\nname", "z"]


@pytest.fixture(params=["pandas", "polars"])
def library(request):
    return pytest.importorskip(request.param)


@pytest.mark.parametrize(
    "name",
    [
        *("touch_log_converted", "event_log_from_to", "clinic_panel", "wide_panel", "by_age"),
        *("irregular_log", "second_order", "ratings_nr_percent", "few_counts"),
    ],
)
def test_a_data_frame_reads_as_its_file_does(library, name):
    path = DATA / f"{name}.csv"
    with recorded_warnings():
        expected, chain = mq.read(path, exact=True), mq.read(library.read_csv(path), exact=True)
    assert (probabilities(chain), chain.start) == (probabilities(expected), expected.start)
    assert chain.read_as == expected.read_as


def test_dates_gaps_and_lists_in_a_data_frame(library):
    days = [pd.Timestamp(2024, 1, day, tz="UTC").to_pydatetime() for day in (4, 1, 5, 6)]
    frame = library.DataFrame({"id": [7] * 4, "at": days, "state": [2.0, 1.0, None, 3.0]})
    with recorded_warnings() as caught:
        chain = mq.read(frame, continuous=True)
    assert (probabilities(chain), chain.absorption_time().mean()) == ({(1, 2): 1}, 3)
    assert "read as a gap" in str(caught[-1].message)
    paths = library.DataFrame({"path": [["a", "b"], ["a"]], "converted": [True, False]})
    assert mq.read(paths).hitting_probability("converted") == 0.5


def test_an_index_is_read_if_it_has_a_meaning():
    log = pd.read_csv(DATA / "clinic_panel.csv")
    for frame in (log.sample(frac=1, random_state=1), log.set_index(["ptnum", "years"])):
        assert mq.read(frame, exact=True).absorption_time().mean() == F(7, 3)
    moves = pd.DataFrame({"u": [1, 1, 1, 2], "v": [1, 2, 3, 3]})
    for frame, options in [
        (pd.crosstab(moves.u, moves.v), {"normalize": True}),
        (pd.DataFrame([[1 / 3] * 3, [0, 0, 1]], index=[1, 2], columns=[1, 2, 3]), {}),
        (pd.DataFrame([[1 / 3] * 3, [0, 0, 1], [0, 0, 1]]), {}),
    ]:
        assert mq.read(frame, **options).absorption_time().mean() == pytest.approx(2)


def test_a_fault_in_a_data_frame_is_located(library):
    frame = library.DataFrame({"from": ["a", "a"], "to": ["y", "z"], "p": [1.0, None]})
    with pytest.raises(mq.MarkovqError, match="data frame, row 1, column 'p': This edge has no"):
        mq.read(frame)


def test_frames_after_reset_index():
    visits = pd.read_csv(DATA / "clinic_panel.csv")
    wide = visits.pivot(index="ptnum", columns="years", values="state").reset_index()
    assert mq.read(wide, exact=True).absorption_time().mean() == F(7, 3)
    visits["next"] = visits.groupby("ptnum").state.shift(-1)
    sizes = visits.groupby(["state", "next"]).size().reset_index()
    with pytest.raises(mq.MarkovqError, match="--columns count=0"):
        mq.read(sizes)
    assert mq.read(sizes, exact=True, columns={"count": 0}).absorption_time().mean() == F(7, 3)
