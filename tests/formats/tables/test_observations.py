"""Logs, panels and tables of paths give the chain that counting their moves by hand gives."""

from fractions import Fraction as F
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from tests.formats.helpers import probabilities, recorded_warnings

DATA = Path(__file__).parent / "data"


@pytest.fixture
def read(saved):
    """Read rows that are separated by ` / `, in fractions."""
    return lambda text, **options: mq.read(saved(text.replace(" / ", "\n") + "\n"), True, **options)


@pytest.mark.parametrize(
    ("name", "account", "mean"),
    [
        ("clinic_panel", "a log: id = ptnum, time = years, state = state; ignored: sex", F(7, 3)),
        ("aisle_log", "a log: id = customer_no, time = timestamp, state = location", F(4, 3)),
        ("wide_panel", "observed paths: id = id, step = time1 + time2 + time3 + time4", F(7, 3)),
        ("event_log_from_to", "observed moves: id = ID, time = Time, from = From, to = To", 2),
    ],
)
def test_the_reading_is_told_in_one_line(name, account, mean):
    chain = mq.read(DATA / f"{name}.csv", exact=True)
    assert (chain.read_as, chain.absorption_time().mean()) == (f"Read as {account}", mean)


PANEL = {("a", "a"): F(1, 3), ("a", "b"): F(1, 3), ("a", "z"): F(1, 3), ("b", "z"): 1}
"""The chain of the paths a, b, z and a, a, z."""


@pytest.mark.parametrize(
    "text",
    [
        "Kunde;Jahr;Zustand / 1;1;a / 1;2;b / 1;3;z / 2;1;a / 2;2;a / 2;3;z",
        "arm,health,years,pat / x,z,2,7 / y,a,1,8 / x,a,0,7 / y,z,2,8 / x,b,1,7 / y,a,0,8",
        "wann|wer|wo / 2024Q1|k|a / 2024Q1|m|a / 2024Q2|k|b / 2024Q2|m|a / 2024Q3|k|z / 2024Q3|m|z",
        "subject,visit,grade / 1,V2,b / 1,V1,a / 1,V3,z / 2,V1,a / 2,V2,a / 2,V3,z",
        "1,2024-01,a / 1,2024-02,b / 1,2024-03,z / 2,2024-01,a / 2,2024-02,a / 2,2024-03,z",
        "site_id,patient_id,state / 1,1,a / 1,1,b / 1,1,z / 1,2,a / 1,2,a / 1,2,z",
        "patient,sex,age,wave1,wave2,wave3 / 1,f,50,a,b,z / 2,m,60,a,a,z",
        "issuer,2022,2021,2020 / Acme,z,b,a / Bolt,z,a,a",
        "name,Nov,Dec,Jan / Ann,a,b,z / Bo,a,a,z",
        "id,baseline,followup,final / 1,a,b,z / 2,a,a,z",
        "id,state_1,cost_1,state_2,cost_2,state_3,cost_3 / 1,a,5,b,6,z,0 / 2,a,4,a,4,z,0",
        "loan,rating_before,rating_after / 1,a,b / 1,b,z / 2,a,a / 2,a,z",
        "To;From;Case No;Balance / b;a;1;7 / z;b;1;8 / a;a;2;9 / z;a;2;9",
        "Pfad;Anzahl / a > b > z;2 / a > a > z;2",
        "path,n / a >> b >> z,2 / a >> a >> z,2",
        "id,Dec-23,Jan-24,Feb-24 / 1,a,b,z / 2,a,a,z",
        "id,month,state / 1,Jan-24,b / 1,Dec-23,a / 1,Feb-24,z / 2,Dec-23,a / 2,Jan-24,a / "
        "2,Feb-24,z",
        "id,when,state / 1,Q1-00,b / 1,Q4-99,a / 1,Q2-00,z / 2,Q4-99,a / 2,Q1-00,a / 2,Q2-00,z",
        "id,state / 1,a / 1.0,b / 1,z / 2,a / \uff12,a / 2,z",
        "path / \"['a', 'b', 'z']\" / \"['a', 'a', 'z']\"",
    ],
)
def test_other_headings_orders_and_separators(read, text):
    chain = read(text)
    assert (probabilities(chain), chain.start) == (PANEL, {"a": 1})


