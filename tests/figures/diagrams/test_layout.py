from itertools import combinations

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.figures.diagrams.diagram_options import ENGINES
from markovq.figures.diagrams.layout.arrangement import Arrangement
from markovq.figures.diagrams.layout.arranging import arrange
from markovq.figures.diagrams.layout.curves import COMPASS
from markovq.figures.diagrams.layout.geometry import Box, trace
from markovq.figures.diagrams.layout.scene import Caption, CurveMark, compose
from markovq.figures.diagrams.layout.untangling import untangled
from markovq.figures.diagrams.tree_diagram import tree_diagram_of
from tests.figures.chains import SWITCH, diagram, walk

TWO = mq.Repeater(2, 0.3, 0.5).chain()


def assert_nothing_is_hidden(drawn):
    """Check with exact distances, where the layout itself uses a grid."""
    nodes, _, routes, *_ = arranged = arrange(drawn)
    boxes = nodes + [route.label for route in routes if route.label]
    assert len(boxes) == len(nodes) + sum(bool(arrow.text) for arrow in drawn.arrows)
    assert all(one.gap(other) > 0 for one, other in combinations(boxes, 2))
    curves = [trace(route.controls, 200) for route in routes]
    for arrow, curve in zip(drawn.arrows, curves, strict=True):
        assert all(node.distance(curve).min() > -0.3 for node in nodes)
        for end, point in [(arrow.source, curve[0]), (arrow.target, curve[-1])]:
            assert end is None or abs(nodes[end].distance(point)) < 0.01
    for one, other in combinations(curves, 2):
        assert np.abs(one[::10, None] - other).min(axis=1).max() > 2
    return arranged


def test_a_loop_and_opposite_edges_keep_their_labels_clear():
    routes = assert_nothing_is_hidden(diagram(SWITCH)).routes
    ink = np.array([trace(route.controls, 200) for route in routes])
    assert [route.label.distance(ink).min() > 0 for route in routes if route.label] == [True] * 4


EDGES = st.tuples(st.integers(0, 4), st.integers(0, 5), st.integers(1, 9), st.sampled_from([1, 2]))


@settings(max_examples=10)
@given(st.lists(EDGES, min_size=4, max_size=12), st.sampled_from(["{}", "long name {}"]))
def test_nothing_is_hidden_in_any_chain(edges, name):
    edges = [(name.format(u), name.format(v), *rest) for u, v, *rest in edges]
    assert_nothing_is_hidden(diagram(mq.Chain.from_edges(edges, normalize=True)))


def test_nothing_is_hidden_among_many_edges():
    assert_nothing_is_hidden(diagram(walk(57)))


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_engines_are_quiet_and_repeatable(engine, capfd):
    first = assert_nothing_is_hidden(diagram(SWITCH, engine=engine))
    assert first.nodes == arrange(diagram(SWITCH, engine=engine)).nodes
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("way", "heading"), [("right", 1), ("down", -1j), ("left", -1), ("up", 1j)]
)
def test_time_runs_in_the_direction(way, heading):
    arranged = arrange(diagram(TWO, direction=way))
    time = dict(zip(TWO.states, (arranged.centres() / heading).real.round(), strict=True))
    assert time["00"] < time["01"] == time["10"] < time["11"] < time["[11]"]


def test_positions_keep_their_shape():
    places = {"on": (0, 0), "off": (0.002, 0), "dead": (0, 0.001)}
    on, off, dead = assert_nothing_is_hidden(diagram(SWITCH, positions=places)).centres()
    assert (dead - on) / (off - on) == pytest.approx(0.5j)


def test_a_frame_never_takes_in_a_stranger():
    row = {"on": (0, 0), "off": (1, 0), "dead": (2, 0)}
    together = arrange(diagram(SWITCH, positions=row, blocks=[["on", "off"]]))
    apart = arrange(diagram(SWITCH, positions=row, blocks=[["on", "dead"]]))
    assert (len(together.frames[0]), len(apart.frames[0])) == (1, 2)


def test_no_label_lies_across_a_frame():
    chain = mq.Repeater(2, *sympy.symbols("p a")).chain().eliminate_zero_time()
    _, [[(frame, *_)]], routes, *_ = arrange(diagram(chain, blocks=True))
    for label in filter(None, (route.label for route in routes)):
        assert frame.gap(label) > 0 or frame.distance(label.rim(COMPASS)).max() < 0


def test_one_state_alone():
    assert len(arrange(diagram(mq.Chain.from_matrix([[1]]))).nodes) == 1


