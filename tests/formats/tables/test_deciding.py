"""A table with two readings is refused, and every option that a message offers reads it rightly."""

import ast
import re
import shlex
from fractions import Fraction as F
from pathlib import Path

import click
import pytest

import markovq as mq
from markovq.cli.flags.file_flags import reading_options
from tests.formats.helpers import probabilities, recorded_warnings

DATA = Path(__file__).parent / "data"
HINT = re.compile(r"`(\w+=[^`]+)` or `(--[^`]+)`")


def outcomes(path, depth=3, **options):
    """Return the mean time that a table gives, and those that the hints on the way lead to."""
    with recorded_warnings() as caught:
        try:
            means, said = {mq.read(path, exact=True, **options).absorption_time().mean()}, ""
        except mq.MarkovqError as error:
            means, said = set(), str(error)
    said = " ".join([said, *(str(warning.message) for warning in caught)])
    for keywords, flag in HINT.findall(said) if depth else ():
        hinted = in_python(keywords)
        found = outcomes(path, depth - 1, **options | hinted)
        assert found, f"{flag} leads nowhere"
        assert outcomes(path, depth - 1, **options | typed(flag)) == found
        means |= found
    return means


def in_python(keywords):
    call = ast.parse(f"read({keywords})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


def typed(flags):
    """Return the keywords that flags stand for."""
    command = click.command()(reading_options(lambda **keywords: keywords))
    keywords = command.main(shlex.split(flags), standalone_mode=False)
    return {name: value for name, value in keywords.items() if value}


RATING = F(1290, 109)
RIGHT_MEANS = {
    "aisle_log.csv": {F(4, 3)},
    "by_age.csv": {F(253, 100)},
    "clinic_panel.csv": {F(7, 3)},
    "event_log_from_to.csv": {2},
    "few_counts.csv": {1},
    "formula_on_other_sheet.xlsx": {1},
    "gap_paths.csv": {2},
    "irregular_log.csv": {2, F(3651, 2)},
    "merged_cells.xlsx": {F(26, 7)},
    "path_table.csv": {F(9, 5)},
    "r_print.txt": {F(70, 17)},
    "ratings_nr_dropped.csv": {RATING},
    "ratings_nr_percent.csv": {RATING},
    "ratings_sd_rows.csv": {RATING},
    "second_order.csv": {2},
    "sub_generator.csv": {1},
    "touch_log_converted.csv": {F(9, 5)},
    "two_blocks.csv": set(),
    "uncomputed.xlsx": set(),
    "wide_panel.csv": {F(7, 3)},
}


@pytest.mark.parametrize("name", sorted(path.name for path in DATA.iterdir()))
def test_every_hint_on_every_sample_leads_to_a_right_reading(name):
    assert outcomes(DATA / name) == RIGHT_MEANS[name]


@pytest.mark.parametrize(
    "name", ["clinic_panel", "event_log_from_to", "wide_panel", "by_age", "touch_log_converted"]
)
def test_normalize_does_not_change_what_a_table_is(name):
    assert outcomes(DATA / f"{name}.csv", normalize=True) == RIGHT_MEANS[f"{name}.csv"]


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("from,to,foo / a,b,3 / a,z,1 / b,z,2", {F(7, 4), F(5, 8), F(3, 2)}),
        ("from,to / a,b / b,z", {2}),
        ("from,to,time / a,a,1 / a,a,5 / a,z,6", {3, 12}),
        ("id,from,to,weight / 1,a,a,70 / 1,a,z,70 / 2,a,z,140", {F(4, 3), F(3, 2)}),
        ("id,from,to,status / 1,a,b,0 / 1,a,z,1 / 2,a,z,1 / 3,b,z,1", {1, F(11, 9)}),
        ("year,from,to,count / 1,a,a,1 / 1,a,z,1 / 2,a,z,2", {F(3, 2), F(4, 3)}),
        ("path,wie oft / a > b > z,3 / a > z,1", {F(7, 4), F(3, 2)}),
        ("id,step,status,stage / 1,1,a,p / 1,2,a,q / 1,3,z,r", {2}),
        ("id,days,state / 1,9,a / 1,2,b / 1,10,z / 2,5,a / 2,6,z", {F(3, 2), F(9, 2)}),
        ("uid,t,channel,y / 1,1,a,0 / 1,2,b,1 / 2,1,a,0 / 3,1,b,0", {F(4, 3), F(2, 3)}),
        ("t1,t2,t3 / 1,1,2 / 0,1,1 / 0,0,2", {2, 3}),
        ("date,from,to,foo / 2024-01-01,a,a,3 / 2024-01-01,a,z,1 / 2024-02-01,a,z,1", {1.5, 2.5}),
        ("path,good,bad / a > b,3,1 / a,2,2", {1, F(3, 2)}),
        ("id,at,state / 1,1700000009,z / 1,1700000001,a / 2,1700000005,a", {1, F(1, 2)}),
        ("branch_id,from,to,accounts / 1,a,a,3 / 1,a,z,1 / 2,a,z,1", {F(3, 2), F(5, 2)}),
        ("path_id,path,volume / 1,a > b > z,3 / 2,a > z,1", {F(3, 2), F(7, 4)}),
        ("id,t,state,later / 1,1,a,b / 1,2,b,z / 2,1,a,z", {1, F(3, 2)}),
        ("weather / sun / sun / rain", {2}),
        ("id,1,2 / 1,1,2 / 2,0,2", {1, F(3, 2)}),
        ("0.5,0 / 0.5,1", {2}),
        (",a,z / a,50,0 / z,50,100", {2}),
        ("-2,0 / 2,0", {F(1, 2)}),
        (",a,z / a,0.5,0.25", {2}),
        (",a,z / a,49.5,49.5", {2, F(200, 101)}),
        (",a,z / a,3,3", {2}),
        ("sex,from,to,p / f,a,a,.9 / f,a,z,.1 / m,a,a,.8 / m,a,z,.2", set()),
    ],
)
def test_a_refusal_offers_each_reading_that_remains(saved, text, means):
    path = saved(text.replace(" / ", "\n") + "\n")
    with pytest.raises(mq.MarkovqError):
        mq.read(path)
    assert outcomes(path) == means


