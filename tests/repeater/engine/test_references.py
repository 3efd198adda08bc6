import json
from pathlib import Path

import pytest

import markovq as mq
from markovq.repeater import engine

CASES = json.loads(Path(__file__).with_name("references.json").read_text())


def name(case):
    return "-".join(map(str, case["repeater"].values()))[:50]


@pytest.mark.parametrize("case", CASES["large"], ids=name)
def test_large_repeaters(case):
    t = mq.Repeater(**case["repeater"]).waiting_time(method="tree")
    assert t.mean() == pytest.approx(case["mean"], rel=1e-9)
    assert t.std() == pytest.approx(case["std"], rel=1e-9)
    assert t.method.startswith("tree") and t.error < 1e-11
    for k, value in case.get("sf", {}).items():
        assert t.sf(int(k)) == pytest.approx(value, abs=1e-12)
    for q, value in case.get("ppf", {}).items():
        assert t.ppf(float(q)) == value


@pytest.mark.parametrize("case", CASES["link_quality"], ids=name)
def test_link_quality(case):
    tree = mq.Repeater(**case["repeater"]).protocol.subtree()
    assert engine.mean_and_werner(tree) == pytest.approx((case["mean"], case["werner"]), rel=1e-8)
