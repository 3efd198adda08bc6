"""A swap tree's rounds of distillation."""

import pytest

import markovq as mq
from markovq.figures.diagrams.tree_diagram import tree_diagram_of

TREE = ((0, 1), 2)


def test_each_round_is_a_ring_on_its_link():
    diagram = tree_diagram_of(TREE, {}, {(1, 2): 2, (0, 3): 1})
    above = {arrow.target: arrow.source for arrow in diagram.arrows}

    def way_up(node):
        marks = ""
        while (node := above.get(node)) is not None:
            marks += "o" if diagram.nodes[node].fill == "#ffffff" else "."
        return marks

    assert [way_up(n) for n, node in enumerate(diagram.nodes) if not node.dot] == [
        "..o",
        "oo..o",
        ".o",
    ]
    assert diagram == tree_diagram_of(TREE, {}, [[1, 2, 2], [0, 3, 1]])
    assert diagram.notes and not tree_diagram_of(TREE, {}, {(0, 1): 0}).notes
    assert not tree_diagram_of(TREE, {}, {(0, 1): 1}, legend=False).notes


@pytest.mark.parametrize(
    ("rounds", "message"),
    [
        ({(1, 3): 1}, "no link of this tree"),
        ({(0, 1): -1}, "0 to 64"),
        (2, "left, right"),
        ([1], "left"),
    ],
)
def test_bad_rounds(rounds, message):
    with pytest.raises(mq.MarkovqError, match=message):
        tree_diagram_of(TREE, {}, rounds)
