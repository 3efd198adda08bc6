import openpyxl
import pandas as pd
import pytest

import markovq as mq

ROUTE = {"spans_km": [42.5, 67.0], "loss_db": [9.1, None]}


def read(tmp_path, text, encoding="utf-8", **options):
    (path := tmp_path / "route.csv").write_bytes(text.encode(encoding))
    return mq.read_route(path, **options)


@pytest.mark.parametrize(
    "text",
    [
        "length_km,loss_db\n42.5,9.1\n67,\n",
        "From;To;Length (km);Loss [dB]\r\nA;B;42,5;9,1\r\nB;C;67;NA\r\n",
        "The northern line\n\nSpan\tDistance (m)\tMeasured loss\n1\t42500\t9.1\n2\t67000\t\n",
        "span,lossDb,lengthKm\nA-B,9.1,42.5\nB-C,,67\nTotal,,109.5\n",
        "| Span (km) | dB |\n|---|---|\n| 42.5 | 9.1 |\n| 67 | |\n",
        "length,loss\n[m],dB\n42500,9.1\n67000,\n",
        "length_km,loss\n42.5 km,9.1 dB\n67km,\n",
        "Length (km),Loss (dB)\n42.5,9.1 dB\n67 km,\n",
        ",spans_km,loss_db\n0,42.5,9.1\n1,67.0,\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == ROUTE


def test_every_column_with_its_unit(tmp_path):
    header = "Length in miles,Attenuation (dB/km),Efficiency (%),Attempt time (µs),Werner\n"
    assert read(tmp_path, f"{header}10,0.2,50,250,0.99\n20,,25,0,0.98\n") == {
        "spans_km": [16.09344, 32.18688],
        "loss_db": [pytest.approx(3.218688), None],
        "efficiency": [0.5, 0.25],
        "attempt_seconds": [2.5e-4, 0],
        "werner": [0.99, 0.98],
    }


def test_a_bare_column_a_workbook_and_a_frame(tmp_path):
    for text in "42.5\n67\n", "Span length (m)\n42500\n67000\n", "length\n42.5 km\n67 km\n":
        assert read(tmp_path, text) == {"spans_km": [42.5, 67]}
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Spans")
    for row in ["km", "loss_db"], [42.5, 9.1], [67, None]:
        sheet.append(row)
    book.save(tmp_path / "route.xlsx")
    assert mq.read_route(tmp_path / "route.xlsx") == mq.read_route(pd.DataFrame(ROUTE)) == ROUTE


def test_a_repeater_takes_the_file(tmp_path):
    read(tmp_path, "km,loss_db\n40,10\n60,20\n")
    r = mq.Repeater.from_route(tmp_path / "route.csv", 0.5, efficiency=0.5)
    assert (r.model.p(0), r.model.p(1), r.model.a(1)) == pytest.approx((0.05, 0.005, 0.5))
    with pytest.raises(mq.MarkovqError, match="loss_db is given, and the route's table has it"):
        mq.Repeater.from_route(tmp_path / "route.csv", loss_db=3)


def test_numbers_that_are_left_out_are_named(tmp_path):
    with pytest.warns(mq.MarkovqWarning, match="numbers under 'T2'"):
        assert read(tmp_path, "km,T2\n40,0.2\n60,0.5\n") == {"spans_km": [40, 60]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "headed as the spans' lengths"),
        ("km,name\n40,x\n-3,y\n", r"line 3 \(cell A3\): This length is not above 0"),
        ("km,name\n40,x\n,y\n", "line 3 .* has no 'km'"),
        ("km,name\n40,x\n50,z\nfar,y\n", "line 4"),
        ("km,loss_db\n40,-9\n", "line 2 .* negative"),
        ("km,efficiency\n40,50\n", "put % in the heading"),
        ("km,length (m)\n40,40000\n", "Both 'km' and"),
        ("name,km\nx,40\ny,60\nTotal,130\n", "not the sum"),
        ("length_km\n40 m\n60 m\n", "lengths in km or m"),
        ("length\n40 km\n600 m\n", "line 2"),
        ("length,unit\n40,km\n600,m\n", "other units"),
        ("name,km\nx,1,200\ny,60\n", "no heading"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(mq.MarkovqError, match=message):
        read(tmp_path, text)
