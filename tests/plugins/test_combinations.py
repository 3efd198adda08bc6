"""The bundled plugins together, against a plain simulation that shares no code with them."""

import pytest

import markovq as mq
from tests.plain_repeater import PlainRepeater, agrees
from tests.repeater.outsiders import Loss

MODELS = [
    {"segments": 5, "cc": True},
    {"segments": 5, "cc": True, "cutoff": [1, 2, 4], "cutoff_rule": "wait"},
    {"segments": 4, "cutoff": 3},
    {"segments": 4, "scheme": "dynamic", "cc": True},
    {"segments": 4, "scheme": "asap", "cc": True, "cutoff": 3, "cutoff_rule": "all"},
    {"segments": 4, "scheme": "asap", "cutoff": 3, "reuse": True},
    {"segments": 4, "scheme": "dynamic", "cutoff": 2, "cutoff_rule": "all", "reuse": True},
    {"segments": 5, "cutoff": 2, "reuse": True},
    {"segments": 1, "memories": 3},
    {"segments": 2, "memories": 4},
    {"segments": 3, "memories": 2, "cc": True},
    {"segments": 3, "memories": 2, "scheme": "dynamic"},
    {"segments": 3, "memories": 2, "scheme": "dynamic", "cutoff": 2},
    {"segments": 3, "scheme": "dynamic", "loss": 0.2},
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_waiting_time_and_quality(model):
    n = model["segments"]
    keywords = model | {
        "p": [0.5, 0.3, 0.6, 0.45, 0.7][:n],
        "a": [0.8, 0.6, 0.9, 0.7][: n - 1],
        "werner": [0.99, 0.97, 0.98, 0.96, 1][:n],
        "coherence_time": [10, 5, 30, 8, 20, 6][: n + 1],
    }
    times, werners = PlainRepeater(**keywords).sample(3000)
    plugins = [Loss(keywords.pop("loss"))] if "loss" in keywords else []
    r = mq.Repeater(**keywords, plugins=plugins)
    assert agrees(times, r.waiting_time().mean())
    assert agrees(werners, r.link_quality().werner)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"cutoff": -1}, "cutoff is -1"),
        ({"cutoff": 1.5}, "whole number"),
        ({"cutoff": [1, 2]}, "needs cutoff_rule='wait'"),
        ({"cutoff": [1, 2, 3], "cutoff_rule": "wait"}, "a list of 2"),
        ({"cutoff": 1, "cutoff_rule": "wiat"}, "Did you mean 'wait'"),
        ({"cutoff": 1, "cutoff_rule": "wait", "scheme": "asap"}, "needs a swap tree"),
        ({"reuse": True}, "needs a cutoff"),
        ({"reuse": True, "cutoff": 1, "cc": True}, "not defined together with cc"),
        ({"reuse": True, "cutoff": 1, "cutoff_rule": "wait"}, "not defined with"),
        ({"memories": 0}, "memories is 0"),
        ({"memories": 2, "scheme": "asap"}, "not defined with scheme='asap'"),
        ({"memories": 2, "cutoff": 1, "reuse": True}, "not defined with reuse"),
        ({"memories": 2, "cutoff": 1, "cutoff_rule": "wait"}, "not defined with cutoff_rule"),
        ({"simultaneous": True}, "belongs to scheme='optimal'"),
        ({"werner": 1.2}, "werner is 1.2"),
        ({"coherence_time": 0}, "coherence_time is 0"),
        ({"coherence_time": [1, 2, 3, 4]}, "a list of 5: one per node"),
    ],
)
def test_what_is_not_defined_is_refused_at_once(keywords, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(4, 0.3, 0.5, **keywords)
