"""DOT, for users who go on in Graphviz. Nodes are numbered, so a name is only ever a label."""

from __future__ import annotations

import os
from html import escape
from pathlib import Path
from typing import Any

import graphviz

from markovq.figures.diagrams.colours import ink_on
from markovq.figures.diagrams.diagram import BLACK, GREY, LABEL_SIZE, Diagram, Node, Pen
from markovq.figures.diagrams.diagram_options import DIRECTIONS
from markovq.figures.diagrams.layout.arrangement import node_shapes
from markovq.figures.diagrams.layout.arranging import arrange
from markovq.figures.diagrams.layout.placement import forward_edges
from markovq.figures.diagrams.layout.scene import GROUP_FILLS
from markovq.figures.diagrams.running_graphviz import rendered
from markovq.figures.lettering.text import Run, Text, characters, plain


class Digraph(graphviz.Digraph):
    """A `graphviz.Digraph` that falls back on pygraphviz's own Graphviz where there is no `dot`."""

    def pipe(self, format: str | None = None, *args: Any, **options: Any) -> Any:
        try:
            return super().pipe(format, *args, **options)
        except graphviz.ExecutableNotFound:
            data = self._rendered(format, options.get("engine"))
            return data.decode(options["encoding"]) if options.get("encoding") else data

    def render(self, *args: Any, **options: Any) -> str:
        try:
            return super().render(*args, **options)
        except graphviz.ExecutableNotFound:  # the source has been saved by now
            outfile = options.get("outfile")
            ending = options.get("format") or (Path(outfile).suffix[1:] if outfile else self.format)
            path = Path(outfile or f"{self.filepath}.{ending}")
            path.write_bytes(self._rendered(ending, options.get("engine")))
            if options.get("cleanup"):
                os.remove(self.filepath)
            if options.get("view"):
                graphviz.view(path)
            return str(path)

    def _rendered(self, ending: str | None, engine: str | None) -> bytes:
        return rendered(self.source, engine or self.engine, ending or self.format)


def digraph_of(diagram: Diagram) -> Digraph:
    engine = "neato" if diagram.positions else diagram.engine
    font = {"fontname": "Times-Roman", "fontsize": f"{LABEL_SIZE * diagram.zoom:g}"}
    names = {"fontsize": f"{diagram.name_size * diagram.zoom:g}"}
    graph = Digraph(
        engine=engine,
        graph_attr={**font, "layout": engine, "rankdir": DIRECTIONS[diagram.direction]},
        node_attr={**font, **names, "penwidth": "0.6", "margin": "0.04"},
        edge_attr={**font, "penwidth": "0.6", "arrowsize": "0.55"},
    )
    graph.attr(**({"ranksep": "0.3"} if engine == "dot" else {"splines": "true"}))
    if engine != "dot" and not diagram.positions:
        graph.attr(overlap="scale")
    if diagram.width:
        graph.attr(size=f"{diagram.width:g},1000")
    if legend := _legend(diagram):
        graph.attr(label=_label(legend))
    _add_nodes(graph, diagram)
    _add_arrows(graph, diagram)
    for number, (group, title) in enumerate(zip(diagram.groups, diagram.titles, strict=True)):
        fill = GROUP_FILLS[number % len(GROUP_FILLS)]
        with graph.subgraph(name=f"cluster{number}") as cluster:
            cluster.attr(label=_label(title), style="rounded,filled", color=GREY, fillcolor=fill)
            for member in group:
                cluster.node(f"s{member}")
    return graph


def _add_nodes(graph: Digraph, diagram: Diagram) -> None:
    shapes = arrange(diagram).nodes if diagram.positions else node_shapes(diagram)
    for number, (node, box) in enumerate(zip(diagram.nodes, shapes, strict=True)):
        style = _node_style(node, is_round=abs(box.size.real - box.size.imag) < 1e-6)
        centre, size = (length * diagram.zoom / 72 for length in (box.centre, box.size))
        style["height"] = style["width"] = f"{size.imag:.2f}"
        if diagram.positions:
            style["pos"] = f"{centre.real:.2f},{centre.imag:.2f}!"
        graph.node(f"s{number}", _label(node.text), **style)


def _node_style(node: Node, is_round: bool) -> dict[str, str]:
    style = _pen_style(node.pen)
    style["style"] = ",".join(["filled", *["dashed"] * bool(node.pen.dashes)])
    style["fillcolor"] = node.fill
    if (ink := ink_on(node.fill)) != BLACK:
        style["fontcolor"] = ink
    if is_round:
        style["shape"] = "doublecircle" if node.double else "circle"
    elif node.double:
        style["peripheries"] = "2"
    return style


def _add_arrows(graph: Digraph, diagram: Diagram) -> None:
    forward = forward_edges(diagram)
    for number, arrow in enumerate(diagram.arrows):
        style = _pen_style(arrow.pen)
        ends = [
            f"spoke{number}" if end is None else f"s{end}" for end in (arrow.source, arrow.target)
        ]
        if None in (arrow.source, arrow.target):
            graph.node(f"spoke{number}", _label(arrow.text), shape="none", width="0", height="0")
        else:
            if arrow.text:
                style |= {"label": _label(arrow.text), "fontcolor": arrow.pen.colour}
            if arrow.source != arrow.target and not forward.has_edge(arrow.source, arrow.target):
                style["constraint"] = "false"
        if diagram.tree:
            style["dir"] = "none"
        graph.edge(*ends, **style)


def _pen_style(pen: Pen) -> dict[str, str]:
    style = {"style": "dashed" if pen.dashes[0] > 1 else "dotted"} if pen.dashes else {}
    if pen.colour != Pen().colour:
        style["color"] = pen.colour
    if pen.width != Pen().width:
        style["penwidth"] = f"{pen.width:.2f}"
    return style


def _legend(diagram: Diagram) -> Text:
    lines = [line for note in diagram.notes for line in note]
    if scale := diagram.scale:
        words = [scale.title, plain(": "), scale.low, plain(" (light) to "), scale.high]
        lines.insert(0, (*(run for text in words for run in text[0]), Run(" (dark)")))
    return tuple(lines)


def _label(text: Text) -> str:
    """Return a label in which Graphviz finds no escape, entity or tag of the user's."""
    if all(not (run.level or run.italic or run.overline) for line in text for run in line):
        literal = characters(text).replace("\\", "\\\\").replace("&", "&amp;")
        return graphviz.nohtml(literal.replace("\n", "\\n"))
    lines = []
    for line in text:
        markup = "".join(map(_tagged, line))
        lines.append(markup.replace("</O><O>", "</O>&#8202;<O>"))
    return f"<{'<BR/>'.join(lines)}>"


def _tagged(run: Run) -> str:
    markup = escape(run.text).replace("\\", "\\\\").replace("]", "&#93;")
    for tag, wanted in [
        ("I", run.italic),
        ("O", run.overline),
        ("SUP", run.level > 0),
        ("SUB", run.level < 0),
    ]:
        if wanted and markup:
            markup = f"<{tag}>{markup}</{tag}>"
    return markup
