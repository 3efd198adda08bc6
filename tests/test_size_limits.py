import pytest

import markovq as mq
from markovq.size_limits import check_limit


def test_limits_nest_and_end_with_their_block():
    with mq.limits(states=10):
        with pytest.raises(KeyError), mq.limits(edges=1e3):
            assert (mq.current_limits().states, mq.current_limits().edges) == (10, 1000)
            raise KeyError
        assert mq.current_limits() == mq.Limits(states=10)
    assert mq.current_limits() == mq.Limits()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"state": 5}, "Did you mean 'states'"),
        ({"states": 0}, "states is 0"),
        ({"states": float("nan")}, "states is nan"),
        ({"states": "9"}, "states is '9'"),
    ],
)
def test_a_bad_limit(changes, message):
    with pytest.raises(mq.MarkovqError, match=message), mq.limits(**changes):
        pass


@pytest.mark.parametrize(
    ("size", "text"), [(11, "11"), (2**60, "1.2e.18"), (10**400, "over 1e300")]
)
def test_a_refusal_names_the_size_and_the_cure(size, text):
    with mq.limits(joins=10):
        check_limit("joins", 10, "It has {} joins")
        with pytest.raises(mq.TooLargeError, match=f"It has {text} joins; .* Do less. .*joins=N"):
            check_limit("joins", size, "It has {} joins", "Do less.")
