"""Sizes estimated from fewer segments."""

import pytest

import markovq as mq
from markovq.repeater.methods.explicit.counting.rehearsal import estimates
from tests.repeater.methods import full_chain


@pytest.mark.parametrize(
    "keywords",
    [
        {"scheme": "asap"},
        {"scheme": "dynamic", "cc": True},
        {"scheme": "dynamic", "reuse": True},
        {"scheme": "sequential", "cc": True, "cutoff_rule": "all"},
    ],
)
def test_an_estimate_stays_below_the_true_size(keywords):
    protocol = mq.Repeater(7, 0.2, 0.5, cutoff=3, **keywords).protocol
    true = full_chain.size(protocol)
    found = list(estimates(protocol, full_chain.size))
    assert all(x.states <= true.states and x.edges <= true.edges for x in found)
    assert found[-1].states > true.states / 4


def test_a_chain_that_counting_lets_pass_is_refused_by_its_estimate():
    with pytest.raises(mq.TooLargeError, match="Judging by fewer segments"):
        mq.Repeater(16, 0.1, 0.5, "asap").waiting_time()
