import pytest

import markovq as mq
from markovq.repeater.methods.explicit.counting import least_size
from tests.repeater.methods import full_chain
from tests.repeater.methods.explicit.long_cutoffs import LONG_CUTOFFS


def by_full_chain(keywords):
    """Return the mean, the standard deviation and, if links decay, the Werner parameter."""
    r = mq.Repeater(**keywords)
    t, noise = full_chain.waiting_time(r.protocol), r.model.noise
    if not noise.decays:
        return t.mean(), t.std(), None
    (decay,) = full_chain.mean_decays(r.protocol, [noise.depolarising])
    return t.mean(), t.std(), noise.undecayed(r.segments) * decay


def states(keywords):
    return least_size(mq.Repeater(**keywords).protocol).states


@pytest.mark.parametrize("case", [case for case in LONG_CUTOFFS if states(case[0]) < 150_000])
def test_reference(case):
    assert by_full_chain(case[0]) == pytest.approx(case[1:], rel=1e-9)
