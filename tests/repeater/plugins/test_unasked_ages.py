"""However a rule gets at a link's age, it is refused without `max_age`, and right with it."""

import json
import pickle

import numpy as np
import pytest

import markovq as mq


def unpacked(link):
    _, _, steps, _ = link
    return steps >= 3


def matched(link):
    match link:
        case mq.Link(_, _, 3):
            return True
    return False


THREE_STEPS_OLD = {
    "unpacked": unpacked,
    "matched": matched,
    "indexed": lambda x: x[2] == 3,
    "sliced": lambda x: x[2:3] == (3,),
    "iterated": lambda x: 3 in list(x),
    "summed": lambda x: sum(x[:3]) - x.left - x.right > 2,
    "equal": lambda x: x == mq.Link(x.left, x.right, 3),
    "ordered": lambda x: x >= mq.Link(x.left, x.right, 3),
    "hashed": lambda x: x in {mq.Link(0, 1, 3), mq.Link(1, 2, 3)},
    "looked up": lambda x: {3: True}.get(x[2], False),
    "as an index": lambda x: [False, False, False, True][min(x[2], 3)],
    "as a dict": lambda x: x._asdict()[x._fields[2]] >= 3,
    "copied": lambda x: x._replace(left=0)[2] >= 3,
    "repr": lambda x: "=3" in repr(x),
    "format": lambda x: f"{x[2]:d}" == "3",
    "array": lambda x: np.array(x[:3])[2] >= 3,
    "json": lambda x: "3" in json.dumps(x),
    "pickle": lambda x: pickle.loads(pickle.dumps(x[2])) >= 3,
}


def discarding(is_due, **members):
    def end(self, state):
        for link in filter(is_due, state.links):
            yield mq.Draw.surely(mq.Discard(link))

    return type("Mine", (mq.Rule,), {"end": end, **members})()


def mean(rule, **keywords):
    return mq.Repeater(2, 0.1, 0.5, plugins=[rule], **keywords).waiting_time().mean()


@pytest.mark.parametrize("way", THREE_STEPS_OLD)
def test_every_way_of_reading_is_noticed(way):
    is_due = THREE_STEPS_OLD[way]
    with pytest.raises(mq.PluginError, match=r"reads `age` in `end`.*max_age"):
        mean(discarding(is_due))
    assert mean(discarding(is_due, max_age=3)) == pytest.approx(50.62266076896902)


@pytest.mark.parametrize("way", THREE_STEPS_OLD)
def test_beside_a_cutoff_the_ages_are_true(way):
    r = mq.Repeater(2, 0.1, 0.5, cutoff=20, plugins=[discarding(THREE_STEPS_OLD[way])])
    assert r.replace().simulate(1500, rng=1).mean() == pytest.approx(50.62, rel=0.1)
    assert r.waiting_time().mean() == pytest.approx(50.62266076896902)


@pytest.mark.parametrize("way", THREE_STEPS_OLD)
def test_arrays_of_ages_give_way_to_a_rule_that_reads_them(way):
    from markovq.repeater.methods.explicit.without_ages import AgesWatched

    protocol = mq.Repeater(2, 0.1, plugins=[discarding(THREE_STEPS_OLD[way], max_age=3)]).protocol
    follower = AgesWatched(protocol)
    with pytest.raises(mq.NoShortcut):
        follower.follow(mq.State("end", (mq.Link(0, 1),)), follower.outcomes)


@pytest.mark.parametrize(
    "never",
    [
        lambda x: len(tuple(x)) < 4 or x[0] > x[1],
        lambda x: len({x, x}) > 1 or x != x._replace(),
        lambda x: not repr(x),
        lambda x: sorted([mq.Link(7, 8), x])[0] != x,
    ],
)
def test_links_may_be_handled_without_regard_to_age(never):
    assert mean(discarding(never)) == pytest.approx(mq.Repeater(2, 0.1, 0.5).waiting_time().mean())


def test_a_comparison_with_a_new_link_may_mean_either():
    class InTurn(mq.Rule):
        def chance(self, state, segment, p):
            return p if segment == 0 or mq.Link(0, 1) in state.links else 0

    with pytest.warns(mq.MarkovqWarning, match="compares whole links"):
        assert mean(InTurn()) == pytest.approx(40)


def test_the_watch_itself_reads_no_age():
    from markovq.repeater.methods.explicit.without_ages import AgesWatched

    follower = AgesWatched(mq.Repeater(2, 0.1, plugins=[discarding(lambda x: x.left)]).protocol)
    assert follower.follow(mq.State("end", (mq.Link(0, 1),)), follower.outcomes)
