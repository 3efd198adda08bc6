"""Long tables are read by array operations, which must agree with the plain way."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.formats.files.file import File
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells import coded, delimited
from markovq.formats.tables.cells.coded import ByteCoded, Coded
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import StoredRows
from markovq.formats.tables.cells.typed_times import column_times
from markovq.formats.text import byte_strings

CELLS = st.sampled_from(
    [
        *(
            "",
            "a",
            "a",
            "7",
            "7.0",
            " b",
            "  ",
            "c ",
            "NA",
            " NA",
            "-",
            "é",
            "\xa0",
            "７",
            "x" * 70,
        ),
        *("# note", "---", "a,b", 'say "hi"', '"', "two\nlines", "a\r\nb", "symbols: p", ".0"),
    ]
)


def grids(text, piece=2**19):
    """Return the grid as a short text gives it, and as a long one does."""
    found = []
    for long in (10**9, -1):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(delimited, "_LONG", long)
            patch.setattr(delimited, "_PIECE", piece)
            found.append(delimited.delimited_grid(File("t", "t", text.encode()), ","))
    return found


@settings(max_examples=150)
@given(
    st.lists(st.lists(CELLS, max_size=3), min_size=1, max_size=8),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([5, 2**19]),
    st.booleans(),
)
def test_cells_are_those_of_the_csv_module(rows, quoting, line_end, piece, is_ended):
    stream = io.StringIO()
    csv.writer(stream, quoting=quoting, lineterminator="\r\n").writerows([*rows, ["z"]])
    text = stream.getvalue().replace("\r\n", line_end)
    plain, quick = grids(text if is_ended else text.rstrip(), piece)
    assert isinstance(quick.rows, StoredRows) or piece == 5
    assert (list(quick.rows), list(quick.numbers)) == (plain.rows, plain.numbers)
    assert (quick.symbols, quick.width) == (plain.symbols, plain.width)
    assert quick.copies_of(0).tolist() == plain.copies_of(0).tolist()
    for column in range(plain.width + 1):
        ours, theirs = (grid.coded(column, range(len(plain.rows))) for grid in (quick, plain))
        assert ours.texts == theirs.texts
        for question in ("keys", "missing", "filled"):
            assert getattr(ours, question)().tolist() == getattr(theirs, question)().tolist()


@pytest.mark.parametrize("text", ['5" disk,a\nb,3" disk\n', 'a, "b,c"\n', '"a" \n', 'a"\n'])
def test_other_quotation_marks_are_left_to_the_csv_module(text):
    plain, quick = grids(text)
    assert quick.rows == plain.rows


def test_texts_whose_hashes_clash_stay_apart(monkeypatch):
    monkeypatch.setattr(byte_strings, "_GOLDEN", 0)
    texts = [f"name {number % 7} of many" for number in range(0, 90, 3)]
    ours, theirs = ByteCoded(np.array(texts, "S")), Coded.of(texts)
    assert (ours.texts, ours.codes.tolist()) == (theirs.texts, theirs.codes.tolist())


def both_ways(texts, read, monkeypatch):
    text = "time\n" + "".join(f'"{text}"\n' for text in texts)
    found = []
    for grid, many in zip(grids(text), (10**9, 40), strict=True):
        monkeypatch.setattr(coded, "MANY", many)
        found.append(read(Columns(grid, 0, range(1, len(grid.rows)))))
    return found


@pytest.mark.parametrize(
    "format",
    [
        *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S.%f123-03:30"),
        *("%Y-%m-%dT%H+05:30", "%d/%m/%Y %H:%M", "%d.%m.%y %I:%M:%S %p", "%B %d, %Y %H:%M:%S"),
        *("%H:%M:%S", "%j:%M", "%Y%m%d", "%j%H.%M%S"),
    ],
)
def test_many_times_are_read_as_few_are(format, monkeypatch):
    seconds = np.random.default_rng(0).uniform(0, 4e7, 120)
    texts = [f"{datetime(2023, 6, 1) + timedelta(seconds=after):{format}}" for after in seconds]

    def read(table):
        return [(kind, ticks.tolist()) for kind, ticks in column_times(table, 0, Options())]

    plain, quick = both_ways(texts, read, monkeypatch)
    assert plain == quick


@pytest.mark.parametrize("format", [".0f", ".3f", ".6f", ".17g", "09.2f", ".2e", ",.1f"])
def test_many_numbers_are_read_as_few_are(format, monkeypatch):
    texts = [f"{number:{format}}" for number in np.random.default_rng(0).normal(0, 900, 120)]
    plain, quick = both_ways(texts, lambda table: table.numbers([0], Options())[0], monkeypatch)
    assert plain.tolist() == quick.tolist()


def test_a_fault_deep_in_a_long_log_has_its_line(refusal):
    rows = [
        f"u{at // 4},2024-01-01 {at % 24:02}:{at % 59:02}:{at % 53:02},s{at % 3}"
        for at in range(12_000)
    ]
    rows[11_000] = "u9,2024-01-01 10:61:00,s1"
    assert "line 11003 (cell B11003)" in refusal("id,time,state\n\n" + "\n".join(rows))


def test_states_are_counted_in_a_long_list(saved, monkeypatch):
    monkeypatch.setattr(delimited, "_WATCHED", 1000)
    rows = "".join(f"s{at},s{at + 1},1\n" for at in range(14_000))
    with mq.limits(states=2500), pytest.raises(mq.TooLargeError, match="At least 3,000 states"):
        mq.read(saved("from,to,p\n" + rows))
