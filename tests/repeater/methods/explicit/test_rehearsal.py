"""Sizes estimated from fewer segments, and from random walks."""

from itertools import islice

import pytest

import markovq as mq
from markovq.repeater.methods.explicit.chains import eliminated_chain
from markovq.repeater.methods.explicit.counting.rehearsal import estimates, steep_estimates
from markovq.repeater.methods.explicit.counting.sightings import Stored, forecasts
from tests.repeater.methods import full_chain
from tests.repeater.outsiders import Crosstalk, DeadTime, Loss, SlowSwap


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


TIMES = {"attempt_time": 5, "travel_time": 5, "gate_time": 1, "signals": "every"}


@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 6, "plugins": [Loss(0.1)]},
        {"segments": 4, "plugins": [DeadTime(2)]},
        {"segments": 4, "scheme": "dynamic", **TIMES},
        {"segments": 3, "plugins": [SlowSwap(2)], "cutoff": 25},
        {"segments": 2, "plugins": [Loss(0.1)], "deadline": 500},
    ],
)
def test_a_forecast_stays_near_or_below_the_true_size(keywords):
    protocol = mq.Repeater(p=0.2, a=0.5, **keywords).protocol
    chain = eliminated_chain(protocol)
    found = [*islice(forecasts(protocol, Stored()), 3), *steep_estimates(protocol, Stored())]
    assert len(chain) / 5 < max(size.states for size in found) < 1.5 * len(chain)
    assert max(size.edges for size in found) < 1.5 * len(chain.edges.source)


@pytest.mark.parametrize(
    ("keywords", "question"),
    [
        ({"segments": 16, "plugins": [Crosstalk(0.1)]}, "waiting_time"),
        ({"segments": 16, "plugins": [SlowSwap(2)]}, "chain"),
        ({"segments": 14, "plugins": [Crosstalk(0.1)]}, "link_quality"),
    ],
)
def test_an_outsiders_rule_is_refused_with_the_call_that_simulates_it(keywords, question):
    with pytest.raises(mq.TooLargeError, match=r"Judging by .*`r.estimate\(1000\)`"):
        getattr(mq.Repeater(p=0.1, a=0.9, **keywords), question)()
