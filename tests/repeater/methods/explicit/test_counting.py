import pytest

import markovq as mq
from markovq.repeater.methods.ages.age_chain import age_chain
from markovq.repeater.methods.explicit import chains
from markovq.repeater.methods.explicit.counting import least_size
from tests.repeater.methods import full_chain
from tests.repeater.outsiders import Loss

SCHEMES = ["doubling", "sequential", "dynamic", "asap"]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("segments", "cutoff"), [(2, 9), (5, 4), (4, None), (3, 0)])
def test_a_plain_model_is_counted_exactly(scheme, segments, cutoff):
    protocol = mq.Repeater(segments, 0.3, 0.6, scheme, cutoff=cutoff).protocol
    states = len(chains.eliminated_chain(protocol))
    assert least_size(protocol).states + 1 == states  # the delivered one
    assert not cutoff or full_chain.size(protocol).states == states


@pytest.mark.parametrize("scheme", ["doubling", "dynamic"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"cc": True},
        {"cc": True, "cutoff_rule": "all"},
        {"reuse": True},
        {"deadline": 3},
        {"p": [0.3, 1, 1, 0.3, 0.3]},
        {"plugins": [Loss(0.1)]},
        {"plugins": [Loss(1)]},
        {"segments": 3, "memories": 2, "cc": True},
    ],
)
def test_a_chain_that_just_fits_is_not_refused(scheme, keywords):
    r = mq.Repeater(**{"segments": 5, "p": 0.3, "scheme": scheme, "cutoff": 5} | keywords)
    graph = age_chain(r.replace(a=0.5).protocol, {}).graph
    assert full_chain.size(r.replace(a=0.5).protocol).states >= graph.size
    outcomes = sum(r.protocol.fan_out(graph.state(i)[1]) for i in range(graph.size))
    # The search through a step's swaps counts as states too, and takes a few hundred.
    with mq.limits(states=max(graph.size, 1024), edges=outcomes + len(graph.edges.target)):
        assert age_chain(r.replace(a=0.6).protocol, {}).graph.size == graph.size
    with mq.limits(states=graph.size - 1), pytest.raises(mq.TooLargeError):
        age_chain(r.replace(a=0.7).protocol, {})


@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 4, "cutoff": 10**9},
        {"segments": 4, "cutoff": 500, "plugins": [Loss(0.01)]},
        {"segments": 4, "cutoff": 100, "memories": 3, "scheme": "dynamic"},
        {"segments": 12, "cutoff": 10, "scheme": "asap", "cc": True},
        {"segments": 18, "cutoff": 2},
    ],
)
def test_a_chain_too_large_is_refused_before_any_state_is_found(keywords, monkeypatch):
    monkeypatch.setattr("markovq.repeater.methods.ages.age_chain.AgeGraph", None)
    monkeypatch.setattr(chains, "explore", None)
    r = mq.Repeater(p=0.1, a=0.5, **keywords)
    for question in r.chain, r.lumped_chain, lambda: full_chain.waiting_time(r.protocol):
        with pytest.raises(mq.TooLargeError, match=r"Simulate it.*shorter cutoff"):
            question()
