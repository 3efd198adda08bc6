import math
import pickle

import pytest

import markovq as mq


def test_fields_of_physical_time_show_only_when_set():
    assert repr(mq.Leaf(0.5)) == "Leaf(p=0.5, werner=1.0)"
    assert repr(mq.Leaf(0.5, attempt_time=3)) == "Leaf(p=0.5, werner=1.0, attempt_time=3)"
    assert repr(mq.Join(1)).endswith("operation=Operation(swap))")
    assert repr(mq.Join(1, news=2)).endswith("operation=Operation(swap), news=2)")


def test_a_pickle_without_those_fields_has_their_defaults():
    old = mq.Leaf(0.5)
    for name in "attempt_time", "decay", "dephasing":
        del vars(old)[name]
    assert pickle.loads(pickle.dumps(old)) == mq.Leaf(0.5)


def test_dephasing_leaves_z():
    expected = pytest.approx((1, 0.1, 0.1, 0.4))
    assert mq.Leaf(1, 0.8, decay=math.log(2), dephasing=math.log(4)).factors == expected
    news = {"news_decay": math.log(2), "news_dephasing": math.log(4)}
    assert mq.Join(1, werner=0.8, **news).factors == expected