def test_a_hopeless_crowd_warns(monkeypatch):
    monkeypatch.setattr("markovq.figures.diagrams.layout.spacing._MOST_SPREADS", 0)
    monkeypatch.setattr("markovq.figures.diagrams.layout.spacing._EFFORT", 0)
    chain = mq.Chain.from_edges([(0, 0, 1, t) for t in range(2, 20)] + [(0, 1, 1)], normalize=True)
    with pytest.warns(mq.MarkovqWarning, match="too crowded"):
        arrange(diagram(chain))


def test_the_rim_lies_on_the_outline():
    for box in [Box(3 + 1j, 50 + 20j, 10), Box(0j, 20 + 20j, 10), Box(0j, 30 + 40j)]:
        assert box.distance(box.rim(np.exp(1j * np.arange(40)))) == pytest.approx(0, abs=1e-6)


def test_a_swap_stands_above_and_between_its_parts():
    tree = tree_diagram_of(((0, 1), [2, (3, 4)]), {})
    leaves = [
        at for at, node in zip(tree.positions.values(), tree.nodes, strict=True) if not node.dot
    ]
    assert [node.text[0][0].text for node in tree.nodes if node.text] == list("01234")
    assert (np.diff(np.real(leaves)) > 0).all()
    for left, right in zip(tree.arrows[::2], tree.arrows[1::2], strict=True):
        swap, first, second = (tree.positions[i] for i in (left.source, left.target, right.target))
        assert first.real < swap.real < second.real
        assert swap.imag > max(first.imag, second.imag)


def test_bad_trees():
    with pytest.raises(mq.MarkovqError, match="not a pair"):
        tree_diagram_of((0, 1, 2), {})
    endless = [0]
    endless.append(endless)
    with pytest.raises(mq.TooLargeError):
        tree_diagram_of(endless, {})


def test_each_label_of_three_lumped_segments_belongs_to_one_edge():
    chain = mq.Repeater(3, *sympy.symbols("p a")).chain().eliminate_zero_time().lump()
    scene = compose(drawn := diagram(chain))
    ink = np.array(
        [trace(mark.controls, 300) for mark in scene.marks if isinstance(mark, CurveMark)]
    )
    labelled = [number for number, arrow in enumerate(drawn.arrows) if arrow.text]
    captions = [mark for mark in scene.marks if isinstance(mark, Caption)]
    for number, caption in zip(labelled, captions[: len(labelled)], strict=True):
        gaps = caption.box.distance(ink).min(axis=1)
        assert np.delete(gaps, number).min() > max(gaps[number] + 4, 1)
    assert scene.page.size.real < 7 * 72


def test_a_dense_chain_is_untangled_from_its_start_to_its_end():
    """A wheel can be drawn without a crossing."""
    ring = [(i, (i + 1) % 6, 1) for i in range(6)] + [(i, "hub", 1) for i in range(6)]
    drawn = diagram(mq.Chain.from_edges([*ring, ("hub", 0, 1), (3, "end", 1)], normalize=True))
    places = untangled(drawn)[0]
    assert len(set(places)) == 8
    assert places[0].real < places[1:-1].real.min() <= places[1:-1].real.max() < places[-1].real
    lines = [places[[a.source, a.target]] for a in drawn.arrows if a.source is not None]

    def parts(line, points):
        return ((points - line[0]) * np.conj(line[1] - line[0])).imag.prod() < 0

    assert not any(parts(one, other) and parts(other, one) for one, other in combinations(lines, 2))


def test_a_walk_that_starts_in_the_middle_is_a_row():
    chain = walk(5, start=2)
    nodes, _, routes, *_ = assert_nothing_is_hidden(diagram(chain))
    centres = np.array([node.centre for node in nodes])
    assert [chain.states[i] for i in np.argsort(centres.real)] == [0, 1, 2, 3, 4, 5]
    assert np.ptp(centres.imag) == 0
    assert np.ptp(routes[0].controls.real) == pytest.approx(0, abs=1e-6)  # the start is upright


def test_a_line_stops_short_of_a_label_in_it_so_as_not_to_read_as_a_minus(monkeypatch):
    drawn = diagram(mq.Chain.from_edges([(0, 1, 1)]))
    nodes, frames, (start, edge), *_ = arrange(drawn)
    edge = edge._replace(label=edge.label._replace(centre=edge.controls.mean()))
    arranged = Arrangement(nodes, frames, [start, edge])
    monkeypatch.setattr("markovq.figures.diagrams.layout.scene.arrange", lambda _: arranged)
    gap, caption = compose(drawn).marks[-2:]
    assert gap.box.size.real >= caption.box.size.real + 4


def test_a_fork_is_not_a_row():
    edges = [(0, 1, 0.5), (0, 2, 0.5), (1, 3, 1), (2, 4, 1)]
    assert arrange(diagram(mq.Chain.from_edges(edges))).centres().real.argmin() == 0
