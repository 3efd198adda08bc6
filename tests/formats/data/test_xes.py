import pytest

import markovq as mq
from tests.formats.helpers import probabilities

TOP = """<?xml version="1.0" encoding="UTF-8" ?>
<!-- <graphml> is only mentioned here. -->
<log xes.version="1849-2016" xmlns="http://www.xes-standard.org/">
<global scope="event"><string key="concept:name" value="__INVALID__"/></global>
<string key="concept:name" value="the log"/>
"""


def event(name, day=1, more=""):
    stamp = f'<date key="time:timestamp" value="2025-01-{day:02}T10:00:00.000+02:00"/>'
    return f'<event>{stamp}<string key="concept:name" value="{name}"/>{more}</event>\n'


def log(*traces):
    return TOP + "".join(f"<trace>{''.join(trace)}</trace>" for trace in traces) + "</log>"


def test_traces_stay_apart_without_a_name_or_with_the_same_one(saved):
    name = '<string key="concept:name" value="case"/>'
    traces = [[event("a"), event("z")], [name, event("a"), event("z")], [], [event("z"), name]]
    assert probabilities(mq.read(saved(log(*traces), "log.xml"))) == {("a", "z"): 1}


def test_nested_attributes_are_passed_over(saved):
    inner = '<list key="items"><values><string key="concept:name" value="screw"/></values></list>'
    text = log([event("R&amp;D", more=inner), event("z")])
    assert mq.read(saved(text, "log.xes")).states == ["R&D", "z"]


def test_times_give_rates_per_day(saved):
    text = log([event("a", 1), event("z", 4)], [event("a", 2), event("z", 4)])
    assert mq.read(saved(text, "log.xes"), continuous=True).absorption_time().mean() == 2.5


def test_any_attribute_may_hold_the_states(saved, refusal):
    desks = [event("a", more=f'<string key="org:resource" value="desk {at}"/>') for at in (1, 2)]
    chain = mq.read(saved(log(desks), "log.xes"), columns={"state": "org:resource"})
    assert chain.states == ["desk 1", "desk 2"]
    assert "'org:resource'" in refusal(log(desks), "log.xes", columns={"state": "resource"})


def test_events_out_of_order_are_announced(saved):
    path = saved(log([event("b", 2), event("a", 1)]), "log.xes")
    with pytest.warns(mq.MarkovqWarning, match="line 7: this event is earlier"):
        assert probabilities(mq.read(path)) == {("b", "a"): 1}
    assert probabilities(mq.read(path, columns={"time": "time:timestamp"})) == {("a", "b"): 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE log [<!ENTITY a "aa">]><log/>', "entities are not read"),
        (log([event("a"), event("b")])[:-9], "cut short"),
        (log([]), "no trace with an event"),
    ],
)
def test_faults_are_named(refusal, text, message):
    assert message in refusal(text, "log.xes")


def test_cases_that_just_end_are_offered_an_exit(saved):
    path = saved(log(*[[event("a"), event("b"), event("a")]] * 4), "log.xes")
    with pytest.raises(mq.MarkovqError) as refusal:
        mq.read(path)
    assert refusal.value.readings[0] == {"exit": "END"}
    assert mq.read(path, exit="END").absorption_time().mean() == pytest.approx(3)
