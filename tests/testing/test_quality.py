"""The kit on rules that change quality: the right ones pass, and planted mistakes are caught."""

import json
import random
import re
from dataclasses import replace

import pytest

import markovq as mq
from tests.repeater.methods.explicit.test_bell_chain import SWAP, after_swap, comparing, rule
from tests.repeater.outsiders import Crosstalk


def restated(werner):
    return rule(
        swapped=lambda _, *given: after_swap(*given),
        join=lambda _, fork, join: replace(join, werner=werner * join.werner),
    )


@pytest.mark.parametrize("own", [Crosstalk(0.05), comparing("act"), restated(0.8)])
def test_right_rules_pass(own):
    assert len(mq.testing.check_plugin(own, segments=2).passed) > 8


def each(change):
    return lambda _, state: [mq.Draw.surely(change(link)) for link in state.links]


def degrading_and_operating(_, state):
    for a, b in state.adjacent():
        yield mq.Draw.surely(mq.Degrade(a, 0.5))
        yield mq.Draw.operating(SWAP, a, b, a._replace(right=b.right))


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (rule(end=each(lambda x: mq.Degrade(x, random.random()))), "must be pure"),
        (rule(end=each(lambda x: mq.Degrade(x, 1.01))), "from 0 to 1"),
        (rule(end=each(lambda x: mq.Degrade(x._replace(right=5)))), "not in the state"),
        (rule(end=each(lambda x: mq.Degrade(x, 0.9**x.age))), "max_age"),
        (rule(end=each(lambda x: mq.Degrade(x, 0.9**x.age)), max_age=1), "age beyond 1"),
        (rule(end=degrading_and_operating, allows=lambda *_: False), "other order"),
        (restated(0.81), "tree engine gives the x"),
    ],
)
def test_a_planted_mistake_is_caught(own, message):
    with pytest.raises(mq.PluginError, match=message) as raised:
        mq.testing.check_plugin(own, segments=2)
    assert "Own of the plugin" in str(raised.value)


def test_a_degrade_that_is_thrown_away_is_reported():
    def generated(_, state):
        for link in state.links:
            mq.Degrade(link, 0.5)(state)
        return state

    with pytest.warns(mq.MarkovqWarning, match="changed nothing"):
        mq.testing.check_plugin(rule(generated=generated), segments=1)


def test_a_failure_names_a_model_that_reproduces_it():
    own = rule(
        swapped=lambda _, *given: after_swap(*given),
        join=lambda _, fork, join: replace(join, werner=0.8),  # drops the swap's own noise
    )
    with pytest.raises(mq.PluginError) as raised:
        mq.testing.check_plugin(own, segments=2)
    found, model = re.search(r"the x (\S+) .*\(With (.*)\.\)", str(raised.value)).groups()
    keywords = {name: json.loads(value) for name, value in re.findall(r"(\w+)=([^,]+)", model)}
    link = mq.mean_delivery(mq.Repeater(**keywords, plugins=[own]))[1]
    assert link.x == pytest.approx(float(found), rel=1e-7)


@pytest.mark.parametrize(
    ("method", "cure"),
    [
        ({"end": lambda _, s: [mq.Degrade(x, 0.5) for x in s.links]}, "mq.Draw.surely"),
        ({"end": lambda _, s: mq.Degrade(s.links[0], 0.5) if s.links else None}, "mq.Draw.surely"),
        ({"act": lambda _, s: mq.Degrade(s.links[0], 0.5) if s.links else None}, "mq.Draw.surely"),
        ({"swapped": lambda _, s, run, ok: mq.Degrade(run[0], 0.5)}, r"change\(state\)"),
        ({"merged": lambda _, run, link: mq.Degrade(link, 0.5)}, "in `swapped`"),
    ],
)
def test_a_bare_change_is_shown_as_cut_short_and_with_its_cure(method, cure):
    with pytest.raises(mq.PluginError, match=rf"Degrade\(.* \.\.\., not a .*{cure}"):
        mq.testing.check_plugin(rule(**method), segments=2)
