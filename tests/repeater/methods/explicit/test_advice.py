"""A refusal names only what would work for that very model."""

import re

import pytest

import markovq as mq
from markovq.repeater.methods.explicit.counting.advice import instead_of
from tests.repeater.outsiders import Loss

LARGE = {"segments": 40, "p": 0.3, "a": 0.9}


@pytest.mark.parametrize(
    ("keywords", "related"),
    [
        ({"cutoff": 50}, [{"cutoff_rule": "wait"}]),
        ({"scheme": "dynamic", "cc": True}, [{"scheme": "doubling"}]),
        (
            {"scheme": "asap", "a": 1, "cutoff": 50},
            [{"cutoff_rule": "all"}, {"scheme": "doubling", "cutoff_rule": "wait"}],
        ),
        ({"scheme": "asap", "reuse": True, "cutoff": 5}, []),
        ({"memories": 2}, []),
        ({"cutoff": 50, "plugins": [Loss(0.1)]}, []),
    ],
)
def test_each_related_model_in_a_refusal_is_solved(keywords, related):
    r = mq.Repeater(**LARGE | keywords)
    with pytest.raises(mq.TooLargeError, match="Simulate it") as caught:
        r.waiting_time()
    offer = re.search(r"solved at any size: (.*?)\. ", str(caught.value))
    offers = offer[1].split(", or ") if offer else []
    assert [dict(re.findall(r"(\w+)='(\w+)'", text)) for text in offers] == related
    for changes in related:
        assert r.replace(**changes).waiting_time().mean() > 1


def test_a_tree_is_told_that_it_needs_no_chain():
    with pytest.raises(mq.TooLargeError, match="needs no chain"):
        mq.Repeater(**LARGE).chain()


def test_only_a_model_with_a_cutoff_is_told_to_shorten_it():
    assert "shorter cutoff" in instead_of(mq.Repeater(**LARGE, cutoff=9).protocol)
    assert "shorter cutoff" not in instead_of(mq.Repeater(**LARGE, scheme="asap").protocol)
