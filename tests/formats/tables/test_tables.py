"""Tables as people save them give the clean table's chain, or a message with the cell."""

import datetime
import re
import zipfile
from fractions import Fraction as F

import openpyxl
import pandas as pd
import pytest

import markovq as mq
from tests.formats.helpers import probabilities

EXPECTED = {("a", "a"): F(1, 2), ("a", "b"): F(1, 4), ("a", "z"): F(1, 4), ("b", "z"): F(1)}
NUMBERED = {("abz".index(u), "abz".index(v)): p for (u, v), p in EXPECTED.items()}
MATRIX = ",a,b,z\na,0.5,0.25,0.25\nb,0,0,1\nz,0,0,1\n"
ROWS = "a,a,0.5\na,b,0.25\na,z,0.25\nb,z,1\n"
EDGES = f"from,to,probability\n{ROWS}"
BARE = "0.5,0.25,0.25\n0,0,1\n0,0,1\n"

NAMED = {
    "matrix": MATRIX,
    "corner": "From \\ To" + MATRIX,
    "absorbing state without a row": ",a,b,z\na,0.5,0.25,0.25\nb,0,0,1\n",
    "zero row": MATRIX.replace("z,0,0,1", "z,0,0,0"),
    "columns in another order": ",z,a,b\na,0.25,0.5,0.25\nb,1,0,0\n",
    "names on the right": "z,b,a,\n0.25,0.25,0.5,a\n1,0,0,b\n",
    "blanks and dashes": ",a,b,z\na,1/2,¼,25 %\nb,,–,100%\nz,,,\n",
    "header in capitals": ",A,B,z\na,0.5,0.25,0.25\nb,0,0,1\n",
    "from and to in names": ",to a,to b,z\na,0.5,0.25,0.25\nb,0,0,1\n",
    "totals": ",a,b,z,Total\na,0.5,0.25,0.25,1\nb,0,0,1,1\nTOTAL,0.5,0.25,1.25,2\n",
    "totals in Polish": ",a,b,z,Razem\na,0.5,0.25,0.25,1\nb,0,0,1,1\n",
    "title and notes": f"Funnel, 2024\nRows,3\n\n,To,,\n{MATRIX},,,\nSource: our logs\n",
    "margin and remarks": ",,,,,\n,,a,b,z,Notes\n,a,0.5,0.25,0.25,fine\n,b,0,0,1,\n",
    "a merged cell beside the names": ",,To,,\n,,a,b,z\nFrom,a,0.5,0.25,0.25\n,b,0,0,1\n",
    "pandas' named axes": "to,a,b,z\nfrom,,,\na,0.5,0.25,0.25\nb,0,0,1\n",
    "column names only": "a,b,z\n" + BARE,
    "row names only": MATRIX.partition("\n")[2],
    "pandas' index": ",a,b,z\n0,0.5,0.25,0.25\n1,0,0,1\n2,0,0,1\n",
    "R's write.table": '"a" "b" "z"\n"a" 0.5 0.25 0.25\n"b" 0 0 1\n"z" 0 0 1\n',
    "Markdown": "| | a | b | z |\n|---|---|---|---|\n| a | .5 | .25 | .25 |\n| b | 0 | 0 | 1 |\n",
    "semicolons": MATRIX.replace(",", ";").replace(".", ","),
    "tabs": MATRIX.replace(",", "\t").replace(".", ","),
    "Excel's hint": "sep=;\r\n" + MATRIX.replace(",", ";").replace("\n", "\r\n"),
    "edges": EDGES,
    "edges without a header": ROWS,
    "edges with other words": f"Source State , TARGET,Prob.\n{ROWS}",
    "edges in German": f"von,nach,Wahrscheinlichkeit\n{ROWS}",
    "edges in another order": "p,note,to,from\n.5,x,a,a\n.25,,b,a\n.25,y,z,a\n1,,z,b\n",
    "edges with a title": f"Export\n\nfrom,to,p\n,,-\n{ROWS}\nTotal,,2\n# the end\n",
    "edges in percent": "from,to,Probability (%)\na,a,50\na,b,25%\na,z,25\nb,z,100\n",
    "edges with counts": 'from,to,count\na,a,"2,000"\na,b,1000\na,z,1 000\nb,z,7\n',
    "old Mac line ends": EDGES.replace("\n", "\r"),
    "paths": "a,a,b,z\na,a,z\n",
    "paths with a header": "id,step 1,step 2,step 3,step 4\n1,a,a,b,z\n2,a,a,z,\n",
    "paths with arrows": "a > a > b > z\na -> a -> z\n",
    "paths with counts": "path,count\na > a,2\na > b > z,1\na > z,1\n",
    "steps with counts": "id,step 1,step 2,step 3,count\n1,a,a,,2\n2,a,b,z,1\n3,a,z,,1\n",
    "joined exports": "path,count\na > a,2\npath,count\na > b > z,1\na > z,1\n",
    "a log": "user_id,date,state\n1,2024-01-01,a\n2,2024-03,z\n2,2024-01,a\n2,2024-02,a\n"
    "1,2024-02-02,a\n1,2024-04-01,z\n1,2024-03-01,b\n",
}
UNNAMED = {
    "matrix": BARE,
    "blanks": "0.5,0.25,0.25\n,,1\n,,1\n",
    "title": "My matrix\n" + BARE,
    "totals": "0.5,0.25,0.25,1\n0,0,1,1\n0,0,1,1\n",
    "NumPy's savetxt": "# P\n5.000000000000000000e-01 2.5e-01 2.5e-01\n0 0 1\n0  0  1\n",
    "pandas": ",0,1,2\n0,0.5,0.25,0.25\n1,0,0,1\n2,0,0,1\n",
    "pandas without an index": "0,1,2\n" + BARE,
    "pandas without a header": "0,0.5,0.25,0.25\n1,0,0,1\n2,0,0,1\n",
    "semicolons": BARE.replace(",", ";").replace(".", ","),
    "edges": "0,0,0.5\n0,1,0.25\n0,2,0.25\n1,2,1\n",
    "edges from pandas": ",from,to,p\n0,0,0.0,0.5\n1,0,1.0,0.25\n2,0,2.0,0.25\n3,1,2.0,1\n",
}


