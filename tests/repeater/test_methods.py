import copy
import pickle

import pytest

import markovq as mq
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
