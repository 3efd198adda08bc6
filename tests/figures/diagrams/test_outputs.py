import os
import re
import subprocess
import sys
from itertools import pairwise
from xml.etree import ElementTree

import pygraphviz
import pytest
import sympy
from matplotlib.figure import Figure
from matplotlib.image import imread

import markovq as mq
from markovq.chain.typeset import Span, TypesetName
from markovq.figures import draw, draw_tree
from markovq.figures.diagrams.painters.tex import tex_of
from markovq.figures.lettering.fonts import by_font, font_of
from markovq.figures.lettering.text import Run, plain
from tests.figures.chains import SVG, SWITCH, compiled, needs_latex, needs_poppler, svg_groups

NAMES = [
    "q:1",
    "q::end",
    "<b>x</b>",
    '"quoted"',
    "a\\",
    "\\N\\n\\l",
    "&amp; &",
    "$x^2$",
    "100% #1_~",
    "{a|b}",
    "\\input{x}",
    "[1]--*",
    "]]>",
    "node",
    "it's `a'",
]
WORLD = ["Zürich é", "αβ ≤ ∞", "Москва", "✓☃"]


def path_through(names):
    return mq.Chain.from_edges([(u, v, 1) for u, v in pairwise(names)])


def draw_column(names, path):
    path_through(names).draw(path, positions={name: (0, -k) for k, name in enumerate(names)})


def text_in(pdf):
    return subprocess.check_output(["pdftotext", "-enc", "UTF-8", pdf, "-"], encoding="utf-8")


def test_names_are_literal_in_svg(tmp_path):
    names = [*NAMES, *WORLD, "量子", " spaced  out "]
    draw_column(names, tmp_path / "a.svg")
    source = (tmp_path / "a.svg").read_text("utf-8")
    assert svg_groups(source, "node") == names
    assert len(svg_groups(source, "edge")) == len(names) - 1


def test_an_svg_needs_no_font_and_has_its_own_paper():
    root = ElementTree.fromstring(path_through(["o n", "量"])._repr_svg_())
    outlines = {f"#{path.get('id')}": path.get("d") for path in root.find(f"{SVG}defs")}
    first = next(group for group in root if group.get("class") == "node")
    uses = [use.get("{http://www.w3.org/1999/xlink}href") for use in first.iter(f"{SVG}use")]
    assert [outlines[use].count("Z") for use in uses] == [2, 1]  # o has a hole
    shown = {text.text for text in root.iter(f"{SVG}text") if text.get("fill-opacity") != "0"}
    assert shown == (set() if font_of("量") else {"量"})
    assert root.find(f"{SVG}rect").get("fill") == "#fff"


def test_colons_in_names_are_not_ports():
    """The case of github.com/xflr6/graphviz/issues/53."""
    edges = [("q:1", "q:2", 0.5), ("q:1", "q::end", 0.5), ("q:2", "q::end", 1)]
    chain = mq.Chain.from_edges(edges)
    for source in chain._repr_svg_(), chain.to_graphviz().pipe("svg"):
        assert sorted(filter(None, svg_groups(source, "node"))) == ["q:1", "q:2", "q::end"]
        start_as_an_edge = not svg_groups(source, "spoke")  # in Graphviz's own SVG
        assert len(svg_groups(source, "edge")) == 3 + start_as_an_edge


def test_right_to_left_words_are_set_together():
    assert [text for text, _ in by_font(Run("a אב גד"))] == ["a ", "אב גד"]
    assert tex_of(plain("אב גד")).count(r"\tikz") == 1


@pytest.mark.parametrize("style", ["plain", "overline"])
def test_names_are_literal_in_dot(style, tmp_path):
    names = [TypesetName(name, [Span(name, style)]) for name in NAMES + WORLD]
    path_through(names).draw(tmp_path / "a.dot")
    graph = pygraphviz.AGraph(string=(tmp_path / "a.dot").read_text("utf-8"))
    assert sorted(filter(None, svg_groups(graph.draw(format="svg", prog="dot"), "node"))) == sorted(
        names
    )


@needs_poppler
def test_names_are_literal_in_pdf(tmp_path):
    draw_column(NAMES + WORLD, tmp_path / "a.pdf")
    lines = text_in(tmp_path / "a.pdf").splitlines()
    assert [name for name in NAMES + WORLD if name not in lines] == []


@needs_poppler
@needs_latex
def test_names_are_literal_in_tikz(tmp_path):
    draw_column([*NAMES, *WORLD, "אב גד", "a\n[b]\n\n*"], tmp_path / "a.tex")
    lines = text_in(compiled(tmp_path / "a.tex")).splitlines()
    assert [name for name in NAMES if name not in lines] == []
    assert "U+041C" in (tmp_path / "a.tex").read_text("ascii")  # М, drawn as its outline


