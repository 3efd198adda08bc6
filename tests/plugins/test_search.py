"""The search for the best protocol."""

import json
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.tree import many_trees
from markovq_plugins.search import strategies
from tests.cli.running import json_of

best_protocol = import_module(
    "markovq_plugins.search.best_protocol"
)  # the package has a function of that name
CASES = json.loads(Path(__file__).with_name("search_reference.json").read_text())["cases"]
QUICK = [
    x
    for x in CASES
    if strategies.count_of_candidates(x["repeater"]["segments"], x["max_distill"]) < 700
]
NOISY = {"werner": 0.93, "coherence_time": 3000, "dephasing_time": 2000}


@pytest.mark.parametrize("case", QUICK)
def test_reference_values(case):
    r = mq.Repeater(**case["repeater"])
    best = r.best_protocol(case["max_distill"])
    assert best.optimum == "global"
    for name in {"mean", "secret_key_rate"} & case.keys():
        assert getattr(best, name) == pytest.approx(case[name], rel=1e-8)
    assert best.secret_key_rate >= case.get("at_least", 0) * (1 - 1e-8)
    assert json.loads(json.dumps(best.scheme)) == case.get("scheme") or "scheme" not in case


def key_rate(r, plan):
    return r.replace(scheme=plan.scheme(), distill=plan.distill()).link_quality().secret_key_rate


@settings(max_examples=8)
@given(
    st.sampled_from([{}, {"cc": True}, {"deadline": 150}, {"cutoff": 30, "cutoff_rule": "wait"}]),
    st.sampled_from([{}, {"distill_rule": "dejmps"}, {"distill_cutoff": 9}]),
    st.lists(st.sampled_from(strategies.all_candidates(2, 1)), min_size=2, max_size=2),
)
def test_no_protocol_of_its_space_is_better(timing, distillation, plans):
    r = mq.Repeater(2, [0.3, 0.2], 0.9, distill=1, **NOISY, **timing, **distillation)
    best = r.best_protocol(max_distill=1)
    for one in (best, *best.runners_up[-1:]):
        again = r.replace(scheme=one.scheme, distill=one.distill)
        assert again.link_quality().secret_key_rate == pytest.approx(one.secret_key_rate, rel=1e-8)
        assert again.waiting_time().mean() == pytest.approx(one.mean, rel=1e-8)
    assert all(key_rate(r, plan) <= best.secret_key_rate * (1 + 1e-9) for plan in plans)
    rates = [x.secret_key_rate for x in (best, *best.runners_up)]
    assert rates == sorted(rates, reverse=True)


@settings(max_examples=5)
@given(st.lists(st.sampled_from(strategies.all_candidates(4, 1)), min_size=8, max_size=8))
def test_nor_is_any_other_tree(plans):
    r = mq.Repeater(4, (0.01, 0.03, 0.005, 0.02), 0.8, werner=0.95, coherence_time=10**6)
    assert max(key_rate(r, plan) for plan in plans) <= best_key_rate(**r.arguments) * (1 + 1e-9)


@cache
def best_key_rate(**keywords):
    return mq.Repeater(**keywords).best_protocol(max_distill=1).secret_key_rate


@pytest.mark.parametrize("p", [0.1, [0.1, 0.3, 0.05, 0.2]])
@pytest.mark.parametrize("min_fidelity", [None, 0.9])
def test_the_heuristic_finds_what_trying_all_does(p, min_fidelity, monkeypatch):
    r = mq.Repeater(4, p, 0.8, werner=0.95, coherence_time=50_000)
    exhaustive = r.best_protocol(1, min_fidelity)
    monkeypatch.setattr(best_protocol, "_ALL", 0)
    monkeypatch.setattr(best_protocol, "_WIDEST", 4)
    heuristic = r.best_protocol(1, min_fidelity)
    assert (exhaustive.optimum, heuristic.optimum) == ("global", "local")
    assert heuristic.mean == pytest.approx(exhaustive.mean, rel=1e-9)
    assert heuristic.fidelity >= (min_fidelity or 0)


def test_workers_give_the_same(monkeypatch):
    r = mq.Repeater(3, [0.3, 0.2, 0.5], 0.8, **NOISY)
    alone = r.best_protocol(1)
    monkeypatch.setattr(many_trees, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(many_trees, "usable_cores", lambda: 2)
    assert r.best_protocol(1) == alone


def test_a_shared_option_goes_to_the_result_that_is_asked_for():
    line = "solve -n 2 -p 0.2 --werner 0.95 --coherence-time 900 --min-fidelity 0.9 --json"
    assert {"best_cutoff", "best_protocol"} & json_of(line)["results"].keys() == {"best_cutoff"}
    for flag in ("--best-protocol", "--max-distill 1"):
        assert {"best_cutoff", "best_protocol"} & json_of(f"{line} {flag}")["results"].keys() == {
            "best_protocol"
        }


@pytest.mark.parametrize(
    ("keywords", "asked", "message"),
    [
        ({"werner": 0.7}, {}, r"any secret key. The best fidelity found is 0\.50725"),
        ({"werner": 0.9}, {"min_fidelity": 0.99}, "a fidelity of 0.99.*max_distill=1"),
        ({"cutoff": [3, 4], "cutoff_rule": "wait"}, {}, "cutoff is a list.*give one number"),
        ({"cutoff": 3}, {}, "cutoff_rule='wait'"),
        ({"memories": 2}, {}, "keep subtrees independent"),
        ({}, {"max_distill": -1}, "0 or more"),
        ({"segments": 10**6}, {}, "the limit is 5,000"),
    ],
)
def test_refusals(keywords, asked, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(**{"segments": 3, "p": 0.3} | keywords).best_protocol(**asked)
