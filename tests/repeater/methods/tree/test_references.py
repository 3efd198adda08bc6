import pytest

import markovq as mq
from markovq.repeater.methods import tree as engine
from tests.reference import LARGE_TREES, QUALITY
from tests.repeater.methods.tree.trees import tree_of

QUALITY_OF_TREES = [
    case[:3] for case in QUALITY if case[0].get("scheme") not in ("dynamic", "asap")
]


def names(cases):
    return ["-".join(map(str, keywords.values()))[:50] for keywords, *_ in cases]


@pytest.mark.parametrize(
    ("keywords", "mean", "std", "sf", "ppf"), LARGE_TREES, ids=names(LARGE_TREES)
)
def test_large_repeaters(keywords, mean, std, sf, ppf):
    t = mq.Repeater(**keywords).waiting_time()
    assert (t.mean(), t.std()) == pytest.approx((mean, std), rel=1e-9)
    assert t.method == "tree engine" and t.error < 1e-11
    assert t.sf(list(sf)) == pytest.approx(list(sf.values()), abs=1e-12)
    assert t.ppf(list(ppf)).tolist() == list(ppf.values())


@pytest.mark.parametrize(
    ("keywords", "mean", "werner"), QUALITY_OF_TREES, ids=names(QUALITY_OF_TREES)
)
def test_link_quality(keywords, mean, werner):
    assert engine.mean_and_werner(tree_of(**keywords)) == pytest.approx((mean, werner), rel=1e-8)