@pytest.mark.parametrize("form", NAMED)
def test_named_states(saved, form):
    chain = mq.read(saved(NAMED[form]), exact=True)
    assert (probabilities(chain), chain.start, len(chain)) == (EXPECTED, {"a": 1}, 3)
    assert probabilities(mq.read(saved(NAMED[form]))) == EXPECTED


@pytest.mark.parametrize("form", UNNAMED)
def test_numbered_states(saved, form):
    chain = mq.read(saved(UNNAMED[form]), exact=True)
    assert (probabilities(chain), chain.states) == (NUMBERED, [0, 1, 2])


def test_three_rows_of_three_numbers_are_what_adds_up(saved):
    assert len(mq.read(saved("0,1,0.5\n0,2,0.5\n1,2,1\n")).edges) == 3
    assert probabilities(mq.read(saved("0,1,0\n0,0,1\n0,0,1\n"))) == {(0, 1): 1, (1, 2): 1}


def test_an_empty_first_column_is_a_state(saved):
    assert probabilities(mq.read(saved(",1,\n,,1\n,,1\n"))) == {(0, 1): 1, (1, 2): 1}


def test_states_that_are_called_like_headings(saved):
    crash = mq.read(saved(",dent,Total\ndent,0.5,0.5\n"))
    assert crash.absorbing_states == ["Total"]
    flow = mq.read(saved(",source,target,p\nsource,0,1,0\ntarget,0,0,1\n"))
    assert probabilities(flow) == {("source", "target"): 1, ("target", "p"): 1}


@pytest.mark.parametrize(
    "text",
    [
        "start,page,0.5\nstart,end,0.5\npage,end,1\n",
        "start,page,end\nstart,end\n",
        "start,page,end\n0,0.5,0.5\n0,0,1\n0,0,1\n",
        "trial,page,0.5\ntrial,v,0.5\npage,v,1\n",
        "trial,page,paid\ntrial,paid\n",
        "state1,state2,state3\nstate1,state3\n",
    ],
)
def test_a_row_of_data_is_not_taken_for_a_header(saved, text):
    chain = mq.read(saved(text))
    assert (len(chain), chain.absorption_time().mean()) == (3, 1.5)


def test_a_column_of_ones_is_no_total_among_counts(saved):
    chain = mq.read(saved(",a,b,z\na,0,1,1\nb,1,0,1\n"), normalize=True)
    assert chain.absorption_time().mean() == pytest.approx(2)


