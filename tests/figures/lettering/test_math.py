"""Labels in TeX's mathematics."""

import pytest
from matplotlib.image import imread

import markovq as mq
from markovq.figures import Math, draw_tree
from markovq.figures.lettering.fonts import extent
from markovq.figures.lettering.math_type import math_box, math_outline
from markovq.figures.lettering.text import name_text
from tests.figures.chains import SWITCH, compiled, needs_latex

FORMULAS = [
    r"|\Phi^+\rangle",
    r"\tfrac12\bigl(\ket0 + \ket{1}\bigr)",
    r"\braket{\psi|\phi} \le \sqrt2",
    r"\lvert 0\rangle\bra{\text{a b}}",
    r"\mathbb E \left[\sum_{k=1}^n \mathbf x_k\right]",
    r"50\% \quad \$ \{a\} \sqrt[3]{x}",
    r"\dfrac{a}{b}",
]


@pytest.mark.parametrize("tex", FORMULAS)
def test_a_formula_lies_within_its_extent(tex):
    assert math_box(tex).problem is None
    ink, room = math_outline(tex, 10).get_extents(), extent(name_text(Math(tex)), 10)
    assert 0.7 * room.real < ink.width < room.real
    assert max(ink.y1 - 3.35, 3.35 - ink.y0) < room.imag / 2 + 0.3


@needs_latex
def test_formulas_go_into_tikz_as_written(tmp_path):
    states = [*map(Math, FORMULAS), r"$\alpha$"]
    chain = mq.Chain.from_edges([(state, "end", 1) for state in states])
    chain.draw(tmp_path / "a.tex", edge_labels={(states[0], "end"): Math(r"$\mu$")})
    source = (tmp_path / "a.tex").read_text()
    assert all(f"{{${tex}$}}" in source for tex in [*FORMULAS, r"\mu"])
    assert r"\alpha" not in source  # a plain string stays text
    assert compiled(tmp_path / "a.tex").stat().st_size


def test_a_formula_is_typeset_and_a_string_is_not(tmp_path):
    widths = []
    for label in Math(r"\alpha\beta\gamma"), r"$\alpha\beta\gamma$":
        draw_tree(0, tmp_path / "a.png", labels={0: label})
        widths.append(imread(tmp_path / "a.png").shape[1])
    assert widths[0] < widths[1] / 2


@pytest.mark.parametrize("ending", ["svg", "pdf", "png", "tikz"])
@pytest.mark.parametrize("tex", [r"\frac{1", "}{", "a$b", "50%", "x\\"])
def test_a_formula_that_would_break_tex_is_named(tex, ending, tmp_path):
    with pytest.raises(mq.MarkovqError, match="Cannot typeset") as caught:
        SWITCH.draw(tmp_path / f"a.{ending}", blocks={Math(tex): ["on"]})
    assert tex in str(caught.value)
    assert not list(tmp_path.iterdir())


def test_a_string_that_is_not_raw(tmp_path):
    with pytest.raises(mq.MarkovqError, match="raw string"):
        SWITCH.draw(tmp_path / "a.svg", labels={"on": Math("|0\rangle")})


def test_an_own_macro_works_only_in_tikz(tmp_path):
    labels = {"on": Math(r"\bell{+}")}
    with pytest.raises(mq.MarkovqError, match=r"\\bell\{\+\}.*Unknown symbol.*TikZ"):
        SWITCH.draw(tmp_path / "a.svg", labels=labels)
    with pytest.warns(mq.MarkovqWarning, match="guess"):
        SWITCH.draw(tmp_path / "a.tikz", labels=labels)
    assert r"$\bell{+}$" in (tmp_path / "a.tikz").read_text()
