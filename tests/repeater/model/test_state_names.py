import pytest

import markovq as mq
from markovq.chain.typeset import Span
from tests.repeater.outsiders import FailingFibre, Loss


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"segments": 4, "scheme": "dynamic"}, "0[11]1"),
        ({"segments": 3, "cutoff": 2}, "[11](2)0"),
        ({"segments": 3, "cc": True}, "0{1}0{1}1"),
        ({"segments": 2, "memories": 2}, "11/10"),
        ({"segments": 4, "scheme": "asap", "cutoff": 2, "reuse": True}, "[111](2)0/01(1)00"),
        ({"segments": 2, "plugins": [Loss(0.1)]}, "10 end"),
        ({"segments": 2, "plugins": [FailingFibre(2, 0.1, 0.5)]}, "00 down=0,1"),
    ],
)
def test_names(keywords, name):
    assert name in mq.Repeater(p=0.3, a=0.5, **keywords).chain().states


def test_names_say_how_to_typeset_them():
    states = mq.Repeater(3, 0.3, 0.5, cutoff=2).chain().states
    spans = states[states.index("[11](2)0")].spans
    assert spans == (Span("11", "overline"), Span("2", "superscript"), Span("0"))


def test_states_that_a_label_hides_still_get_their_own_names():
    class Hidden(FailingFibre):
        def label(self, state):
            return ""

    states = mq.Repeater(2, 0.3, plugins=[Hidden(2, 0.1, 0.5)]).chain().states
    assert len(set(states)) == len(states)
