"""Where the nodes go. Graphviz sees only their sizes, so its result does not depend on fonts."""

from __future__ import annotations

import json

import graphviz
import networkx as nx
import numpy as np

from markovq.figures.diagrams.diagram import LABEL_SIZE, Diagram
from markovq.figures.diagrams.diagram_options import DIRECTIONS
from markovq.figures.diagrams.layout.arrangement import node_shapes
from markovq.figures.diagrams.layout.curves import SPOKE_LENGTH
from markovq.figures.diagrams.layout.geometry import around, stretched, unit
from markovq.figures.diagrams.layout.untangling import (
    is_small_and_dense,
    untangled,
)
from markovq.figures.diagrams.running_graphviz import rendered
from markovq.figures.lettering.fonts import extent

HEADINGS: dict[str, complex] = {"right": 1, "down": -1j, "left": -1, "up": 1j}
MANY_ARROWS = 110
"""With more, there is no time to try many placements."""


def placements(diagram: Diagram) -> list[np.ndarray]:
    """Return some ways to centre the nodes, with room for labels."""
    forward = forward_edges(diagram)
    if diagram.engine != "dot":
        free = _turned(_graphviz(diagram, forward), diagram)
        return [free * enlargement(diagram, free)]
    if row := _row(diagram):
        line = np.argsort(row) * HEADINGS[diagram.direction] + 0j
        return [line * enlargement(diagram, line)]
    # Graphviz keeps a lane for each edge that skips a rank. Small chains are neater without.
    skeleton = nx.transitive_reduction(forward)
    graphs = [skeleton, forward] if len(skeleton.edges) < len(forward.edges) else [forward]
    layered = [_graphviz(diagram, graph) for graph in graphs]
    found = [_balanced(centres, diagram, skeleton) for centres in layered]
    if is_small_and_dense(diagram):
        heading, step = HEADINGS[diagram.direction], grid_step(diagram)
        found = found[-1:] + layered[-1:] * bool(diagram.groups)
        found += [stretched(each * heading, step) for each in untangled(diagram)]
    else:
        found += layered
    return list({tuple(np.round(each - each[0])): each for each in found}.values())


def _row(diagram: Diagram) -> list[int]:
    """The nodes in order, if they are a walk on a line that ranks would fold at its start."""
    edges = {
        (a.source, a.target) for a in diagram.arrows if len({a.source, a.target} - {None}) == 2
    }
    line = nx.empty_graph(len(diagram.nodes))
    line.add_edges_from(edges)
    ends = [node for node, degree in line.degree if degree == 1]
    starts = {arrow.target for arrow in diagram.arrows if arrow.source is None}
    if len(line) < 4 or len(ends) != 2 or not nx.is_tree(line) or starts <= set(ends):
        return []
    if any((v, u) not in edges for u, v in edges if u not in ends and v not in ends):
        return []
    row = nx.shortest_path(line, *ends)
    return row if np.sign(np.diff(row)).sum() >= 0 else row[::-1]


def grid_step(diagram: Diagram) -> complex:
    """The spacing in x and y of a grid on which neighbours are about three steps apart."""
    label = _label_room(diagram)
    return (around(node_shapes(diagram)).size + complex(label.real / 2 + 46, label.imag + 36)) / 3


def _label_room(diagram: Diagram) -> complex:
    """The size of a typical label between two nodes."""
    between = [a for a in diagram.arrows if a.source != a.target and a.stub_to is None]
    sizes = np.array([extent(arrow.text, LABEL_SIZE) for arrow in between])
    return complex(np.median(sizes.real), np.median(sizes.imag)) if len(sizes) else 0j


def forward_edges(diagram: Diagram) -> nx.DiGraph:
    """Return an acyclic set of edges along which time runs. The others are ways back."""
    whole = nx.DiGraph()
    whole.add_nodes_from(range(len(diagram.nodes)))
    arrows = [a for a in diagram.arrows if None not in (a.source, a.target)]
    whole.add_edges_from((arrow.source, arrow.target) for arrow in arrows)
    starts = [arrow.target for arrow in diagram.arrows if arrow.source is None]
    depth = nx.multi_source_dijkstra_path_length(whole, starts) if starts else {}

    def doubt(edge: tuple[int, int, bool]) -> tuple[bool, ...]:
        source, target, zero_time = edge
        on_shortest_path = depth.get(target) == depth.get(source, -2) + 1
        return (not on_shortest_path, target in starts, zero_time, target < source)

    forward = nx.create_empty_copy(whole)
    edges = [(arrow.source, arrow.target, arrow.zero_time) for arrow in arrows]
    for source, target, _ in sorted(edges, key=doubt):  # type: ignore[arg-type]
        if not nx.has_path(forward, target, source):
            forward.add_edge(source, target)
    for stub in diagram.arrows[::-1]:  # a node that only stubs lead to follows the last of them
        target = stub.stub_to
        is_loose = target is not None and target not in starts and not forward.pred[target]
        if is_loose and not nx.has_path(forward, target, stub.source):
            forward.add_edge(stub.source, target)
    return forward