def test_margins_of_a_table_of_counts(saved):
    def read(text):
        return probabilities(mq.read(saved(text), exact=True, normalize=True))

    assert read("from,a,b,z,All\na,2,1,1,4\nb,0,0,3,3\nAll,2,1,4,7\n") == EXPECTED
    with pytest.warns(mq.MarkovqWarning, match="'N' is skipped"):
        assert read("from,N,a,b,z\na,4,2,1,1\nb,3,0,0,3\n") == EXPECTED
    with pytest.warns(mq.MarkovqWarning, match="'N' is skipped"):
        assert read(",a,b,z,Sum of row,N\na,2,1,1,4,4\nb,0,0,3,3,3\n") == EXPECTED
    with pytest.warns(mq.MarkovqWarning, match="'Issuers' is skipped"):
        assert read("from,Issuers,a,b,z\na,120,50,25,25\nb,80,0,0,100\n") == EXPECTED
    with pytest.warns(mq.MarkovqWarning, match="'Razem' is read as a state"):
        assert read("from,a,b,z,Razem\na,2,1,1,4\nb,0,0,3,3\n")["a", "Razem"] == F(1, 2)
    assert read(",a,all,z\na,0,0.5,0.5\nz,0,0,0\nall,0,0.5,0.5\n")["all", "z"] == F(1, 2)


def test_paths_that_are_padded_with_na(saved):
    with pytest.warns(mq.MarkovqWarning, match="'NA' at the end of a path"):
        assert probabilities(mq.read(saved("a,a,b,z,NA\na,a,z,NA,NA\n"))) == EXPECTED
    with pytest.warns(mq.MarkovqWarning, match="'NA' is read as a state"):
        assert ("NA", "EU") in probabilities(mq.read(saved("NA,EU\nEU,NA\n")))


