from fractions import Fraction

import numpy as np
import pytest
import sympy

import markovq as mq
from markovq.figures.diagrams.diagram import VERMILION, WHITE
from tests.figures.chains import SWITCH, arrows, diagram, labels, nodes, walk, written
from tests.repeater.outsiders import FailingFibre

p, a = sympy.symbols("p a")
TWO = mq.Repeater(2, p, a).chain()


def test_two_segments_are_as_in_the_paper():
    drawn = diagram(TWO)
    assert labels(drawn) == {
        (None, "00"): "",
        ("00", "00"): "q^{2}",
        ("00", "01"): "pq",
        ("00", "10"): "pq",
        ("00", "11"): "p^{2}",
        ("01", "01"): "q",
        ("01", "11"): "p",
        ("10", "10"): "q",
        ("10", "11"): "p",
        ("11", "00"): "1 − a",
        ("11", "[11]"): "a",
    }
    assert [written(note) for note in drawn.notes] == ["q = 1 − p"]
    assert {ends[0] for ends, arrow in arrows(drawn).items() if arrow.pen.dashes} == {"11"}
    assert [name for name, node in nodes(drawn).items() if node.pen.dashes] == ["11"]
    assert [name for name, node in nodes(drawn).items() if node.double] == ["[11]"]


def test_ages_and_pauses_are_scripts():
    names = nodes(diagram(mq.Repeater(2, 0.5, 0.5, cutoff=1, cc=True).chain()))
    assert {"01^{1}", "1^{1}0", "0_{1}0_{1}"} <= set(names)


def test_a_plugins_addition_to_a_name_is_drawn():
    chain = mq.Repeater(2, 0.3, 0.5, plugins=[FailingFibre(2, 0.1, 0.5)]).chain()
    assert "00 down=0,1" in nodes(diagram(chain))


def test_durations_and_several_starts():
    chain = mq.Chain.from_edges(
        [("a", "b", Fraction(1, 3), Fraction(5, 2)), ("a", "c", Fraction(2, 3), 0), ("b", "c", 1)],
        start={"a": Fraction(3, 4), "b": Fraction(1, 4)},
    )
    drawn = diagram(chain)
    assert labels(drawn) == {
        (None, "a"): "3/4",
        (None, "b"): "1/4",
        ("a", "b"): "1/3\nt = 5/2",
        ("a", "c"): "2/3",
        ("b", "c"): "1",
    }
    assert not nodes(drawn)["a"].pen.dashes  # it is not always left in zero time


def test_a_probability_that_floats_round_to_one():
    chain = mq.Chain.from_edges([("b", "a", 1.0), ("b", "x", 1e-20), ("b", "y", 3e-20)])
    assert labels(diagram(chain))["b", "a"] == "1 − 4×10^{−20}"


def test_continuous_time_shows_rates():
    drawn = diagram(mq.Chain.from_generator([[-5, 2, 3], [1, -4, 3], [0, 0, 0]]))
    assert [labels(drawn)[ends] for ends in [("0", "1"), ("0", "2"), ("1", "0")]] == ["2", "3", "1"]
    assert "rates" in written(drawn.notes[0])


def test_states_that_print_alike_are_told_apart():
    assert set(nodes(diagram(mq.Chain.from_edges([(1, "1", 1)])))) == {"1", "'1'"}


def test_own_labels():
    drawn = diagram(SWITCH, labels={"on": p**2}, edge_labels={("on", "off"): "rest"})
    assert labels(drawn)["p^{2}", "off"] == "rest"
    assert labels(drawn)["off", "dead"] == "0.2"
    drawn = diagram(SWITCH, labels=str.upper, edge_labels=lambda u, v, chance: f"{v} {chance:.0%}")
    assert labels(drawn)["ON", "OFF"] == "off 30%"
    assert set(labels(diagram(SWITCH, edge_labels=False)).values()) == {""}
    assert "01\n10" in nodes(diagram(TWO.lump(), labels="members"))


def test_highlight_takes_a_state_that_is_false():
    marked = [n for n, node in nodes(diagram(walk(3), highlight=0)).items() if node.fill != WHITE]
    assert marked == ["0"]
    assert nodes(diagram(SWITCH, highlight="on", shade="time"))["on"].pen.colour == VERMILION


def test_shades_darken_with_the_value():
    drawn = diagram(SWITCH, shade="time")
    light = {name: sum(bytes.fromhex(node.fill[1:])) for name, node in nodes(drawn).items()}
    assert light["on"] < light["off"] < light["dead"]
    assert (written(drawn.scale.low), written(drawn.scale.high)) == ("0", "21.7")  # 65/3
    assert written(drawn.scale.title) == "Mean steps to absorption"
    slow = mq.Chain.from_edges([(0, 1, 1, 2.5)])
    assert written(diagram(slow, shade="time").scale.title) == "Mean time to absorption"
    assert written(diagram(SWITCH, shade="visits").scale.high) == "16.7"


def test_an_infinite_shade_is_named():
    chain = mq.Chain.from_edges([("s", "end", 0.5), ("s", "u", 0.5), ("u", "v", 1), ("v", "u", 1)])
    assert "infinite" in written(diagram(chain, shade="time").scale.title)


def test_likelier_edges_are_wider():
    drawn = arrows(diagram(SWITCH, weighted=True))
    assert (
        drawn["off", "dead"].pen.width < drawn["on", "off"].pen.width < drawn["on", "on"].pen.width
    )


def test_what_is_hidden_is_noted():
    drawn = diagram(SWITCH, loops=False, min_probability=0.3)
    assert set(arrows(drawn)) == {(None, "on"), ("on", "off"), ("off", "on")}
    assert len(drawn.notes) == 2
    assert not nodes(drawn)["off"].double
    assert diagram(SWITCH, loops=False, legend=False).notes == []


