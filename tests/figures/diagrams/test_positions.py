"""Moving one thing: `layout`, positions for some states, their file, and bends."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.figures import layout
from markovq.figures.diagrams.layout.arranging import arrange
from tests.figures.chains import SWITCH, diagram
from tests.figures.clutter import clutter_of

TWO = mq.Repeater(2, 0.3, 0.5).chain()


def picture(chain, path, **options):
    chain.draw(path, **options)
    return path.read_bytes()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"width": 2, "font_size": 8, "stubs": "00"},
        {"engine": "neato", "blocks": {"one": ["01", "10"]}},
        {"direction": "up", "bends": {("00", "01"): 20}},
    ],
    ids=lambda options: " ".join(options),
)
def test_the_layout_gives_the_same_picture(options, tmp_path):
    places = layout(TWO, save=tmp_path / "places.json", **options)
    assert list(places) == list(TWO.states)
    first = picture(TWO, path := tmp_path / "a.svg", **options)
    assert picture(TWO, path, positions=places, **options) == first
    assert picture(TWO, path, positions=tmp_path / "places.json", **options) == first


def test_one_state_moves_and_the_others_stay():
    places = layout(TWO)
    x, y = places["01"]
    moved = {"01": (x + 6, y + 30)}
    assert layout(TWO, positions=moved) == places | moved
    before, after = (arrange(diagram(TWO, positions=each)).centres() for each in (None, moved))
    shift = dict(zip(TWO.states, (after - after[0]) - (before - before[0]), strict=True))
    assert shift == pytest.approx(dict.fromkeys(TWO.states, 0) | {"01": 6 + 30j}, abs=0.11)


def test_a_state_in_the_way_gives_way():
    places = layout(TWO)
    after = layout(TWO, positions={"[11]": places["11"]})
    assert {state for state in places if places[state] != after[state]} == {"11", "[11]"}
    assert clutter_of(arrange(diagram(TWO, positions=after)))[:2] == (0, 0)


POINTS = st.lists(st.tuples(*[st.integers(-3, 3)] * 2), min_size=1, max_size=4, unique=True)


@settings(max_examples=6)
@given(st.permutations(TWO.states), POINTS, st.sampled_from([1e-3, 1, 60, 1e4]))
def test_the_rest_are_placed_around_any_given_states(states, points, scale):
    pinned = {state: (scale * x, scale * y) for state, (x, y) in zip(states, points, strict=False)}
    places = layout(TWO, positions=pinned)
    assert places | pinned == places
    arranged = arrange(diagram(TWO, positions=places))
    assert clutter_of(arranged)[:2] == (0, 0)
    assert abs(arranged.size()) < 1200


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_edited_file_survives_a_change_of_p(encoding, tmp_path):
    def chain(p):
        return mq.Chain.from_edges([(1, "1", p), (1, (0, "é"), 1 - p)])

    layout(chain(0.5), save=(path := tmp_path / "places.json"))
    saved = json.loads(path.read_text("utf-8"))
    saved["'1'"][0] += 40
    path.write_text(json.dumps(saved, ensure_ascii=False), encoding)
    assert list(layout(chain(0.125), positions=path).values()) == [*map(tuple, saved.values())]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"on": [0, 0],\n}', "line [23]"),
        ("[1, 2]", "no object"),
        ('{"on": [0, 0], "on": [1, 1]}', "'on' 2 times"),
        ('{"on": [0, null]}', "position of 'on'"),
    ],
)
def test_a_bad_file(text, message, tmp_path):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(mq.MarkovqError, match=message):
        layout(SWITCH, positions=tmp_path / "a.json")


@pytest.mark.parametrize("degrees", [0, 40, -75])
def test_a_bend_curves_one_edge_and_moves_no_state(degrees):
    bends = {("off", "dead"): degrees, ("on", "on"): 270}
    drawn = diagram(SWITCH, bends=bends)
    nodes, _, routes, *_ = arrange(drawn)
    assert nodes == arrange(diagram(SWITCH)).nodes
    curves = {(a.source, a.target): r.controls for a, r in zip(drawn.arrows, routes, strict=True)}
    leaving = (curves[1, 2][1] - curves[1, 2][0]) / (nodes[2].centre - nodes[1].centre)
    assert np.angle(leaving, deg=True) == pytest.approx(degrees)
    assert np.angle(curves[0, 0].mean() - nodes[0].centre, deg=True) == pytest.approx(-90)


def test_a_bend_through_a_state_warns():
    chain = mq.Chain.from_edges([("a", "b", 0.5), ("a", "c", 0.5), ("b", "c", 1)])
    row = {name: (k, 0) for k, name in enumerate("abc")}
    with pytest.warns(mq.MarkovqWarning, match="runs through the state 'b'"):
        arrange(diagram(chain, positions=row, bends={("a", "c"): 0}))


def test_the_file_has_no_rounding_noise_on_any_scale(tmp_path):
    places = {"on": (257.9 - 10, 0), "off": (0.1 + 0.2, 0), "dead": (0, 1.25e-9)}
    layout(SWITCH, positions=places, save=tmp_path / "a.json")
    saved = json.loads((tmp_path / "a.json").read_text())
    assert saved == {"on": [247.9, 0], "off": [0.3, 0], "dead": [0, 1.25e-9]}
