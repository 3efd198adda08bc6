"""Stored tables: resumed, torn, saved again by a spreadsheet, or another sweep's."""

import csv
import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

import markovq as mq
from markovq.sweeps.points import Points
from markovq.sweeps.store import opened
from tests.sweeps.support import Echo, Here, Scale, sweep_here

P = [1 / 3, 0.5, 0.7]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


def run(path, p=P, **keywords):
    return sweep_here({"p": p}, path=path, **{"segments": 1, **keywords})


def resaved(path, cell=lambda text: text, row=lambda cells: cells, **dialect):
    text = io.StringIO()
    rows = csv.reader(path.read_text().splitlines())
    csv.writer(text, **dialect).writerows(row([cell(c) for c in cells]) for cells in rows)
    return text.getvalue()


def test_the_first_format_opens_for_ever(path):
    """Never regenerate format_1.csv: users have such files."""
    shutil.copy(Path(__file__).with_name("format_1.csv"), path)
    grid = {"p": [0.1, 1 / 3, [0.25, 1], 2], "cc": [False, True]}
    fixed = {"segments": 2, "a": 0.5, "scheme": (0, 1), "cutoff": None, "werner": 0.9}
    with pytest.warns(mq.MarkovqWarning, match="2 of 8 points failed"):
        table = sweep_here(grid, path=path, quantiles=[0.5], plugins=[Scale(1)], **fixed)
    assert table.computed == 0
    assert table[0]["mean"] == pytest.approx(2.8 / 0.095)
    assert table[4]["link_quality.werner"] == pytest.approx(0.81)
    assert table[7]["error"].startswith("p is 2")


def test_every_form_of_distill_is_an_axis_and_resumes(path):
    forms = [1, [1, 1], {(1, 2): 2, (0, 1): 1}]
    model = {"segments": 2, "p": 0.5, "werner": 0.9}
    table = sweep_here({"distill": forms}, path=path, **model)
    assert [row["distill"] for row in table] == [1, [1, 1], [[0, 1, 1], [1, 2, 2]]]
    for row, form in zip(table, forms, strict=True):
        assert (
            row["link_quality.error_x"] == mq.Repeater(**model, distill=form).link_quality().error_x
        )
    again = sweep_here({"distill": [row["distill"] for row in table]}, path=path, **model)
    assert (again.computed, again) == (0, table)


def test_pandas_reads_what_the_sweep_returns(path):
    table = run(path, scheme="dynamic", cc=True)
    stored, returned = pd.read_csv(path), pd.DataFrame(table)
    assert list(stored.columns) == list(returned.columns)
    for column in ("segments", "p", "scheme", "cc", "mean", "std", "point"):
        pd.testing.assert_series_equal(stored[column], returned[column])
    assert stored["error"].isna().all()


def test_a_rerun_computes_only_what_is_missing(path):
    assert run(path, P[1:]).computed == 2
    table = run(path)
    assert (table.computed, table) == (1, run(None))
    written = path.stat().st_mtime_ns
    assert (run(path).computed, path.stat().st_mtime_ns) == (0, written)
    assert list(pd.read_csv(path)["point"]) == [row["point"] for row in table]
    assert list(path.parent.iterdir()) == [path]


def test_rows_are_on_disk_as_they_finish(path):
    class Watching(Here):
        def submit(self, *task):
            seen.append(len(pd.read_csv(path)) if path.exists() else 0)
            return super().submit(*task)

    seen = []
    mq.sweep({"p": P}, segments=1, path=path, executor=Watching())
    assert seen == [0, 1, 2]


def test_a_line_torn_at_any_byte_is_mended(path):
    keywords = {"p": [[0.5], [0.25]], "said": 'é, "x"', "plugins": [Echo()]}
    run(path, **keywords)
    whole = path.read_bytes()
    for end in range(whole.rindex(b"\n", 0, -1), len(whole)):
        path.write_bytes(whole[:end])
        assert run(path, **keywords).computed == (end < len(whole) - 1)
        assert path.read_bytes() == whole


