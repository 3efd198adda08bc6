"""Whatever could change the chain is either read or warned of, with an option that reads it."""

from fractions import Fraction as F

import pytest

import markovq as mq
from tests.formats.helpers import probabilities
from tests.formats.tables.test_deciding import outcomes


@pytest.fixture
def table(saved):
    """Save rows that are separated by ` / `."""
    return lambda text: saved(text.replace(" / ", "\n") + "\n")


@pytest.mark.parametrize(
    ("text", "warning", "means"),
    [
        ("path_id,path,n_seen / 1,a > b > z,3 / 2,a > z,1", "once", {F(3, 2), F(7, 4)}),
        ("id,weight,t1,t2,t3 / 1,3,a,b,z / 2,1,a,z,z", "weighted by", {F(3, 2), F(7, 4)}),
        ("user,t,channel,y / 1,1,a,1 / 1,2,b,1 / 2,1,a,0", "how a path ended", {1, F(3, 2)}),
        ("id,t1,t2,died / 1,a,b,1 / 2,a,b,0", "how a path ended", {1, 2}),
        ("path,final state / a > b,paid / a > b,left", "how each path ended", {1, 2}),
        ("id,first,second,third / 1,a,b,z / 2,a,a,z", "'third' is ignored", {2}),
        ("id,spring,summer,fall / 1,new,a,z / 2,new,a,a", "'spring' is ignored", {2, 3}),
        ("id,visit,state / 1,baseline,a / 1,week 4,z", "keep their order", {1}),
        ("id,term,state / 1,Fall 2020,a / 1,Spring 2021,z", "keep their order", {1}),
        ("id,year,state / 1,2020,a / 1,2020,a / 1,2021,z", "line 3: this row repeats", {2}),
        ("id,time,state / 1,23:50,a / 1,00:10,z", "past midnight", {1}),
        *((f"id,state / 1,a / 1,{mark} / 1,z", "write NA", {2}) for mark in ("?", r"\N", "null")),
    ],
)
def test_a_warning_and_the_readings_that_it_offers(table, text, warning, means):
    with pytest.warns(mq.MarkovqWarning, match=warning):
        mq.read(table(text))
    assert outcomes(table(text)) == means


def test_the_offered_step_completes_the_panel(table):
    path = table("id,first,second,third / 1,a,b,z / 2,a,b,y / 3,b,b,y")
    chain = mq.read(path, True, columns={"step": ["first", "second", "third"]})
    assert chain.hitting_probability("z") == F(1, 3)


@pytest.mark.parametrize(
    "text",
    [
        "id,t,state,prior / 1,1,a, / 1,2,z,a / 2,1,a,a / 2,2,z,a",
        "id,t,state,smoker / 1,1,a,1 / 1,2,z,1 / 2,1,a,0 / 2,2,z,0",
        "id,state,start,end / 1,a,2024-01-01,2024-01-01 / 1,z,2024-01-02,",
    ],
)
def test_no_warning_where_nothing_is_lost(table, text):
    assert mq.read(table(text), continuous=True).absorption_time().mean() == 1


def test_a_pause_between_spells_is_announced(table):
    with pytest.warns(mq.MarkovqWarning, match="line 3: .* that pause counts"):
        chain = mq.read(table("id,state,start,end / 1,a,0,2 / 1,z,5,"), continuous=True)
    assert chain.absorption_time().mean() == 5


def test_the_numbers_of_waves_are_no_times_where_other_columns_are(table):
    with pytest.raises(mq.MarkovqError, match="times in columns such as 'time1'"):
        mq.read(table("id,state1,time1,state2,time2 / 1,a,0,z,5 / 2,a,0,z,7"), continuous=True)


def test_dated_counts_weigh_the_edges(table):
    path = table("month,from,to,accounts / 2024-01,a,a,30 / 2024-01,a,z,10 / 2024-02,a,z,10")
    assert probabilities(mq.read(path, True)) == {("a", "a"): F(3, 5), ("a", "z"): F(2, 5)}


def test_a_flag_for_each_possible_move_gives_rates(table):
    """R's mstate gives a spell one row for each move that could have ended it."""
    path = table(
        "id,from,to,trans,Tstart,Tstop,time,status / 1,1,2,1,0,5,5,1 / 1,1,3,2,0,5,5,0 / "
        "1,2,3,3,5,9,4,1 / 2,1,2,1,0,3,3,0 / 2,1,3,2,0,3,3,1"
    )
    chain = mq.read(path, True, continuous=True, columns={"count": "status"})
    assert chain.absorption_time().mean() == F(8, 2) + F(1, 2) * 4


@pytest.mark.parametrize(
    "text", ["id,month,state / 1,Jan-15,a / 1,Feb-01,z", "id,years,sex / 1,0,f / 1,1,f / 2,0,m"]
)
def test_days_are_not_years_and_a_trait_is_not_a_state(table, text):
    with pytest.raises(mq.MarkovqError, match=r"cannot be put in order|no column holds the states"):
        mq.read(table(text))
