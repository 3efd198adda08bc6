"""Small chains, and ways to read a diagram back."""

import shutil
import subprocess
from itertools import groupby
from xml.etree import ElementTree

import pytest

import markovq as mq
from markovq.figures.diagrams.chain_diagram import diagram_of
from markovq.figures.diagrams.diagram_options import checked_options

SVG = "{http://www.w3.org/2000/svg}"

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")

SWITCH = mq.Chain.from_edges(
    [("on", "off", 0.3), ("on", "on", 0.7), ("off", "on", 0.8), ("off", "dead", 0.2)]
)


def compiled(tex):
    arguments = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", tex.name]
    result = subprocess.run(arguments, cwd=tex.parent, capture_output=True, errors="replace")
    assert result.returncode == 0, result.stdout[-1500:]
    return tex.with_suffix(".pdf")


def walk(length, start=1):
    edges = [(i, i + step, 0.5) for i in range(1, length) for step in (-1, 1)]
    return mq.Chain.from_edges(edges, start=start)


def diagram(chain, **options):
    return diagram_of(chain, checked_options(options))


def written(text):
    """Return a label as plain text, with ^{..}, _{..} and [..] for scripts and overlines."""
    forms = {1: "^{{{}}}", -1: "_{{{}}}", 0: "{}"}

    def of_line(line):
        for level, runs in groupby(line, lambda run: run.level):
            yield forms[level].format(
                "".join(f"[{r.text}]" if r.overline else r.text for r in runs)
            )

    return "\n".join("".join(of_line(line)) for line in text)


def nodes(drawn):
    return {written(node.text): node for node in drawn.nodes}


def arrows(drawn):
    """Return the arrows by the names at their ends."""
    names = {None: None} | dict(enumerate(written(node.text) for node in drawn.nodes))
    return {(names[arrow.source], names[arrow.target]): arrow for arrow in drawn.arrows}


def labels(drawn):
    return {ends: written(arrow.text) for ends, arrow in arrows(drawn).items()}


def svg_groups(source, kind):
    """Return the text in each group of a class, in SVG from markovq or from Graphviz."""
    groups = ElementTree.fromstring(source).iter(f"{SVG}g")
    return [svg_text(group) for group in groups if group.get("class") == kind]


def svg_text(element):
    return "".join(text.text or "" for text in element.iter(f"{SVG}text"))
