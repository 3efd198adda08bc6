"""Read GraphML, as markovq, NetworkX, igraph, Gephi and yEd write it."""

from __future__ import annotations

import json
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from markovq.chain.build.flat_attributes import ACCRUED, ACCRUING, LABEL, NAME, REWARD
from markovq.chain.chain import Chain
from markovq.errors import warn
from markovq.formats.draft import Draft, check_claimed_size
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.graphs.declared_kind import checked_holding, recorded_values
from markovq.formats.graphs.graphml_document import Document, Element, is_true
from markovq.formats.tables.cells.typed_numbers import has_figures
from markovq.formats.tables.headings import role_of
from markovq.formats.text.name_text import decode_name
from markovq.formats.text.number_text import BadValueError, Values

_WEIGHTS = ("probability", "prob", "p", "rate", "weight", "label")

Column = Callable[[str, str, str | None], np.ndarray]
"""Returns the numbers in one attribute of all nodes or all edges, given its default."""


def read_graphml(file: File, options: Options) -> Chain:
    document = Document(file)
    nodes, edges = document.elements["node"], document.elements["edge"]
    [values] = document.each("graph", lambda graph: _values(graph.data, options.exact))
    check_claimed_size(file, len(nodes), len(edges), values)
    parse = lru_cache(2**16)(values.__call__)
    position = {node.ends[0]: at for at, node in enumerate(nodes)}

    def end(edge: Element, which: int) -> int:
        if edge.ends[which] not in position:
            raise BadValueError(f"There is no node {quoted(edge.ends[which])}.")
        return position[edge.ends[which]]

    def column(tag: str, name: str, default: str | None) -> np.ndarray:
        def number(element: Element) -> Any:
            if (text := element.data.get(name, default)) is None:
                raise BadValueError(f"This edge has no attribute {name!r}. Give it one.")
            return parse(text)

        return values.array(document.each(tag, number))

    used = {name for edge in edges for name in edge.data}
    weight = next((name for name in _WEIGHTS if name in used), "probability")
    [holding] = document.each("graph", lambda g: checked_holding(g.data.get("holding", "fixed")))
    draft = Draft(
        file,
        _names(document),
        np.array(document.each("edge", lambda edge: end(edge, 0)), int),
        np.array(document.each("edge", lambda edge: end(edge, 1)), int),
        column("edge", weight, None),
        lambda edge: edges[edge].line,
        rates=weight == "rate" if options.continuous is None else options.continuous,
        holding=holding,
    )
    timed = [name for name in sorted(used) if role_of(name) in ("duration", "mean wait")]
    clock = "duration" if "duration" in used else next(iter(timed), None)
    if clock and draft.rates and weight == "rate":
        raise file.error(
            f"Rates leave no room for durations. Remove {quoted(clock)} or, if these are "
            f"probabilities, use {spelled('continuous', False)}.",
            edges[0].line,
        )
    if clock:
        if draft.rates or role_of(clock) == "mean wait":
            draft.holding = "exponential"
        draft.duration, draft.rates = column("edge", clock, "1"), False
    if draft.rates and options.continuous is None:
        draft.doubt_rates()
    _warn_of_ignored(document, used - {weight, clock, "label"})
    _add_rewards(draft, document, column)
    _add_labels(draft, document)
    _add_start(draft, document, column)
    draft.require_a_way_out()
    return draft.chain(options)


def _values(graph: dict[str, str], exact: bool) -> Values:
    if "numbers" not in graph:
        return Values(exact)
    return recorded_values(graph["numbers"], _json(graph.get("symbols", "{}")), exact)


def _warn_of_ignored(document: Document, names: set[str]) -> None:
    for name in sorted(names):
        if name.startswith((REWARD, ACCRUING, ACCRUED)) or role_of(name) == "id":
            continue
        if has_figures(edge.data.get(name, "") for edge in document.elements["edge"]):
            warn(
                f"{document.file.path}: the edge attribute {quoted(name)} is ignored. "
                f"To total it along a run, call it {quoted(REWARD + name)}."
            )


def _add_rewards(draft: Draft, document: Document, column: Column) -> None:
    for name in document.named("edge", (REWARD, ACCRUING)):
        reward = name.partition(":")[2]
        if reward in draft.rewards:
            raise draft.file.error(f"Two rewards are called {quoted(reward)}. Rename one.", 1)
        draft.rewards[reward] = column("edge", name, "0")
        if name.startswith(ACCRUING):
            draft.accruing.append(reward)
    for name in document.named("edge", ACCRUED):
        draft.accrued[name.removeprefix(ACCRUED)] = column("edge", name, "0")
    if accruing := document.elements["graph"][0].data.get("accruing"):  # as `Chain` takes it
        draft.accruing.append(accruing)


def _add_labels(draft: Draft, document: Document) -> None:
    nodes = document.elements["node"]
    members = {
        name.removeprefix(LABEL): [
            at for at, n in enumerate(nodes) if is_true(n.data.get(name, ""))
        ]
        for name in document.named("node", LABEL)
    }
    for at, node in enumerate(nodes):
        if "labels" in node.data:  # a single one, as `Chain` takes it
            members.setdefault(node.data["labels"], []).append(at)
    draft.labels = {name: np.array(marked, int) for name, marked in members.items()}


def _add_start(draft: Draft, document: Document, column: Column) -> None:
    """The graph may name the start. Else nodes carry their probabilities, or are marked true."""
    [graph], nodes = document.elements["graph"], document.elements["node"]
    marks = [node.data.get("start", "false").lower() for node in nodes]
    if named := graph.data.get("start"):
        names = [*map(str, draft.states), *(node.ends[0] for node in nodes)]
        if named not in names:
            message = f"The graph's start is {quoted(named)}, which is no node. Correct it."
            raise draft.file.error(message, graph.line)
        draft.start = {names.index(named) % len(nodes): 1}
    elif set(marks) <= {"true", "false"}:
        draft.start_evenly([at for at, mark in enumerate(marks) if mark == "true"])
    else:
        starts = enumerate(column("node", "start", "0").tolist())
        draft.start = {at: weight for at, weight in starts if weight != 0} or None
    draft.start_place = nodes[next(iter(draft.start or [0]))].line


def _names(document: Document) -> Sequence[Hashable]:
    """Other programs number the ids, and keep the names in an attribute."""
    nodes = document.elements["node"]
    ids = [node.ends[0] for node in nodes]
    from_igraph = all(name == f"n{at}" for at, name in enumerate(ids))
    attributes = ("name", "label", "id") if from_igraph else ("name", "label")
    caption = next(
        (a for a in attributes if len({n.data[a] for n in nodes if a in n.data}) == len(nodes)),
        None,
    )

    def name_of(node: Element) -> Hashable:
        if NAME in node.data:
            return decode_name(_json(node.data[NAME]))
        return node.data[caption] if caption else node.ends[0]

    names = document.each("node", name_of)
    for identifiers in (ids, names):
        first: dict[Hashable, Element] = {}
        for name, node in zip(identifiers, nodes, strict=True):
            if first.setdefault(name, node) is not node:
                raise document.file.error(f"Two nodes are named {quoted(name)}.", node.line)
    return names


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise BadValueError(f"{quoted(text)} should be JSON.") from None