@pytest.mark.parametrize(
    ("heading", "moments"),
    [
        ("date", "2024/01/05|2024/02/13|2025/01/01"),
        ("date", "05.01.2024|13.02.2024|01.01.2025"),
        ("date", "12/01/2024|01/02/2024|13/02/2024"),
        ("date", "2/12/2024 11:00 AM|2/12/2024 1:00 PM|11/13/2024"),
        ("date", "01/01/2023|02/01/2024|01/02/2025"),  # either way, the order is the same
        ("date", "5 Jan 2024|13 Feb 2024|1 Apr 2024"),
        ("time", "2024-01-01T12:00+05:00|2024-01-01T09:00Z|2024-01-01T10:00Z"),
        ("month,year", "11,2023|2,2024|10,2024"),
        ("time,date", "23:00,2024-01-01|9:00,2024-01-02|10:00,2024-01-02"),
        ("step,due,duration", "1,2024-03-01,9|2,2024-02-01,5|10,2024-01-01,1"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*are uneven")
def test_a_log_is_put_in_order(saved, heading, moments):
    first, second, third = moments.split("|")
    text = f"row id,id,{heading},state\n1,7,{third},z\n2,7,{first},a\n3,7,{second},b\n"
    assert probabilities(mq.read(saved(text))) == {("a", "b"): 1, ("b", "z"): 1}


def test_a_log_is_ordered_by_other_dates_aloud_and_never_by_durations(saved):
    with pytest.warns(mq.MarkovqWarning, match="in order by the column 'seen'"):
        chain = mq.read(saved("id,seen,state\n1,2024-02-01,z\n1,2024-01-01,a\n"))
    assert probabilities(chain) == {("a", "z"): 1}
    assert probabilities(mq.read(saved("id,state,duration\n1,a,9\n1,z,2\n"))) == {("a", "z"): 1}


def test_durations_and_rewards(saved):
    text = "From;To;P;Duration (days);Cost;Remarks\na;a;0,5;2;1.000,5 €;x\na;z;0,5;0;(3);\n"
    chain = mq.read(saved(text), exact=True)
    assert chain.reward_names == ("Cost",)
    assert (chain.absorption_time().mean(), chain.reward("Cost").mean()) == (2, F(1995, 2))
    assert mq.read(saved("a,a,0.5,2\na,z,0.5,4\n")).absorption_time().mean() == 6


def test_thousands_follow_the_other_numbers_or_the_option(saved, refusal):
    def cost(text, **options):
        return mq.read(saved(f"from;to;p;cost\n{text}"), **options).edges.rewards["cost"][0]

    assert [cost(f"a;z;{p};1.234") for p in ("1,0", "1.0")] == [1234, 1.234]
    assert [cost("a;z;1;1,234", decimal=mark) for mark in ".,"] == [1234, 1.234]
    assert "(cell D2): In '1,234' the mark may be" in refusal("from;to;p;cost\na;z;1;1,234")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("-5,2,3\n1,-4,3\n0,0,0\n", {}),
        (",a,b,z\na,−5,2,3\nb,1,−4,3\n", {}),
        (",a,b,z\na,,2,3\nb,1,,3\n", {"continuous": True}),
        ("from,to,rate\na,b,2\na,z,3\nb,a,1\nb,z,3\n", {}),
    ],
)
def test_generators(saved, text, options):
    chain = mq.read(saved(text), exact=True, **options)
    assert (chain.holding, chain.absorption_time().mean()) == ("exponential", F(1, 3))
    assert sum(chain.expected_visits().values()) == F(14, 9)


def test_formulas_need_their_symbols_declared(saved, refusal):
    text = ",a,z\na,1 - p,p\n"
    assert str(mq.read(saved(f"symbols: p\n{text}")).absorption_time().mean()) == "1/p"
    assert "symbols: p, q" in refusal(text)


def test_options_for_what_cannot_be_detected(saved):
    def read(text, **options):
        return probabilities(mq.read(saved(text), exact=True, **options))

    assert read(",a,b\na,0.5,0\nb,0.25,0\nz,0.25,1\n", transpose=True) == EXPECTED
    assert read(",a,b,z\na,50,25,25\nb,0,0,100\n", normalize=True) == EXPECTED
    assert read("from,to\na,a\na,a\na,b\na,z\nb,z\n", normalize=True) == EXPECTED
    assert read("0,0,1,2\n0,0,2\n", layout="paths") == NUMBERED
    assert read(EDGES.replace("probability", "rate"), continuous=False) == EXPECTED


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (EDGES.replace("b,z", "b,Z"), "'Z' is read as an absorbing state of its own"),
        (EDGES.replace("probability", "rate"), "--no-continuous"),
        (",a,won\nstart,1,0\na,0.5,0.5\n", "'start' has a row but no column"),
        ("u1,a,z\nu2,a,a,z\nu3,a,z\n", "If these are ids"),
        ("first,second\na,z\na,z\n", "If it is a header"),
        ("a,z\nA,z\n", "read as two states"),
        ("a,z\na,z\nExported by Ann,Sales\n", "If it is a header or a note"),
        ("id,state\n1,a\n1,NULL\n1,b\n1,z\n", "read as a gap"),
        ("a,,z\na,a,z\n", "read as a gap"),
        ("from,to,p\nnew,trail,1\ntrial,paid,1\n", "line 2: 'trail' .* 'trial' is never entered"),
        (",a,sum,z\na,0,0.5,0.5\nsum,0,0,1\n", "the row 'sum' is skipped"),
        (",a,y,z\na,0.333,0.333,0.333\n", "look rounded"),
    ],
)
def test_a_doubtful_reading_is_announced(saved, text, warning):
    with pytest.warns(mq.MarkovqWarning, match=warning):
        mq.read(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace("0.5", "n/a"), "line 2 (cell B2): 'n/a' is not a number"),
        (MATRIX.replace("0.5", "1½"), "(cell B2): '1½' is not a number"),
        (MATRIX.replace("0.5", "01-Feb"), "turns 1/2 into a date"),
        (MATRIX.replace("b,0,0,1", "b,0,-1,-1"), "(cell D3): Only a generator's diagonal"),
        (MATRIX.replace("\nb", "\na"), "(cell A3): The state 'a' is here a second time"),
        (MATRIX.replace("\nb", "\n"), "(cell A3): This row has no name"),
        (MATRIX.replace("b,0,0,1", "b,0,0,0.5,0.5"), "(cell E3): This column has no name"),
        (MATRIX.replace("b,0,0,1", "b,0,0,0.9"), "line 3: The probabilities out of a state"),
        (",active,z\nactiv,0.5,0.5\n", "The row 'activ' has no column, and the column 'active'"),
        (",a,z\na,5,3\n", "If they are counts, use `normalize=True` or `--normalize`"),
        ("0.5,0\n0.5,1\n", "`transpose=True` or `--transpose`"),
        ("-5,2,2\n1,-4,3\n0,0,0\n", "line 1: In a generator each row sums to 0"),
        (",0.5,0.5\n,,1\n,,\n", "must be square"),
        ("a,b,z\n0.5,0.25,0.25\n0,0,1\n", "must be square"),
        (EDGES.replace("b,z,1", "b,z,"), "(cell C5): This edge has no probability"),
        (EDGES.replace("b,z,1", "b"), "(cell B5): This edge lacks a state"),
        (EDGES.replace("a,b", "A,b"), "If 'A' means 'a', spell them alike"),
        (EDGES.replace("b,z", '"b,z'), "line 5: This row cannot be split"),
        (ROWS.replace("0.5", "half"), "(cell C1): 'half' is not a number"),
        ("from,to,p,duration\na,z,1,\n", "(cell D2): This edge has no duration"),
        ("from,to,p,duration\na,z,1,-2\n", "line 2: The duration of 'a' -> 'z' is -2"),
        ("from,to,p,cost\na,z,1,3 USD\n", "(cell D2): '3 USD' is not a number"),
        ("from,to,rate,duration\na,z,1,2\n", "Rates leave no room"),
        ("from,to\na,z\n", "No column is headed `probability`"),
        ("from,to,p\n", "no edges below"),
        ("id,date,state\n1,01/02/2024,a\n1,02/01/2024,z\n", "(cell B2): The order of the steps de"),
        ("id,date,state\n1,2024-01-02,a\n1,soon,z\n", "(cell B3): The steps cannot be put"),
        ("from,to,count\na,a,1,200\na,z,300\n", "(cell D2): This number has no heading"),
        ("from,to,p\na,a,0,5\na,z,0,5\n", "(cell D2): This number has no heading"),
        ("path,count\na > b,1,200\na > z,300\n", "(cell C2): This number has no heading"),
        (",a,b,z\na,0.5,0.25,0.25\nb,0", "line 3: The file ends in the middle of this row"),
        ("from,to,p,cost\na,b,1,5\nb,z,1", "line 3: The file ends in the middle of this row"),
        ("from,p\na,0.5\na,0.5\n", "head the columns `from,to,probability`"),
    ],
)
def test_faults_are_named_with_their_cells(refusal, text, message):
    assert message in refusal(text)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