@pytest.mark.parametrize(
    "text",
    [
        "visitor,ts,source,purchase / a,9,seo,TRUE / a,1,ad,FALSE / b,2,ad,FALSE / c,3,ad,FALSE",
        "cookie,time,interaction,conversion,conversion_value,channel / a,1,view,0,0,ad / "
        "a,7,sale,1,6.5,seo / b,2,view,0,0,ad / c,2,view,0,0,ad",
        "user,step,channel,outcome / a,1,ad,won / a,2,seo,won / b,1,ad,lost / c,1,ad,lost",
        "user,t,channel,purchased / a,1,ad,TRUE / a,2,seo,TRUE / b,1,ad,FALSE / c,1,ad,FALSE",
        "user,t,channel,not_converted / a,1,ad,0 / a,2,seo,0 / b,1,ad,1 / c,1,ad,1",
        "journey,conversions,non_conversions / ad > seo,1,0 / ad,0,2",
        "No Conv;Channel Path;Conv;Revenue / 0;ad>seo;1;4,5 / 2;ad;0;0",
        "route,visitors,orders / ad -> seo,1,1 / ad,2,0",
        "path,converted,count / ad|seo,yes,1 / ad,no,2",
        "id,touch 1,touch 2,bought / 1,ad,seo,1 / 2,ad,,0 / 3,ad,,0",
    ],
)
def test_paths_end_in_their_outcome(read, text):
    assert probabilities(read(text)) == {
        ("ad", "seo"): F(1, 3),
        ("ad", "not converted"): F(2, 3),
        ("seo", "converted"): 1,
    }


def test_attribution():
    touches = mq.read(DATA / "touch_log_converted.csv", exact=True)
    assert touches.hitting_probability("converted") == F(2, 5)
    table = mq.read(DATA / "path_table.csv", exact=True)
    assert table.hitting_probability("converted") == F(1, 5)
    assert table.read_as.endswith("ignored: total_conversion_value")
    effects = table.removal_effects("converted")
    assert [effects[name] for name in ("radio", "flyer", "shop")] == [F(11, 20), F(11, 15), F(2, 5)]


def test_a_touch_after_a_conversion_begins_a_new_path(read):
    with pytest.warns(mq.MarkovqWarning, match="read as a new path"):
        chain = read("user,step,channel,converted / a,1,ad,1 / a,2,seo,0")
    assert probabilities(chain) == {("ad", "converted"): 1, ("seo", "not converted"): 1}


def test_a_conversion_may_have_a_row_of_its_own(read):
    with pytest.warns(mq.MarkovqWarning, match="its outcome alone"):
        chain = read("user,step,channel,converted / a,1,ad,0 / a,2,,1 / b,1,ad,0")
    assert probabilities(chain) == {("ad", "converted"): F(1, 2), ("ad", "not converted"): F(1, 2)}


def test_numbers_may_name_the_patients_the_waves_and_the_states(read):
    chain = read("patient,0,1,2 / 11,1,2,3 / 12,1,1,3")
    assert (chain.absorbing_states, chain.absorption_time().mean()) == ([3], 2)


def test_an_outcome_in_words_is_the_last_state(read):
    chain = read("user,step,channel,result / a,1,ad, / a,2,ad,paid / b,1,ad,left")
    assert chain.absorption_probabilities() == {"paid": F(1, 2), "left": F(1, 2)}


