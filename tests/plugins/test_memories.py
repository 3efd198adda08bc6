import pytest

import markovq as mq
from tests.reference import MULTIPLEXED


@pytest.mark.parametrize(("keywords", "mean", "std"), MULTIPLEXED)
def test_reference(keywords, mean, std):
    t = mq.Repeater(**keywords).waiting_time()
    assert (t.mean(), t.std()) == pytest.approx((mean, std), rel=1e-9)


def test_more_slots_than_a_binomial_coefficient_can_count_in_floats():
    t = mq.Repeater(1, 1e-4, memories=1500).waiting_time()
    assert t.mean() == pytest.approx(1 / (1 - (1 - 1e-4) ** 1500), rel=1e-11)


def test_absurdly_many_slots_are_refused():
    with pytest.raises(mq.TooLargeError):
        mq.Repeater(2, 0.1, memories=10**9).waiting_time()