@pytest.mark.parametrize("tail", [b"1,0.7,1.4", b"1,0.7,1.4\r\n", b"\0" * 40])
def test_what_a_crash_leaves_goes_even_if_nothing_is_missing(path, tail):
    run(path)
    whole = path.read_bytes()
    path.write_bytes(whole + tail)
    assert run(path).computed == 0
    assert path.read_bytes() == whole


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ","), (",", ",")])
def test_a_spreadsheet_may_save_it_again(path, encoding, delimiter, mark):
    def rounded(text):
        return f"{float(text):.9G}".replace(".", mark) if text[:1].isdigit() else text

    run(path, P[:2])
    path.write_bytes((resaved(path, rounded, delimiter=delimiter) + "\r\n").encode(encoding))
    table = run(path)
    assert table.computed == 1
    assert list(pd.read_csv(path)["std"]) == pytest.approx([(1 - p) ** 0.5 / p for p in P])
    assert list(pd.read_csv(path)["p"]) == pytest.approx(P, rel=1e-15)


def test_messages_with_semicolons_do_not_pass_for_the_separator(path):
    for computed in (3, 0):
        with pytest.warns(mq.MarkovqWarning, match="3 of 3 points failed"):
            assert run(path, [2, 3, 4]).computed == computed


def test_the_users_own_columns_are_kept(path):
    run(path, P[:2])
    notes = iter(["my note", "=A1*2", "two\nlines"])
    path.write_text(resaved(path, row=lambda cells: [*reversed(cells), next(notes)]))
    assert run(path).computed == 1
    assert list(pd.read_csv(path)["my note"][:2]) == ["=A1*2", "two\nlines"]


def test_a_cleared_row_is_computed_again_and_a_repeated_one_is_dropped(path):
    run(path)
    whole = path.read_text()
    path.write_text(whole.replace(",2.0,", ",,") + whole.splitlines(keepends=True)[1])
    assert run(path).computed == 1
    assert path.read_text() == whole


def test_failed_points_are_retried_on_request(path):
    model = {"segments": 3, "a": 0.5, "scheme": "dynamic"}
    with mq.limits(states=2), pytest.warns(mq.MarkovqWarning, match="3 of 3 points failed"):
        run(path, **model)
    with pytest.warns(mq.MarkovqWarning):
        assert run(path, **model).computed == 0
    assert run(path, retry_failed=True, **model) == run(None, **model)
    assert len(pd.read_csv(path)) == 3


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"segments": 2}, "line 2 has segments = 1"),
        ({"p": P[:2]}, "line 4 has p = 0.7"),
        ({"cc": True}, "without cc"),
        ({"quantiles": [0.5]}, "without quantiles"),
        ({"results": ["link_quality"]}, "without link_quality"),
        ({"plugins": [Scale(0.6)]}, "factor=0.5"),
        ({"plugins": []}, "has plugins"),
    ],
)
def test_another_sweep_is_refused(path, other, reason):
    run(path, plugins=[Scale(0.5)])
    before = path.read_bytes()
    with pytest.raises(mq.MarkovqError, match=f"another sweep.*{reason}"):
        run(path, **{"plugins": [Scale(0.5)], **other})
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda text: "my thesis", "not a sweep's table"),
        (lambda text: text.replace("v1-", "v2-"), "later release"),
        (lambda text: text.replace(",error", ",mistake"), "lacks the column 'error'"),
        (lambda text: text + "Total,3\n", "line 5"),
        (lambda text: text + "1,0.9,1.11\n", "line 5"),
        (lambda text: text.replace(",2.0,", ',"2,000",'), "'2,000' as mean in line 3"),
        (lambda text: text.replace("v1-", "v1-,", 1), "more cells in line 2"),
        (lambda text: text.replace("std", "s\0d"), "NUL character.*not changed"),
        (lambda text: text.replace("\n1,0.5", '\n"1,0.5'), "quotation marks.*not changed"),
        (lambda text: "# my remark\n" + text, "comment line"),
    ],
)
def test_any_other_file_is_left_alone(path, change, reason):
    run(path)
    path.write_bytes(before := change(path.read_text()).encode(errors="surrogateescape"))
    with pytest.raises(mq.MarkovqError, match=reason):
        run(path)
    assert path.read_bytes() == before


def test_two_sweeps_cannot_share_a_file(path):
    with opened(Points({}, {}), path), pytest.raises(mq.MarkovqError, match="Another sweep"):
        run(path)


@pytest.mark.parametrize(
    ("name", "reason"), [("no/t.csv", "folder"), (".", "ordinary file"), ("t.xlsx", "CSV")]
)
def test_bad_paths(tmp_path, name, reason):
    with pytest.raises(mq.MarkovqError, match=reason):
        run(tmp_path / name)