SHEET = [["Funnel"], [], [None, "a", "b", "z"], ["a", 0.5, "1/4", "25%"], ["b", None, None, 1]]


def test_the_sheet_with_a_chain_is_found_or_asked_for(tmp_path):
    path = workbook(tmp_path / "one.xlsx", Notes=[["Made in", 2024]], Data=SHEET)
    assert probabilities(mq.read(path, exact=True)) == EXPECTED
    path = workbook(tmp_path / "two.xlsx", Spring=SHEET, Autumn=SHEET)
    assert probabilities(mq.read(path, sheet="Autumn")) == EXPECTED
    with pytest.raises(mq.MarkovqError, match="any of the sheets 'Spring', 'Autumn'"):
        mq.read(path)
    with pytest.raises(mq.MarkovqError, match="Did you mean 'Autumn'"):
        mq.read(path, sheet="autumn")


@pytest.mark.parametrize(
    ("value", "message"),
    [("=1/2", "no stored result"), (datetime.date(2024, 1, 2), "turns 1/2 into a date")],
)
def test_cells_of_a_workbook_that_are_no_numbers(tmp_path, value, message):
    path = workbook(tmp_path / "c.xlsx", Data=[[None, "a", "z"], ["a", value, 0.5]])
    with pytest.raises(mq.MarkovqError, match=f"sheet 'Data', cell B2: .*{message}"):
        mq.read(path)


def test_a_formula_gives_its_stored_result(tmp_path):
    path = workbook(tmp_path / "c.xlsx", Data=[[None, "a", "z"], ["a", "=1-C2", 0.75]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "d.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0.25</v>", old.read(name))
            )
    assert probabilities(mq.read(tmp_path / "d.xlsx"))["a", "a"] == 0.25


def test_a_data_frame_saved_by_pandas(tmp_path):
    frame = pd.DataFrame([[0.5, 0.25, 0.25], [0, 0, 1]], index=[*"ab"], columns=[*"abz"])
    frame.to_excel(tmp_path / "c.xlsx", startrow=2, startcol=1)
    assert probabilities(mq.read(tmp_path / "c.xlsx")) == EXPECTED
