"""Roles that a layout lacks, the times of a study's visits, and the unit of estimated rates."""

from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import markovq as mq
from tests.formats.helpers import probabilities, recorded_warnings

PANEL = """patient_id,visit_date,age,stage,cost
1,2020-01-01,70,well,10
1,2021-01-01,71,ill,90
1,2022-01-01,72,dead,0
2,2020-01-01,60,well,10
2,2021-01-01,61,well,10
2,2022-01-01,62,dead,0
"""
MATRIX = "state,well,dead,cost\nwell,0.9,0.1,5\ndead,0,1,0\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_text(text)
        return mq.read(tmp_path / "t.csv", exact=True, **options)

    return read


def wide(headings, states="a b c"):
    a, b, c = states.split()
    between = headings.count(",") - 1
    rows = [[a, *[a] * between, c], [a, *[b] * between, c], [b, *[a] * between, a]]
    return f"patient_id,{headings}\n" + "".join(
        f"p{at},{','.join(row)}\n" for at, row in enumerate(rows)
    )


@pytest.mark.parametrize("text", [PANEL, MATRIX])
@pytest.mark.parametrize("role", ["probability", "rate", "period", "nulls"])
def test_a_role_that_the_layout_lacks_is_refused(read, text, role):
    with pytest.raises(mq.MarkovqError, match=f"layout '(log|matrix)', which has no role '{role}'"):
        read(text, columns={role: "cost"})


def test_the_refusal_of_a_reward_says_how_to_add_one(read):
    with pytest.raises(mq.MarkovqError, match=r"has no role 'reward'.*`reward: NAME`"):
        read(MATRIX, columns={"reward": "cost"})


def test_ids_and_dates_are_no_ends_even_if_the_log_is_unclear(read):
    text = PANEL.replace("stage", "x").replace("age,", "y,")
    with pytest.raises(mq.MarkovqError, match="which column holds the states"):
        read(text, columns={"reward": "cost"})


def test_a_role_still_implies_edges_under_unknown_headings(read):
    chain = read("a,b,c,d\nx,y,0.5,3\nx,z,0.5,4\n", columns={"probability": "c", "reward": "d"})
    assert chain.reward("d").mean() == F(7, 2)


@pytest.mark.parametrize("states", ["a b c", "1 2 3"])
@pytest.mark.parametrize(
    ("headings", "times", "unit"),
    [
        ("Baseline,Month 3,Month 6,Month 12", (0, 3, 6, 12), "month"),
        ("stage_baseline,stage_3mo,stage_6mo,stage_2y", (0, 3, 6, 24), "month"),
        ("Baseline,Day 1,Day 3,Week 2,Week 4", (0, 1, 3, 14, 28), "day"),
    ],
)
def test_visits_have_times(read, headings, times, unit, states):
    with pytest.warns(mq.MarkovqWarning, match=f"uneven, from .* {unit}s"):
        read(wide(headings, states))
    chain = read(wide(headings, states), continuous=True)
    plain = read(wide(",".join(f"t{time}" for time in times), states), continuous=True)
    assert chain.absorption_time().mean() == plain.absorption_time().mean()
    assert f"rates per {unit}:" in chain.read_as


def test_visits_in_mixed_units_are_put_in_order(read):
    text = "id,Baseline,Month 3,Month 6,Week 2,Week 4,Year 1\np,a,d,e,b,c,f\nq,a,a,a,a,a,a\n"
    chain = read(text, continuous=False)
    assert "step = Baseline + Week 2 + Week 4 + Month 3 + Month 6 + Year 1" in chain.read_as
    assert probabilities(chain)["c", "d"] == 1


@pytest.mark.parametrize("headings", ["Baseline,wave 2,wave 3", "Baseline,y2019,y2020"])
def test_a_baseline_is_not_zero_on_every_scale(read, headings):
    with pytest.raises(mq.MarkovqError, match="Rates need the time of each step"):
        read(wide(headings), continuous=True)


@pytest.mark.parametrize("later", ["visit 1,visit 2,fu 1,fu 2", "15m,30m,1h,2h"])
def test_two_series_may_follow_one_another(read, later):
    steps = ",".join(f"step={heading}" for heading in f"Baseline,{later}".split(","))
    with pytest.raises(mq.MarkovqError, match=f"follow one another.*{steps}.*\n  If .* do, use"):
        read(wide(f"Baseline,{later}"))


@pytest.mark.parametrize(
    ("heading", "times", "unit"),
    [
        ("date", ("2020-01-01", "2020-03-01"), "day"),
        ("years", (0, 2), "year"),
        ("period", ("2020Q1", "2020Q3"), "quarter"),
        ("month", ("2020/01", "2020/03"), "month"),
    ],
)
def test_the_unit_of_rates_is_said(read, heading, times, unit):
    chain = read(f"id,{heading},state\n1,{times[0]},a\n1,{times[1]},b\n", continuous=True)
    assert f"with times in {unit}s and rates per {unit}:" in chain.read_as


@pytest.mark.parametrize(
    "text",
    [
        "path\nwell > ill > Well > Ill > dead\n",
        "from,to,p\nwell,ill,0.5\nwell,Ill,0.5\nill,Well,0.5\nill,well,0.5\n",
    ],
)
def test_each_pair_of_look_alikes_is_named(read, text):
    with recorded_warnings() as caught:
        read(text)
    said = " ".join(str(warning.message) for warning in caught)
    assert "'Well'" in said and "'Ill'" in said


def test_other_data_is_pointed_to_what_takes_it():
    for data, cure in ((np.eye(2), "from_matrix"), (pd.Series(["a", "b"]), "from_sequences")):
        with pytest.raises(mq.MarkovqError, match=cure):
            mq.read(data)
    lazy = pytest.importorskip("polars").LazyFrame({"from": ["a"], "to": ["b"], "p": [1.0]})
    with pytest.raises(mq.MarkovqError, match=r"\.collect\(\)"):
        mq.read(lazy)