def test_an_id_or_an_unknown_heading_is_never_a_weight(saved, refusal):
    for heading in ("ID", "row_id", "customer_no"):
        chain = mq.read(saved(f"from,to,{heading}\na,y,1\na,z,9\n"), normalize=True)
        assert chain.hitting_probability("y") == 0.5
    assert "--columns count=foo" in refusal("from,to,foo\na,y,1\na,z,9\n", normalize=True)


@pytest.mark.parametrize(
    "states", ["patient,day case,ward", "year 1,year 2,year 3", "visitor,t,zone"]
)
def test_states_that_are_called_like_a_logs_columns(saved, states):
    first, second, third = states.split(",")
    for text in (
        f"{states}\n1,2,1\n0,1,3\n0,0,4\n",
        f"{first},1,2,1\n{second},0,1,3\n{third},0,0,4",
    ):
        chain = mq.read(saved(text), normalize=True)
        assert (chain.states, probabilities(chain)[first, second]) == ([first, second, third], 0.5)


LOG = "x,y,w,v\n1,1,a,p\n1,0,b,q\n2,0,b,q\n2,1,z,r\n"


def test_columns_override_the_decision(saved):
    def read(text, **columns):
        return probabilities(mq.read(saved(text), columns=columns))

    in_time = {("b", "a"): 0.5, ("b", "z"): 0.5}
    assert read(LOG, id="x", time="y", state="W") == in_time
    assert read(LOG.partition("\n")[2], id=1, time=2, state=3) == in_time
    assert read(LOG, id="x", time=None, state="v") == {("p", "q"): 1, ("q", "r"): 1}
    assert read(LOG, **{"from": "v", "to": "w", "id": "x", "time": None})["q", "b"] == 1
    assert read(LOG, step=["w", "v"], count="x")["b", "q"] == 1
    clinic = mq.read(DATA / "clinic_panel.csv", columns={"ignore": "years"})
    assert clinic.read_as.endswith("state = state; ignored: years, sex")