@pytest.mark.parametrize(
    "text",
    [
        (DATA / "gap_paths.csv").read_text(),
        "id,t1,t2,t3,t4 / 1,new,trial,,paid / 2,new,trial,left, / 3,new,,trial,paid",
        "id,state / 1,new / 1,trial / 1,left / 2,new / 2, / 2,trial / 2,paid",
        "id,from,to / 1,new,trial / 1,trial,left / 2,new,NA / 2,NA,trial / 2,trial,paid",
    ],
)
def test_moves_that_touch_a_gap_are_dropped_aloud(read, text):
    with pytest.warns(mq.MarkovqWarning, match="read as a gap"):
        chain = read(text)
    assert (chain.hitting_probability("paid"), chain.absorption_time().mean()) == (F(1, 2), 2)


def test_an_apostrophe_makes_na_a_state(read):
    assert probabilities(read("id,state / 1,EU / 1,'NA / 1,AS")) == {
        ("EU", "NA"): 1,
        ("NA", "AS"): 1,
    }


def test_uneven_gaps_are_announced_or_give_rates():
    path = DATA / "irregular_log.csv"
    with pytest.warns(mq.MarkovqWarning, match="uneven, from 182 to 1826 days.*--continuous"):
        assert mq.read(path).absorption_time().mean() == 2
    assert mq.read(path, continuous=False).absorption_time().mean() == 2
    assert mq.read(path, continuous=True).absorption_time().mean() == pytest.approx(1825.5)
    assert mq.read(path, True, continuous=True).absorption_time().mean() == F(3651, 2)


@pytest.mark.parametrize(
    "text",
    [
        "id,time,state / 1,0,a / 1,2,z / 2,10,a / 2,14,a",
        "id,date,time,state / 1,2024-01-01,6:00,a / 1,2024-01-02,18:00,z / "
        "2,2024-02-27,00:00,a / 2,2024-03-02,12:00,a",
        "id,year,month,state / 1,2023,12,a / 1,2024,2,z / 2,2024,1,a / 2,2024,5,a",
        "id,state,start,end / 1,a,0,2 / 1,z,2, / 2,a,0,4",
        "id,year,state / 1,2019/20,a / 1,2021/22,z / 2,2009-10,a / 2,2013-14,a",
        "id,state,duration / 1,a,2 / 1,z,0 / 2,a,4",
        "id,from,to,duration / 1,a,z,2 / 2,a,a,4",
        "id,month 0,month 2,month 4 / 1,a,z,z / 2,a,a,a",
    ],
)
def test_a_rate_is_the_moves_over_all_the_time_spent(read, text):
    chain = read(text, continuous=True)
    assert (chain.holding, chain.absorption_time().mean()) == ("exponential", 6)


def test_rates_from_the_times_of_moves(read):
    with pytest.warns(mq.MarkovqWarning, match="at time 0"):
        chain = mq.read(DATA / "event_log_from_to.csv", True, continuous=True)
    assert chain.absorption_time().mean() == F(9, 8) * F(4, 3) + F(2, 3)
    with pytest.raises(mq.MarkovqError, match="first move is unknown"):
        read("id,date,from,to / 1,2024-01-01,a,b / 1,2024-01-05,b,z", continuous=True)


def test_rates_need_dates_with_one_reading(read):
    with pytest.raises(mq.MarkovqError, match="time between the rows depends on which part"):
        read("id,date,state / 1,01/02/2023,a / 1,05/03/2024,z", continuous=True)


