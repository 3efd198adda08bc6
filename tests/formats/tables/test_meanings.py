"""Columns that could be taken for something else are read rightly, announced or refused."""

from fractions import Fraction as F

import networkx as nx
import openpyxl
import pytest

import markovq as mq
from tests.formats.helpers import probabilities, recorded_warnings


@pytest.fixture
def read(saved):
    """Return a table's chain, in fractions, and all its warnings as one text."""

    def read(text, **options):
        with recorded_warnings() as caught:
            chain = mq.read(saved(text), exact=True, **options)
        return chain, " ".join(str(warning.message) for warning in caught)

    return read


def log(heading, moments):
    first, second, third = moments.split()
    return f"id;{heading};state\n1;{second};b\n1;{third};z\n1;{first};a\n"


@pytest.mark.parametrize(
    ("heading", "moments"),
    [
        ("month", "2024/01 2024/02 2024/10"),
        ("month", "11/2023 12/2023 1/2024"),
        ("month", "11.2023 12.2023 01.2024"),
        ("month", "112023 122023 12024"),
        ("month", "2023.09 2023.10 2024.01"),
        ("week", "51-2023 52-2023 1-2024"),
        ("date", "31122023 15012024 2022024"),
        ("date", "12312023 01152024 02022024"),
        ("date", "20231231 20240115 20240202"),
        ("date", "45290 45291.5 45300"),
        ("period", "1999 2000 2011"),
        ("time", "1.25 1.5 10.1"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*are uneven")
def test_dates_that_look_like_numbers_are_put_in_order(saved, heading, moments):
    assert probabilities(mq.read(saved(log(heading, moments)))) == {("a", "b"): 1, ("b", "z"): 1}


@pytest.mark.parametrize(
    ("heading", "moments"),
    [
        ("date", "1/15 1/20 1/30"),
        ("month", "11/23 12/23 1/24"),
        ("date", "15.01 20.01 02.02"),
        ("date", "1230 0115 0202"),
        ("date", "311223 150124 020224"),
        ("date", "01022024 02012024 03012024"),
        ("month", "2023.9 2023.10 2023.11"),
        ("time", "12050 22000 31900"),
    ],
)
def test_dates_with_two_readings_are_refused(refusal, heading, moments):
    assert "dates such as 2024-01-31" in refusal(log(heading, moments))


def test_months_without_a_year_reorder_a_log_aloud(read):
    assert "add a column `year`" in read("id,month,state\n1,11,a\n1,12,b\n1,1,z\n")[1]
    assert not read("id,month,state\n1,10,a\n1,11,b\n1,12,z\n")[1]


@pytest.mark.parametrize(
    "text",
    [
        "path,count\nad > paid,1\nseo > left,2\nseo,1\n",
        "Title\nseo,left\nad,paid\nseo\nseo,left\n",
        "step 1,step 2\nad,paid\nseo,left\nseo,\nseo,left\n",
        "id,step,state,count\n1,1,ad,1\n1,2,paid,1\n2,1,seo,3\n2,2,left,3\n",
    ],
)
def test_paths_start_as_they_were_seen_to(saved, text):
    seen = [["ad", "paid"], ["seo", "left"], ["seo"], ["seo", "left"]]
    chain = mq.read(saved(text), exact=True)
    assert chain.start == {"ad": F(1, 4), "seo": F(3, 4)} == mq.Chain.from_sequences(seen).start
    assert mq.read(saved(text)).hitting_probability("paid") == 0.25


def test_a_count_weighs_the_paths_of_a_log(read):
    text = "id,step,state,count\n1,1,a,9\n1,2,won,9\n2,1,a,1\n2,2,lost,1\n"
    assert read(text)[0].hitting_probability("won") == F(9, 10)
    for other in (text.replace("won,9", "won,8"), text.replace("count", "weight")):
        chain, warnings = read(other)
        assert (chain.hitting_probability("won"), "is ignored" in warnings) == (F(1, 2), True)


PUMP = "from,to,{},{}\nup,worn,0.001,1\nworn,up,0.1,100\nworn,down,0.002,100\n"


@pytest.mark.parametrize("heading", ["cost per hour", "Cost ($/h)", "hourly cost", "cost_per_hour"])
def test_a_reward_per_hour_accrues_with_time(read, tmp_path, heading):
    chain, warnings = read(PUMP.format("rate", heading))
    assert chain.reward(heading).mean() == 51_000 * 1 + 500 * 100
    assert "taken to be 1 hour" in warnings
    assert chain.accruing == (heading,)
    chain.write(tmp_path / "again.csv")
    assert mq.read(tmp_path / "again.csv", exact=True).reward(heading).mean() == 101_000


@pytest.mark.parametrize("heading", ["cost", "delay per failure (hours)", "reward: cost per hour"])
def test_other_rewards_are_earned_at_each_jump(saved, heading):
    chain = mq.read(saved(PUMP.format("rate", heading)), exact=True)
    assert chain.reward(chain.reward_names[0]).mean() == 51 * 101


def test_a_reward_per_day_is_multiplied_by_a_duration(saved):
    text = "from,to,p,duration (days),cost per day\na,y,0.5,2,10\na,z,0.5,4,10\n"
    cost = mq.read(saved(text), exact=True).reward("cost per day")
    assert (cost.mean(), cost.var()) == (30, 100)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PUMP.format("rate per year", "cost per hour"), {}, "different units"),
        (PUMP.format("rate (per 1e6 h)", "cost per hour"), {}, "different units"),
        ("from,to,rate,cost/time\na,y,1,5\na,z,1,\n", {}, "the same in all the rows"),
        ("from,to,MTTF (h)\na,z,1000\n", {"continuous": True}, "1 / mean time"),
        ("von,nach,mean time\na,z,1000\n", {"normalize": True}, "1 / mean time"),
        ("from,to,mean wait\na,z,1000\n", {"normalize": True}, "1 / mean time"),
        ("from,to,hours\na,z,1000\n", {}, "1 / mean time"),
        ("from,to,duration\na,z,1000\n", {}, "1 / mean time"),
        (",5%,z\n5%,50,49\n", {}, "rounded percentages"),
    ],
)
def test_refusals_name_the_right_cure(refusal, text, options, message):
    assert message in refusal(text, **options)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to,transition rate\na,a,0.8\na,z,0.1\n", "'a' has a rate to itself"),
        ("from,to,rate\na,y,0.33\na,z,0.66\n", "sum to about 1"),
        ("from,to,p,cost\na,z,1,CHF 100\n", "'cost' is skipped, since 'CHF 100'"),
        ("from,to,p,cost\na,z,1,1.5k\n", "'cost' is skipped, since '1.5k'"),
        ("from,to,p,cost\na,b,1,5\nb,c,1,tbd\nc,z,1,tbd\n", "'cost' is skipped, since 'tbd'"),
        ("from,to,count\na,y,1\na,z,2\na,Total,3\n", "'Total' is read as a state"),
        (",a,y,z\na,5,<5,3\n", "'y' is skipped as one of remarks"),
        (",a,y,z\na,60,40,100\n", "'z' is read as a state"),
        (",a,z,Total\na,5,3,2\n", "'Total' is read as a state"),
        (",a,z,Total\na,5,3,8\n", "'Total' is skipped"),
        (",a,b,Total\na,5,3,100\nb,1,1,100\n", "'Total' is skipped"),
        (",a,b,z,Razem\na,2,1,1,4\nb,0,0,3,3\nRazem,2,1,4,7\n", "the row 'Razem' is read as a"),
        ("Rates (%)\n,a,z\na,-2,2\n", "no rate is divided"),
        ("a,z\nother\na,z\n", "'other' is skipped as a note"),
    ],
)
def test_doubts_are_announced(read, text, warning):
    assert warning in read(text, normalize=True)[1]


