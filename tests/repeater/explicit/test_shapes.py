import pytest

import markovq as mq
from markovq.repeater.explicit.chains import eliminated_chain
from markovq.repeater.explicit.shapes import outcomes_by_shape
from markovq_plugins.dynamic import Dynamic
from tests.repeater.outsiders import Loss


def edges(chain):
    return {(u, v): p for u, v, p in chain.graph.edges(data="probability")}


@pytest.mark.parametrize("scheme", ["doubling", "sequential", "dynamic", "asap"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 1, "p": 0.3},
        {"segments": 5, "p": [0.3, 1, 1e-9, 0.5, 0.6], "a": [0.5, 1, 0.7, 0.2]},
        {"segments": 4, "p": 0.3, "a": 0.6, "cutoff_rule": "all"},
        {"segments": 3, "p": 0.3, "a": 0.6, "plugins": [Loss(0.1)]},
    ],
)
def test_sharing_the_swaps_gives_the_plain_chain(scheme, keywords):
    r = mq.Repeater(scheme=scheme, cutoff=3, **keywords)
    assert outcomes_by_shape(r.protocol) != r.protocol.outcomes
    plain = edges(r.chain().eliminate_zero_time())
    assert edges(eliminated_chain(r.protocol)) == pytest.approx(plain, rel=1e-12, abs=0)


def test_a_subclass_does_not_inherit_the_promise():
    class Fresh(Dynamic):
        name, max_age = "fresh", 1

        def moves(self, state):
            return [move for move in super().moves(state) if not move.runs[0][0].age]

    r = mq.Repeater(3, 0.4, 0.6, Fresh(), cutoff=2)
    assert r.waiting_time().mean() == pytest.approx(r.chain().absorption_time().mean())
