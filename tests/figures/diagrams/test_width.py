"""A diagram of a given width, whose type has a given size."""

import re
import subprocess
from xml.etree import ElementTree

import pytest
import sympy
from matplotlib.image import imread

import markovq as mq
from markovq.figures import Math, draw_tree
from markovq.figures.diagrams.layout.arranging import arrange
from markovq.figures.diagrams.layout.geometry import around, trace
from markovq.figures.diagrams.layout.scene import compose
from tests.figures.chains import SVG, SWITCH, compiled, diagram, needs_latex, needs_poppler
from tests.figures.clutter import CHAINS, clutter_of

COLUMN = {"width": 3.4, "font_size": 8}
p, a = sympy.symbols("p a")


def assert_on_the_page(drawn):
    scene = compose(drawn)
    assert scene.page.size.real == pytest.approx(72 * drawn.width)
    assert around(mark.box for mark in scene.marks).size.real <= scene.page.size.real


def test_three_lumped_segments_are_legible_in_a_column():
    arranged = arrange(diagram(mq.Repeater(3, p, a).lumped_chain(), **COLUMN))
    assert clutter_of(arranged)[:2] == (0, 0)
    assert arranged.doubtful() == 0
    assert arranged.size().real * 8 / 9 <= 3.4 * 72


@needs_latex
@needs_poppler
def test_every_format_has_the_width_and_the_type(tmp_path):
    options = COLUMN | {
        "labels": {"on": Math(r"\ket{\psi}")},
        "blocks": {Math(r"\text{alive, } n \le 1"): ["on", "off"]},
        "colors": {"dead": "navy"},
        "stubs": "on",
        "shade": "time",
    }
    for name in "a.svg", "a.png", "a.pdf", "b.tex":
        SWITCH.draw(tmp_path / name, **options)
    svg = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert svg.get("width") == "244.8pt"
    assert {text.get("font-size") for text in svg.iter(f"{SVG}text")} == {"8"}
    assert imread(tmp_path / "a.png").shape[1] == 1020
    assert set(re.findall(r"fontsize\{(.*?)\}", (tmp_path / "b.tex").read_text())) == {"8"}
    for pdf in tmp_path / "a.pdf", compiled(tmp_path / "b.tex"):
        facts = subprocess.check_output(["pdfinfo", pdf], text=True)
        assert float(re.search(r"size: +([\d.]+)", facts)[1]) == pytest.approx(244.8, abs=0.05)


def test_a_long_chain_is_folded_and_its_stubs_cross_nothing():
    drawn = diagram(CHAINS["A streak of 19"](), stubs=0, **COLUMN)
    arranged = arrange(drawn)
    assert clutter_of(arranged) == (0, 0, 0)
    assert arranged.size().imag < 6 * 72


@pytest.mark.parametrize(
    "options",
    [
        {"shade": "time", "min_probability": 0.25, "steps": 1},
        {"positions": {"on": (0, 0), "off": (500, 0), "dead": (0, 900)}},
    ],
)
def test_notes_and_own_positions_fit_too(options):
    assert_on_the_page(diagram(SWITCH, width=1.7, font_size=8, **options))


def test_what_cannot_fit_warns_and_the_advice_works():
    chain, asked = SWITCH, {"width": 0.8, "font_size": 18}
    with pytest.warns(mq.MarkovqWarning, match="does not fit 0.8 in") as caught:
        scene = compose(diagram(chain, **asked))
    assert scene.name_size == pytest.approx(18) and scene.page.size.real > 0.8 * 72
    cures = re.findall(r"(\w+)=(\d+(?:\.\d+)?)", str(caught[0].message))
    assert [name for name, _ in cures] == ["width", "font_size"]
    for name, value in cures:
        assert_on_the_page(diagram(chain, **asked | {name: float(value)}))


def test_a_tree(tmp_path):
    draw_tree(((0, 1), 2), tmp_path / "a.svg", **COLUMN)
    assert 'width="244.8pt"' in (tmp_path / "a.svg").read_text("utf-8")
    with pytest.warns(mq.MarkovqWarning, match="It would with width=1"):
        draw_tree(((0, 1), 2), tmp_path / "a.svg", width=0.6)


def test_a_title_lies_in_its_frame_and_nothing_covers_it():
    chain = mq.Repeater(2, p, a).chain()
    arranged = arrange(diagram(chain, blocks={"one link": ["01", "10"], "swap": ["11"]}, **COLUMN))
    for [(box, _, title)] in arranged.frames:
        assert box.distance(title.corners()).max() < 0
        assert all(title.gap(node) > 0 for node in arranged.nodes)
        assert all(title.distance(trace(route.controls, 99)).min() > 0 for route in arranged.routes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sideways", [20, 45])
def test_a_move_past_the_width_squeezes_only_sideways(sideways):
    onward = [(1, 2, 0.1), (1, 3, 0.3), (3, 4, 0.5), (4, 5, 0.85), (2, 2, 0.8), (0, 0, 0.1)]
    back = [(1, 0, 0.6), (2, 0, 0.2), (3, 0, 0.5), (4, 0, 0.15)]
    chain = mq.Chain.from_edges([(0, 1, 0.9), *onward, *back])
    xs, ys = [40, 94, 148, 148, 202, 258 + sideways], [104, 104, 167, 41, 41, 41]
    places = dict(enumerate(zip(xs, ys, strict=True)))
    style = {"stubs": 0, "blocks": {"A": [1, 2], "B": [3, 4]}, "labels": "|g, {}>".format}
    drawn = diagram(chain, positions=places, **style, **COLUMN)
    centres = arrange(drawn).centres()
    assert centres.imag - centres[0].imag == pytest.approx([y - ys[0] for y in ys])
    assert_on_the_page(drawn)


def test_a_move_too_far_to_squeeze_warns_and_keeps_the_height():
    places = {"on": (40, 40), "off": (100, 40), "dead": (900, 100)}
    with pytest.warns(mq.MarkovqWarning, match="does not fit 3.4 in"):
        on, _, dead = arrange(diagram(SWITCH, positions=places, **COLUMN)).centres()
    assert (dead - on).imag == pytest.approx(60)