def test_one_row_that_adds_up_does_not_make_a_state_a_total(read):
    chain, warnings = read(",S,Y,N\nS,25,25,50\n", normalize=True)
    assert chain.hitting_probability("N") == F(2, 3)
    assert "'N' is read as a state" in warnings
    assert "'Y'" not in warnings


def test_a_title_announces_percentages(saved):
    chain = mq.read(saved("One-year rates (%)\n,a,z\na,90,10\n"), exact=True)
    assert chain.absorption_time().mean() == 10


@pytest.mark.parametrize(("style", "full"), [("0%", 1), ('0"%"', 100), ("General", 100)])
def test_a_cell_shown_in_percent_is_divided_once(tmp_path, style, full):
    book = openpyxl.Workbook()
    for row in (["from", "to", "probability (%)"], ["a", "a", full / 4], ["a", "z", full * 3 / 4]):
        book.active.append(row)
    book.active["C2"].number_format = book.active["C3"].number_format = style
    book.save(tmp_path / "c.xlsx")
    assert probabilities(mq.read(tmp_path / "c.xlsx")) == {("a", "a"): 0.25, ("a", "z"): 0.75}


def test_graphml_reads_times_and_names_the_numbers_that_it_ignores(tmp_path):
    def read(**attributes):
        graph = nx.DiGraph([("a", "a", attributes), ("a", "z", attributes)])
        nx.write_graphml(graph, tmp_path / "g.graphml")
        return mq.read(tmp_path / "g.graphml")

    assert read(probability=0.5, time=3, note="fine").absorption_time().mean() == 6
    with pytest.warns(mq.MarkovqWarning, match="'cost' is ignored.*'reward:cost'"):
        read(probability=0.5, cost=4)
    with pytest.warns(mq.MarkovqWarning, match="has a rate to itself"):
        read(rate=0.45)
    with pytest.raises(mq.MarkovqError, match="Rates leave no room"):
        read(rate=0.5, time=3)