@pytest.mark.parametrize(
    "text",
    [
        (DATA / "second_order.csv").read_text(),
        "id,state / 1,ad / 1,site / 1,paid / 2,mail / 2,site / 2,left",
        "id,from,to / 1,ad,site / 2,mail,site / 1,site,paid / 2,site,left",
    ],
)
def test_a_higher_order_remembers_the_way(read, text):
    assert read(text).hitting_probability("paid", start="ad") == F(1, 2)
    assert read(text, order=2).hitting_probability("paid", start="ad") == 1


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ((DATA / "by_age.csv").read_text(), {}),
        (
            "to;from;prob;cycle / dead;well;100;3 / well;well;90;1 / dead;well;10;1 / "
            "well;well;70;2 / dead;well;30;2",
            {},
        ),
        ("time,from,to,p / 0,well,well,.9 / 1,well,well,.7 / 2,well,dead,1", None),
        ("year,from,to,p / 0,well,well,.9 / 1,well,well,.7 / 2,well,dead,1", {"exit": "dead"}),
        ("age,state,well,dead / 60,well,0.9,0.1 / 61,well,0.7,0.3 / 62,well,,1", {}),
        ("dead,well,state,age / 0.1,0.9,WELL,60 / 0.3,0.7,well,61 / 1,,well,62", {}),
        ("month,state,well,dead / Nov,well,0.9,0.1 / Dec,well,0.7,0.3 / Jan,well,,1", {}),
        (
            "k,from,to,n / 1,well,well,9 / 1,well,dead,1 / 2,well,well,7 / 2,well,dead,3 / "
            "3,well,dead,5",
            {"columns": {"period": "k"}},
        ),
    ],
)
def test_a_matrix_for_each_period(read, text, options):
    options = {"exit": "dead", "columns": {"period": "time"}} if options is None else options
    chain = read(text, **options)
    assert chain.absorption_time(start="well").mean() == F(253, 100)
    assert "for each period" in chain.read_as


def test_a_period_lasts_one_step_whatever_its_name(read):
    with pytest.warns(mq.MarkovqWarning, match="65 comes one step after 60"):
        read("age,from,to,p / 60,a,a,.9 / 60,a,z,.1 / 65,a,z,1")


def test_an_age_that_splits_no_matrix_stays_a_reward(read):
    assert read("from,to,p,age / a,z,.5,1 / a,z,.5,2").reward_names == ("age",)


def test_only_counts_and_paths_have_intervals(read):
    def interval(chain):
        return chain.interval(lambda resampled: resampled.hitting_probability("paid"), rng=1)

    for chain in (
        mq.read(DATA / "few_counts.csv"),
        read(",trial,paid,left / trial,0,3,7", normalize=True),
        read("path,count / trial > paid,3 / trial > left,7"),
    ):
        low, high = interval(chain)
        assert 0 <= low < 0.15 < 0.5 < high < 0.7
    with pytest.raises(mq.MarkovqError):
        interval(read(",trial,paid,left / trial,0,30,70"))


@settings(max_examples=25)
@given(
    st.lists(st.lists(st.sampled_from("abcd"), min_size=2, max_size=5), min_size=2, max_size=6),
    st.randoms(use_true_random=False),
    st.sampled_from(",;\t|"),
    st.integers(1, 2),
)
def test_every_layout_of_the_same_paths_gives_one_chain(tmp_path_factory, paths, rng, mark, order):
    numbered = list(enumerate(paths))
    layouts = {
        ("member", "wave", "stage"): [(i, t, s) for i, p in numbered for t, s in enumerate(p)],
        ("case id", "step", "from", "to"): [
            (i, t, *p[t : t + 2]) for i, p in numbered for t in range(len(p) - 1)
        ],
        ("id", "t1", "t2", "t3", "t4", "t5"): [(i, *p, *[""] * (5 - len(p))) for i, p in numbered],
        ("journey", "n"): [(" > ".join(path), 3) for path in paths],
    }
    expected = mq.Chain.from_sequences(paths, exact=True, order=order)
    file = tmp_path_factory.getbasetemp() / "layout.csv"
    for header, rows in layouts.items():
        columns = rng.sample(range(len(header)), len(header))
        table = [header, *rng.sample(rows, len(rows))]
        file.write_text("".join(mark.join(str(row[at]) for at in columns) + "\n" for row in table))
        with recorded_warnings():
            chain = mq.read(file, exact=True, order=order)
        assert (probabilities(chain), chain.start) == (probabilities(expected), expected.start)