def _graphviz(diagram: Diagram, edges: nx.DiGraph) -> np.ndarray:
    shapes, label = node_shapes(diagram), _label_room(diagram)
    sideways = diagram.direction in ("right", "left")
    along = max(26, label.real + 18) if sideways else 28 + label.imag
    across = 8 + label.imag if sideways else 10 + label.real
    if stubs := [arrow for arrow in diagram.arrows if arrow.stub_to is not None]:
        size = np.median([extent(stub.text, LABEL_SIZE) for stub in stubs])
        reach = SPOKE_LENGTH + (size.imag if sideways else size.real)
        across += min(len(stubs) / len(shapes), 2) * reach
    graph = graphviz.Digraph(node_attr={"label": "", "shape": "box", "fixedsize": "true"})
    graph.attr(splines="none", overlap="true", start="1", newrank="true", epsilon="1e-9")
    if diagram.engine == "dot":
        rankdir = DIRECTIONS[diagram.direction]
        graph.attr(rankdir=rankdir, ranksep=str(along / 72), nodesep=str(across / 72))
    # Sideways, dot stacks ties from the bottom up; reversed, they read from the top down.
    order = -1 if sideways and diagram.engine == "dot" and diagram.groups else 1
    largest = around(shapes).size
    for number, shape in list(enumerate(shapes))[::order]:
        # Equal breadths keep the rows straight.
        width = (shape.size if sideways else largest).real
        height = (largest if sideways else shape.size).imag
        graph.node(str(number), width=str(width / 72), height=str(height / 72))
    graph.edges((str(source), str(target)) for source, target in sorted(edges.edges)[::order])
    for number, group in enumerate(diagram.groups):
        graph.subgraph(graphviz.Digraph(f"cluster{number}", body=[f"{node};" for node in group]))
    found = json.loads(rendered(graph.source, diagram.engine, "json0"))["objects"]
    places = {each["name"]: each["pos"].split(",") for each in found if "pos" in each}
    return np.array([complex(*map(float, places[str(number)])) for number in range(len(shapes))])


def _balanced(centres: np.ndarray, diagram: Diagram, edges: nx.DiGraph) -> np.ndarray:
    """Keep dot's ranks and their order, but centre each node on its neighbours.

    dot lines a node up with one of its neighbours, which hides the symmetry of a chain.
    """
    heading = HEADINGS[diagram.direction]
    time, side = np.round((centres / heading).real), (centres / heading).imag.copy()
    ranks = [np.flatnonzero(time == moment) for moment in np.unique(time)]
    ranks = [rank[np.argsort(side[rank])] for rank in ranks]
    pitch = min((gap for rank in ranks for gap in np.diff(side[rank])), default=0)
    widest = int(np.argmax([len(rank) for rank in ranks]))
    for number in [*range(widest, len(ranks)), *range(widest - 1, -1, -1)]:
        rank, wanted = ranks[number], []
        for node in rank:
            neighbours = edges.pred[node] if number > widest else edges.succ[node]
            placed = [other for other in neighbours if time[other] >= time[ranks[widest][0]]]
            placed = [*neighbours] if number < widest else placed * (number > widest)
            wanted.append(side[placed].mean() if placed else 0)
        slots = pitch * np.arange(len(rank))
        # To make room, push all one way, then all the other way, and take the mean.
        free = wanted - slots
        pushed = np.maximum.accumulate(free) + np.minimum.accumulate(free[::-1])[::-1]
        side[rank] = pushed / 2 + slots
    return (time + 1j * side) * heading


def _turned(centres: np.ndarray, diagram: Diagram) -> np.ndarray:
    """Lay the long axis along the direction of time, with the start on the early side."""
    centres = centres - centres.mean()
    starts = [a.target for a in diagram.arrows if a.source is None and a.target is not None]
    start = centres[starts].mean() if starts else centres[0]
    moment = (centres**2).sum()
    is_round = abs(moment) <= 0.2 * (np.abs(centres) ** 2).sum()
    axis = unit(-start if is_round else np.sqrt(moment)) or 1
    centres = centres / (axis if (start / axis).real <= 1e-6 else -axis)
    return centres * HEADINGS[diagram.direction]


def enlargement(diagram: Diagram, centres: np.ndarray) -> float:
    """The factor after which the closest two nodes just have room for a label between them."""
    label, sizes = _label_room(diagram), np.array([box.size for box in node_shapes(diagram)])
    first, second = np.triu_indices(len(centres), 1)
    apart = centres[first] - centres[second]
    needed = (sizes[first] + sizes[second]) / 2 + complex(max(24, label.real + 16), 20 + label.imag)
    room = np.hypot(apart.real / needed.real, apart.imag / needed.imag)
    return 1 / max(np.nanmin(room), 1e-300) if np.isfinite(room).any() else 1.0