def test_columns_as_a_flag():
    assert typed("--columns 'id=a, b,time=day,time=hour' --columns outcome=")["columns"] == {
        "id": ["a, b"],
        "time": ["day", "hour"],
        "outcome": [],
    }
    with pytest.raises(mq.MarkovqError, match="ROLE=HEADING"):
        typed("--columns ptnum")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("clinic_panel", {"columns": {"id": "ptnun"}}, "no column 'ptnun'. Did you mean 'ptnum'"),
        ("clinic_panel", {"columns": {"stat": "state"}}, "no role 'stat'. Did you mean 'state'"),
        ("clinic_panel", {"columns": {"id": "sex", "state": "sex"}}, "two roles"),
        ("clinic_panel", {"columns": {"state": ["sex", "state"]}}, "Only one column"),
        ("clinic_panel", {"columns": {"state": "state", "rate": "sex"}}, "No table has all"),
        ("clinic_panel", {"columns": ["ptnum"]}, "must map roles to headings"),
        ("touch_log_converted", {"exit": "gone"}, "`exit` needs probabilities"),
        ("few_counts", {"censored": "gone"}, "`censored` needs observations"),
        ("clinic_panel", {"order": 0}, "1 or more"),
        ("ratings_nr_percent", {"order": 2}, "`order` needs observed paths"),
        ("ratings_nr_dropped", {"exit": "NR", "normalize": True}, "Use one of them"),
        ("few_counts", {"exit": "gone"}, "Counts leave no share"),
        ("by_age", {"continuous": True}, "Rates cannot change"),
        ("second_order", {"continuous": True}, "Rates need the time"),
        ("two_blocks", {}, "A second table starts at line 5"),
    ],
)
def test_options_that_do_not_fit(name, options, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.read(DATA / f"{name}.csv", **options)


@pytest.mark.parametrize(
    "text",
    ["0.5,0.5\n0,1\n\n0.4,0.6\n0,1\n", "from,to,p\na,z,1\n\nfrom,to,p\na,y,1\n"],
)
def test_a_second_table_is_named(refusal, text):
    assert "A second table starts at line 4" in refusal(text)


@pytest.mark.parametrize(
    ("name", "options"), [("percent", {}), ("dropped", {"exit": "NR"})], ids=["percent", "exit"]
)
def test_ratings(name, options):
    chain = mq.read(DATA / f"ratings_nr_{name}.csv", **options)
    assert chain.state_probabilities(5)["D"] == pytest.approx(0.03536835, abs=1e-8)
    assert chain.without("NR").state_probabilities(5)["D"] == pytest.approx(0.04835893, abs=1e-8)


@pytest.mark.parametrize(
    "text",
    [",a,z\na,0.5,0.25\n", ",a,z\na,50,25\n", "from,to,p,cost\na,a,0.5,2\na,z,0.25,2\n"],
)
def test_exit_takes_the_missing_share(saved, text):
    assert probabilities(mq.read(saved(text), True, exit="z"))["a", "z"] == F(1, 2)
    assert probabilities(mq.read(saved(text), True, exit="y"))["a", "y"] == F(1, 4)


def test_exit_needs_to_know_its_rewards(refusal):
    assert "Add a row for the exit" in refusal("from,to,p,cost\na,a,.5,1\na,z,.2,2\n", exit="y")


def test_a_state_with_only_a_diagonal_leaves_by_the_exit(saved):
    chain = mq.read(saved("-1,1\n0,-2\n"), True, exit="done")
    assert (chain.absorbing_states, chain.absorption_time().mean()) == (["done"], F(3, 2))
