"""Tables in the forms that several fields save. Each mean follows from counting moves and times."""

import pickle
from fractions import Fraction as F

import pytest

import markovq as mq
from tests.formats.helpers import probabilities, recorded_warnings

RATES = {"continuous": True}


@pytest.fixture
def table(saved):
    """Save rows that are separated by ` / `."""
    return lambda text: saved(text.replace(" / ", "\n") + "\n")


def mean(path, **options):
    with recorded_warnings():
        return mq.read(path, exact=True, **options).absorption_time().mean()


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        # Survival analysis
        (
            "id,tstart,tstop,event,istate / 1,0,5,ill,well / 1,5,9,dead,ill / 2,0,7,censor,well",
            RATES,
            16,
        ),
        (
            "id,from,to,time,status / 1,1,2,9,1 / 1,1,3,9,0 / 1,2,3,4,1 / 2,1,2,3,0 / 2,1,3,3,1",
            RATES,
            8,
        ),
        (
            "id,from,to,start,stop,d / 1,1,2,0,9,1 / 1,1,3,0,9,0 / 2,1,2,0,3,0 / 2,1,3,0,3,0",
            RATES,
            12,
        ),
        ("from,to,time / a,b,3 / b,z,6 / a,z,5 / a,cens,14", RATES, 14),
        ("id,from,to,duration / 1,a,z,3 / 2,a,NA,5", RATES, 8),
        ("id,from,to,duration / 1,1,2,3 / 2,1,0,5", RATES | {"censored": 0}, 8),
        ("id,from,to,duration / 1,a,z,3 / 2,a,cens,5", RATES | {"censored": ""}, 4),
        ("id,time,state / 1,0,a / 1,3,z / 2,0,a / 2,5,censored", RATES, 8),
        ("id,time,state / 1,0,a / 1,1,a / 1,2,z / 2,0,a / 2,1,censored", {}, 2),
        ("id,start,stop,from,to / 1,0,4,1,2 / 2,0,6,1,2 / Total,0,10,2,4", RATES, 5),
        ("id,from,to,duration / 1,1.00E+00,2,3 / 2,1,2.00E+00,5", RATES, 4),
        # Spells and sequences
        (
            "id,index,from,until,status / 1,1,1965,1969,a / 1,2,1969,1990,z / 2,1,1968,1970,a",
            RATES,
            6,
        ),
        (
            "id,from,to,state / 1,2020-01-01,2020-01-31,a / 1,2020-02-01,,z / "
            "2,2020-01-01,2020-01-10,a",
            RATES,
            41,
        ),
        ("idhous,age00,nbkid00,jan00,feb00,mar00 / 61,47,2,a,a,z / 25,21,0,a,z,z", {}, F(3, 2)),
        ("id,Feb.00,Dec.99,Jan.00 / 1,z,a,a / 2,z,a,z", RATES, F(3, 2)),
        ("id,sequence / 1,S-U-M / 2,S-M", {}, F(3, 2)),
        ('id,sequence / 1,"(S,3)-(U,2)-(M,1)" / 2,"(S,1)-(M,4)"', {}, 3),
        (
            "nr,x,p,q,r,y / 1,z,a,a,z,a / 2,z,a,z,z,a",
            {"columns": {"id": "nr", "step": "p..r"}},
            F(3, 2),
        ),
        # Processes
        (
            "case.concept.name,Activity,concept.name,org.group / 1,x,a,p / "
            "1,x,z,q / 2,y,a,p / 2,x,z,p",
            {},
            1,
        ),
        ("customer,Case ID,Activity / u,1,a / u,1,z / u,2,a / u,2,z", {}, 1),
        (
            "case,activity,lifecycle / 1,a,start / 1,a,complete / 1,z,start / 1,z,complete",
            {"columns": {"status": "lifecycle"}},
            1,
        ),
        ("case,time,activity / 1,0,a / 1,2,b / 1,3,a / 2,0,a / 2,5,b", RATES | {"exit": "END"}, 4),
        ("path / a > b / a", {"exit": "END"}, F(3, 2)),
        (
            "user_id,time,channel,source / 1,0,a,b / 1,1,b,b / 1,2,z,a / 2,0,a,a / 2,1,z,z",
            {},
            F(3, 2),
        ),
        ("id,state,next / 1,a,z / 1,a,y / 2,a,z", {}, 1),
        ("id,time,state,target / 1,0,a,7 / 1,1,a,8 / 1,2,z,7", {}, 2),
        # Trajectories
        ("0.000000000000000000e+00 / 0.000000000000000000e+00 / 2.000000000000000000e+00", {}, 2),
        ("0 0 1 0 2", {}, 4),
        ("traj,frame,microstate / 0,1,5 / 0,0,4 / 0,2,6 / 1,0,4 / 1,1,6", {}, F(3, 2)),
        # Complements
        (
            ",well,ill,dead,cost / well,#,0.1,0.05,10 / ill,0.2,#,0.3,100 / dead,0,0,1,0",
            {},
            F(120, 11),
        ),
        (",A,B,C / A,C,10,5 / B,20,C,30 / C,0,0,100", {}, F(120, 11)),
        (",a,z / a,C,4", RATES, F(1, 4)),
        ("age,from,to,p / 60,a,z,.1 / 60,a,a,rest / 61,a,z,.3 / 61,a,a,rest", {}, 4),
    ],
)
def test_it_is_read_at_once(table, text, options, expected):
    assert mean(table(text), **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("id,from,to,start,stop,censored / 1,a,b,0,3,0 / 1,b,z,3,9,0 / 2,a,z,0,5,1", RATES, 14),
        ("from,to,start,stop,status / 1,2,0,9,1 / 1,3,0,9,0 / 1,2,0,3,0 / 1,3,0,3,0", RATES, 12),
        ("id,from,to,job / 1,1965,1989,farm / 1,1990,1999,retired / 2,1968,1990,farm", RATES, 48),
        ("id,from,to,status / 1,0,2,1 / 1,2,9,2 / 1,9,12,3 / 2,0,1,1 / 2,1,12,3", {}, F(3, 2)),
        ("stage,fruits,fate / s,0,s / s,0,l / l,2,dead / s,0,dead / l,3,l / s,0,l", {}, F(8, 3)),
        ("U1,U2,U3 / 0,0,0 / 0.5,0.3,0 / 0,0.4,0", {}, 2),
        (",young,adult / young,0,0 / adult,0.9,0.8", {}, F(11, 2)),
        ("age,from,to,p / 60,alive,dead,.1 / 61,alive,dead,.3", {}, 4),
        ("frame,cluster / 0,3 / 1,3 / 2,1 / 3,3 / 4,1 / 5,2", {}, 5),
        ("0 0 1 0 1 2 / 1 1 0 2", {}, 4),
        ("V1,V2,V3 / 1,0,a / 1,1,b / 1,2,z / 2,0,a / 2,1,a / 2,2,z", {}, 2),
    ],
)
def test_the_first_reading_is_right(table, text, options, expected):
    with pytest.raises(mq.MarkovqError) as caught:
        mean(table(text), **options)
    assert mean(table(text), **caught.value.readings[0]) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,qx / 60,0.01 / 61,0.02", "life table.*`60,alive,dead,0.01`"),
        (",a,b,c / a,0,1.2,3.5 / b,0.3,0.4,0 / c,0,0.35,0.6", "without births"),
        ("id,start,stop,event / 5,0,6,1 / 5,6,10,0 / 8,0,5,1 / 8,5,18,0", "how each stay ended"),
        ("from,to,p / a,a,C / a,z,C", "line 2: Only one way out"),
        (",a,y,z / a,C,0.5,C", "Only one way out"),
        ("from,to,p / a,a,C / a,y,0.7 / a,z,0.7", "must sum to 1"),
        ("id,from,to", "no moves below"),
    ],
)
def test_what_cannot_be_read_is_named(table, text, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.read(table(text))


def test_two_layouts_that_fit_are_both_offered(table):
    path = table("id,status,old_owner,new_owner / 1,a,u,v / 1,z,v,w / 2,a,u,v / 2,z,v,w")
    with pytest.raises(mq.MarkovqError) as caught:
        mq.read(path)
    readings = pickle.loads(pickle.dumps(caught.value)).readings
    assert [mq.read(path, **reading).states for reading in readings] == [[*"uvw"], [*"az"]]


def test_readings_that_agree_are_no_doubt(table):
    chain = mq.read(table("id,step,x,y / 1,1,a,a / 1,2,z,z / 2,1,a,a / 2,2,z,z"))
    assert probabilities(chain) == {("a", "z"): 1}


def test_a_fault_does_not_hide_the_likeliest_reading(table):
    with pytest.raises(
        mq.MarkovqError, match=r"how often each move was seen, there is a fault.*negative"
    ):
        mq.read(table("from,to,foo / a,b,3 / a,z,-1"))


def test_other_errors_have_no_readings():
    with pytest.raises(mq.MarkovqError) as caught:
        mq.read("no such file.csv")
    assert not caught.value.readings


def test_cases_that_stop_after_a_set_number_of_steps_were_cut_short(table):
    rows = [f"{case},{state}" for case in range(6) for state in "aba"]
    with pytest.warns(mq.MarkovqWarning, match="taken to be cut short"):
        mq.read(table(" / ".join(["case,activity", *rows])))


@pytest.mark.parametrize("options", [{}, RATES])
def test_the_costs_of_a_log_keep_their_mean_and_spread(table, options):
    path = table("id,time,state,cost / 1,0,a,1 / 1,1,z,2 / 2,0,a,7 / 2,1,z,")
    chain = mq.read(path, exact=True, columns={"reward": "cost"}, **options)
    cost = chain.reward("cost")
    assert (cost.mean(), cost.var(), chain.absorption_time().mean()) == (5, 4, 1)
    low, high = chain.interval(lambda resampled: resampled.mean_reward("cost"), rng=1)
    assert 3 < low < 5 < high < 7


def test_a_cost_without_a_move_is_not_lost_silently(table):
    with pytest.warns(mq.MarkovqWarning, match="'cost' is left out.*1 in all"):
        mq.read(table("id,state,cost / 1,a,1 / 1,z,2 / 2,a,7"), columns={"reward": "cost"})
