import pytest

import markovq as mq


def test_named_trees():
    assert mq.Repeater(5, 0.5).swap_tree() == (((0, 1), 2), (3, 4))
    assert mq.Repeater(4, 0.5, scheme="sequential").swap_tree() == (((0, 1), 2), 3)
    assert mq.Repeater(1, 0.5).swap_tree() == 0


def test_a_pair_may_be_a_list_and_in_either_order():
    assert mq.Repeater(4, 0.5, scheme=[[3, [1, 2]], 0]).swap_tree() == (0, ((1, 2), 3))


def test_a_deep_tree_needs_no_recursion():
    tree = 0
    for segment in range(1, 3000):
        tree = (tree, segment)
    assert mq.Repeater(3000, 0.5, scheme=tree).model.tree.height == 2999


@pytest.mark.parametrize(
    ("tree", "problem"),
    [
        (((0, 1), 3), "skips segment 2"),
        (((0, 2), (1, 3)), "skips segment"),
        (((0, 1), (1, 3)), "segment 1 appears twice"),
        (((1, 2), (3, 4)), "segment 4 does not exist"),
        ((0, 1, (2, 3)), "is not a pair"),
        (((0, 1.0), (2, 3)), "1.0 is not a segment number"),
    ],
)
def test_bad_trees(tree, problem):
    with pytest.raises(mq.MarkovqError, match=problem):
        mq.Repeater(4, 0.5, scheme=tree)


def test_too_many_joins_are_refused():
    with pytest.raises(mq.TooLargeError, match="joins"):
        mq.Repeater(10**9, 0.5, scheme="sequential")
    with mq.limits(joins=5), pytest.raises(mq.TooLargeError, match="joins"):
        mq.Repeater(8, [0.1 * k for k in range(1, 9)]).waiting_time(method="tree")