@needs_latex
def test_pictures_compile_in_a_plain_article(tmp_path):
    p, a = sympy.symbols("p_1 alpha'")
    mq.Repeater(2, p, a, cc=True).chain().draw(tmp_path / "a.tikz", blocks=True, highlight="00")
    SWITCH.draw(tmp_path / "b.tikz", shade="time", weighted=True, min_probability=1e-9)
    scripts = [Span(text, style) for text in "%_" for style in ("superscript", "subscript") * 2]
    draw_tree((0, (1, 2)), tmp_path / "c.tikz", labels={0: TypesetName("x", scripts), 1: "<é>"})
    body = "".join(rf"\input{{{name}.tikz}}" for name in "abc")
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{tikz}}\begin{{document}}{body}\end{{document}}"
    )
    assert compiled(tmp_path / "paper.tex").stat().st_size
    assert r"$\overline{11}$" in (tmp_path / "a.tikz").read_text()


@needs_poppler
@needs_latex
def test_a_tikz_page_has_the_size_of_the_picture(tmp_path):
    ring = mq.Chain.from_edges([(0, 1, 1), (1, 2, 1), (2, 0, 0.5), (2, 3, 0.5)])
    sizes = []
    for name in "a.pdf", "b.tex":
        ring.draw(
            path := tmp_path / name, positions={k: (k, 0) for k in range(4)}, edge_labels=False
        )
        pdf = compiled(path) if name == "b.tex" else path
        facts = subprocess.check_output(["pdfinfo", pdf], text=True)
        sizes.append([*map(float, re.search(r"size: +([\d.]+) x ([\d.]+)", facts).groups())])
    assert sizes[1] == pytest.approx(sizes[0], abs=2.5)


def test_a_character_without_a_font_is_spelled_out(tmp_path):
    with pytest.warns(mq.MarkovqWarning, match="No font"):
        path_through(["\U000e0fff", "b"]).draw(tmp_path / "a.tikz")
    assert "U+E0FFF" in (tmp_path / "a.tikz").read_text()


def test_an_overline_reaches_the_png(tmp_path):
    ink = []
    for style in ("plain", "overline"):
        draw_tree(TypesetName("x", [Span("11", style)]), tmp_path / "a.png")
        ink.append((imread(tmp_path / "a.png")[..., 0] < 0.5).sum())
    assert ink[1] > ink[0] + 50


def test_the_same_bytes_whatever_the_hash_seed(tmp_path):
    script = (
        "import markovq as mq\n"
        "s = frozenset(['up', 'down', 'left'])\n"
        "c = mq.Chain.from_edges([(s, 'x', .5), (s, 'y', .5), ('x', 'z', 1), ('y', 'z', 1)])\n"
        "for ending in 'dot', 'svg', 'tex', 'pdf':\n"
        "    c.draw(f'a.{ending}', blocks=True, highlight={'x', 'y'})\n"
    )
    runs = []
    for seed in "12":
        (folder := tmp_path / seed).mkdir()
        environment = os.environ | {"PYTHONHASHSEED": seed, "PATH": ""}
        subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, check=True)
        runs.append({path.name: path.read_bytes() for path in folder.iterdir()})
    assert len(runs[0]) == 4
    assert runs[0] == runs[1]


def test_the_digraph_renders_without_a_system_graphviz(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    graph = SWITCH.to_graphviz(direction="down")
    assert "rankdir=TB" in graph.source
    assert sorted(svg_groups(graph.pipe("svg"), "edge")) == ["", "0.2", "0.3", "0.7", "0.8"]
    assert "<svg" in graph._repr_mimebundle_()["image/svg+xml"]
    graph.render(outfile=tmp_path / "a.pdf", cleanup=True)
    graph.render(tmp_path / "b", format="png", cleanup=True)
    assert {path.name: path.read_bytes()[1:4] for path in tmp_path.iterdir()} == {
        "a.pdf": b"PDF",
        "b.png": b"PNG",
    }


def test_a_notebook_shows_the_diagram():
    assert svg_groups(SWITCH._repr_svg_(), "node") == ["on", "off", "dead"]


def test_drawing_on_axes():
    ax = Figure().subplots()
    draw(SWITCH, ax=ax)
    assert len(ax.patches) > 10
    with pytest.raises(mq.MarkovqError, match="either a file name"):
        draw(SWITCH)


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.jpg", r"\.jpg is not.*\.svg"), ("a", "no ending"), ("no/a.svg", "does not exist")],
)
def test_bad_paths(name, message, tmp_path):
    with pytest.raises(mq.MarkovqError, match=message):
        SWITCH.draw(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failure_keeps_the_old_file(tmp_path):
    (tmp_path / "a.tex").write_text("old")
    with pytest.raises(mq.MarkovqError, match="more than TeX can hold"):
        draw_tree("w" * 3000, tmp_path / "a.tex")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_repeater_in_place_of_its_chain(tmp_path):
    with pytest.raises(mq.MarkovqError, match=r"is a Repeater. Give repeater.chain\(\)"):
        draw(mq.Repeater(2, 0.5, 0.5), tmp_path / "chain.svg")
