"""A rule that changes quality only in its form as a join would mislead every other method."""

from dataclasses import replace

import pytest

import markovq as mq


class Restated(mq.Rule):
    def __init__(self, leaf=lambda leaf: leaf, join=lambda join: join):
        self._leaf, self._join = leaf, join

    def swap_chance(self, run, a):
        return a

    def leaf(self, segment, leaf):
        return self._leaf(leaf)

    def join(self, fork, join):
        return self._join(join)


def of_three_fields(join):
    return mq.Join(join.a, join.pause, join.window, join.decay)


@pytest.mark.parametrize("scheme", ["doubling", "dynamic"])
@pytest.mark.parametrize(
    ("rule", "noise"),
    [
        (Restated(leaf=lambda leaf: replace(leaf, werner=0.5)), {}),
        (Restated(join=lambda join: replace(join, werner=0.7)), {}),
        (Restated(join=lambda join: replace(join, decay=(1, 1))), {}),
        (Restated(join=lambda join: replace(join, dephasing=(0.1, 0))), {}),
        (Restated(join=of_three_fields), {"swap_werner": 0.9}),
        (Restated(join=of_three_fields), {"dephasing_time": 50}),
    ],
)
def test_a_change_of_quality_in_a_join_is_refused(rule, noise, scheme):
    with pytest.raises(mq.MarkovqError, match="way of its own"):
        mq.Repeater(2, 0.5, 1, scheme, plugins=[rule], **noise).link_quality()


def test_a_new_join_may_leave_out_noise_that_the_model_lacks():
    r = mq.Repeater(3, 0.5, werner=0.9, coherence_time=50)
    restated = r.replace(plugins=[Restated(join=of_three_fields)])
    assert restated.link_quality().werner == pytest.approx(r.link_quality().werner)