def test_blocks():
    drawn = diagram(TWO, blocks=True)
    assert [{written(drawn.nodes[i].text) for i in g} for g in drawn.groups] == [{"01", "10"}]
    assert diagram(SWITCH, blocks=[{"off", "on"}, {"dead"}]).groups == [[0, 1]]


def test_part_of_a_huge_chain():
    count = 200_000
    chain = mq.Chain.from_arrays(np.arange(count), np.arange(1, count + 1), np.ones(count))
    with pytest.raises(mq.TooLargeError, match=r"200,001 states.*Lump.*within k steps"):
        diagram(chain)
    assert chain._repr_svg_() is None
    drawn = diagram(chain, around=70, steps=2)
    assert set(arrows(drawn)) == {("70", "71"), ("71", "72"), ("72", None)}
    assert not nodes(drawn)["72"].double
    assert list(nodes(diagram(chain, steps=1))) == ["0", "1"]
    assert list(nodes(diagram(chain, around=count))) == ["199999", "200000"]
    with pytest.raises(mq.TooLargeError, match="steps=119"):
        diagram(chain, steps=10**9)


def test_too_many_edges_are_refused_and_the_limit_can_be_raised():
    chain = mq.Chain.from_matrix(np.full((30, 30), 1 / 30))
    with pytest.raises(mq.TooLargeError, match=r"900 edges.*min_probability"):
        diagram(chain)
    with mq.limits(diagram_states=225):
        assert len(diagram(chain).arrows) == 901


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"higlight": "on"}, "Did you mean 'highlight'"),
        ({"direction": "LR"}, "right, down"),
        ({"engine": "nato"}, "Did you mean 'neato'"),
        ({"shade": "visit"}, "Did you mean 'visits'"),
        ({"shade": {"on": "dark"}}, "give a number"),
        ({"highlight": "of"}, "Did you mean 'off'"),
        ({"labels": {"of": "x"}}, "no state 'of'"),
        ({"labels": 3}, "labels is 3"),
        ({"edge_labels": {("on", "dead"): "x"}}, "no edge"),
        ({"edge_labels": {"on": "x"}}, "no edge"),
        ({"digits": 0}, "1 to 15"),
        ({"steps": -1}, "steps is -1"),
        ({"min_probability": 5}, "0 to 1"),
        ({"positions": {"on": "12"}}, "position of 'on'"),
        ({"positions": {"of": (0, 0)}}, "Did you mean 'off'"),
        ({"positions": "none.json"}, "Cannot read positions from none.json"),
        ({"colors": {"of": "red"}}, "Did you mean 'off'"),
        ({"colors": {"on": "tomatoe"}}, "Did you mean 'tomato'"),
        ({"colors": "red"}, "{state: colour}"),
        ({"edge_colors": {("on", "of"): "red"}}, "Did you mean 'off'"),
        ({"edge_colors": {("on", "off"): "bleu"}}, "Did you mean 'blue'"),
        ({"bends": {("on", "dead"): 30}}, "no edge.*lead to 'on', 'off'"),
        ({"bends": {("on", "off"): "left"}}, "give degrees"),
        ({"blocks": {"up": {"on", "of"}}}, "Did you mean 'off'"),
        ({"stubs": "of"}, "Did you mean 'off'"),
        ({"width": 246}, "inches"),
        ({"positions": dict.fromkeys(SWITCH.states, (0, 0))}, "its own"),
        ({"blocks": [["on", "off"], ["on"]]}, "in 2 blocks"),
        ({"blocks": 3}, "list of sets"),
        ({"bends": {("dead", "off"): 30}}, r"Did you mean \('off', 'dead'\)"),
        ({"around": []}, "no state"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mq.MarkovqError, match=message):
        diagram(SWITCH, **options)


@pytest.mark.parametrize(
    "options", [{"shade": "time"}, {"weighted": True}, {"abbreviations": {"a": 1 - p}}]
)
def test_bad_options_for_symbols(options):
    with pytest.raises(mq.MarkovqError, match=r"needs numbers|Cannot abbreviate"):
        diagram(TWO, **options)


def test_colours():
    chain = mq.Repeater(2, 0.3, 0.5).chain()
    drawn = diagram(
        chain, colors={"00": "gold", "11": (0, 0, 1, 0.2)}, edge_colors={("11", "00"): "#f00"}
    )
    assert [nodes(drawn)[name].fill for name in ("00", "11", "01")] == ["#ffd700", "#ccccff", WHITE]
    pen = arrows(drawn)["11", "00"].pen
    assert pen.colour == "#ff0000" and pen.dashes  # it still takes no time


def test_titled_blocks_may_hold_one_state_but_a_lumped_chains_blocks_have_no_titles():
    drawn = diagram(SWITCH, blocks={"down": "dead", "up": {"off", "on"}})
    assert (drawn.groups, [*map(written, drawn.titles)]) == ([[0, 1], [2]], ["up", "down"])
    assert diagram(TWO, blocks=TWO.lump().blocks).titles == [()]


def test_stubs_name_their_target_and_leave_loops_alone():
    drawn = diagram(SWITCH, stubs="on", labels={"on": "new"})
    assert labels(drawn) == {
        (None, "new"): "",
        ("new", "new"): "0.7",
        ("new", "off"): "0.3",
        ("off", None): "0.8\nto new",
        ("off", "dead"): "0.2",
    }
    assert labels(diagram(SWITCH, stubs=["on"], edge_labels=False))["off", None] == "to on"


def test_a_function_of_the_state_makes_a_block():
    def alive(state):
        return state != "dead"

    for blocks in [alive], {"alive": alive}:
        assert diagram(SWITCH, blocks=blocks).groups == [[0, 1]]
