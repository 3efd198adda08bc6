import copy
import pickle
from dataclasses import replace

import pytest

import markovq as mq
from markovq.repeater.methods import choosing
from markovq.repeater.methods.table import METHODS
from markovq.repeater.methods.tree import method as tree
from tests.cli.running import json_of
from tests.repeater.outsiders import Loss


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"distill": 1, "werner": 0.9},
        {"cutoff": 3},
        {"cutoff": 3, "plugins": [Loss(0.1)]},
        {"cutoff": 3, "cutoff_rule": "wait", "deadline": 30},
        {"segments": 3, "p": 0.005, "cutoff": 300, "cc": True, "coherence_time": 50},
        {"scheme": "asap", "a": 1},
        {"scheme": "asap", "a": 1, "cutoff": 9, "cutoff_rule": "all"},
        {"scheme": "asap", "a": 1, "deadline": 30},
        {"scheme": "dynamic", "deadline": 30},
        {"scheme": "optimal"},
    ],
)
def test_the_result_of_every_method_can_be_sent_to_another_process(keywords):
    t = mq.Repeater(**{"segments": 4, "p": 0.1, "a": 0.5} | keywords).waiting_time()
    for twin in pickle.loads(pickle.dumps(t)), copy.deepcopy(t):
        assert (twin.mean(), twin.cdf(500)) == pytest.approx((t.mean(), t.cdf(500)), rel=1e-9)


def reasons(r, **keywords):
    return {row["method"]: row["why_not"] for row in r.methods(**keywords)}


@pytest.mark.parametrize(
    ("keywords", "serving"),
    [
        ({}, {"tree", "chain"}),
        ({"a": 1}, {"tree", "sure_swaps", "chain"}),
        ({"a": 1, "scheme": "asap", "deadline": 9}, {"sure_swaps", "chain"}),
        ({"cutoff": 3}, {"ages", "chain"}),
        ({"cutoff": 30, "p": 0.03}, {"rescaled", "ages", "chain"}),
        ({"cutoff": 30, "plugins": [Loss(0.1)]}, {"ages", "chain"}),
        ({"scheme": "optimal"}, {"chain"}),
    ],
)
def test_the_methods_that_serve_agree_and_the_others_refuse_with_their_reason(keywords, serving):
    r = mq.Repeater(**{"segments": 3, "p": 0.2, "a": 0.5} | keywords)
    rows = [row for row in r.methods() if row["method"] in choosing.NAMES]
    assert {row["method"] for row in rows if row["serves"]} == serving
    for name, serves, why_not in (row.values() for row in rows):
        if serves:
            assert r.waiting_time(method=name).mean() == pytest.approx(r.waiting_time().mean())
        elif why_not != "the cutoff is too short":  # rescaling then takes the repeater's own clock
            with pytest.raises(mq.MarkovqError, match="leave `method` out") as caught:
                r.waiting_time(method=name)
            assert why_not in str(caught.value)


@pytest.mark.parametrize("scheme", ["doubling", "dynamic", "optimal"])
def test_a_model_far_too_large_is_explained_without_being_solved(scheme):
    found = reasons(mq.Repeater(10**6, 0.1, 0.5, scheme, cutoff=1000))
    assert list(found) == [method.name for method in METHODS]
    assert all(found[name] for name in choosing.NAMES[1:])
    assert "the limit is" in found["chain"]


def test_a_reason_names_the_rule():
    found = reasons(mq.Repeater(4, 0.1, cutoff=30, plugins=[Loss(0.1)]))
    assert all(
        "Loss" in found[name] for name in ("tree", "sure_swaps", "rescaled", "event_sampler")
    )


def test_quality_has_its_own_reasons_and_names_its_method():
    r = mq.Repeater(4, 0.1, coherence_time=100)
    assert reasons(r)["sure_swaps"] is None
    assert reasons(r, quality=True)["sure_swaps"] == "a tree's links wait for their swaps"
    assert r.link_quality().method == "tree engine"
    assert r.replace(scheme="asap").link_quality().method == "sure swaps"


def test_the_command():
    rows = json_of("methods -n 100 -p 0.1 -a 0.5 --cutoff 20 --json")["methods"]
    assert rows == mq.Repeater(100, 0.1, 0.5, cutoff=20).methods()


@pytest.fixture
def rough_engine(monkeypatch):
    """Make the tree engine state an error of our choice."""
    exact = tree.prepare.delivery

    def stating(error):
        monkeypatch.setattr(tree.prepare, "delivery", lambda x: replace(exact(x), error=error))

    return stating


def test_one_policy_falls_back_then_warns_then_refuses(rough_engine):
    small, large = ({"segments": n, "p": 0.3, "coherence_time": 1e4} for n in (3, 64))
    rough_engine(1e-8)
    assert mq.Repeater(**small).link_quality().method == "full chain"
    assert mq.Repeater(**large).link_quality().error == 1e-8
    rough_engine(1e-5)
    assert mq.delivery_of(mq.Repeater(**large), quiet=True).error == 1e-5
    with pytest.warns(mq.MarkovqWarning, match="tree engine gives the link quality only to"):
        mq.Repeater(**large).link_quality()
    rough_engine(1e-2)
    with pytest.raises(mq.AccuracyError, match=r"an error of 1\.0e-02"):
        mq.delivery_of(mq.Repeater(**large), quiet=True)


def test_only_trees_serve_the_distillation_of_links_that_decay():
    found = reasons(mq.Repeater(2, 0.5, distill=1, werner=0.9, coherence_time=9))
    assert {name for name in found if not found[name]} == {"tree", "tree_sampler"}
