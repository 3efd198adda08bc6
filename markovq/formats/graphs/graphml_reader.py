"""Read GraphML, as markovq, NetworkX, igraph, Gephi and yEd write it.

The XML is streamed through Expat, so that limits hold while reading and a fault has its line.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar
from xml.parsers import expat

import numpy as np

from markovq.chain.build.flat_attributes import ACCRUED, ACCRUING, LABEL, NAME, REWARD
from markovq.chain.chain import Chain
from markovq.errors import warn
from markovq.formats.draft import Draft, check_claimed_size
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.graphs.declared_kind import checked_holding, recorded_values
from markovq.formats.tables.cells.typed_numbers import has_figures
from markovq.formats.tables.headings import role_of
from markovq.formats.text.name_text import decode_name
from markovq.formats.text.number_text import BadValueError, Values

T = TypeVar("T")

_WEIGHTS = ("probability", "prob", "p", "rate", "weight", "label")


@dataclass(slots=True)
class _Element:
    line: int
    ends: tuple[str, ...]
    """A node's id, or an edge's source and target."""
    data: dict[str, str] = field(default_factory=dict)


class _Document:
    """The graph, its nodes and its edges, each with its attributes by name."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.elements: dict[str, list[_Element]] = {"graph": [], "node": [], "edge": []}
        self.keys: dict[str, tuple[str, str]] = {}
        self.defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        self._open: list[_Element] = []
        self._text: list[str] = []
        self._key, self._directed = ("", ""), True
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text.append, True
        parser.EntityDeclHandler = lambda *_: self._refuse("XML entities are not read. Remove it.")
        try:
            parser.Parse(file.utf8.lstrip(b" "), True)
        except expat.ExpatError as error:
            raise file.error(
                f"This is not valid XML ({expat.ErrorString(error.code)}). "
                "It is damaged or cut short.",
                error.lineno,
            ) from None
        if not (self.elements["graph"] and self.elements["node"]):
            self._refuse("This XML has no GraphML nodes.")

    def _refuse(self, message: str) -> None:
        raise self.file.error(message, self._parser.CurrentLineNumber)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not tag.startswith("y:") or tag.endswith("Label"):  # a caption has parts after its text
            self._text.clear()
        if tag == "key":
            name = attributes.get("attr.name", "")
            is_ours = name.startswith((LABEL, REWARD, ACCRUING, ACCRUED))
            self._key = attributes.get("for", "all"), name if is_ours else name.strip().lower()
            self.keys[attributes.get("id", "")] = self._key
        elif tag == "data":
            if attributes.get("key") not in self.keys:
                self._refuse(f"The key {quoted(attributes.get('key'))} is not declared.")
            self._key = self.keys[attributes["key"]]
        elif tag == "hyperedge" or (tag == "graph" and self.elements["graph"]):
            self._refuse("A chain is one plain graph, without groups or hyperedges.")
        elif tag in self.elements:
            self._add(tag, attributes)

    def _add(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "graph":
            self._directed = attributes.get("edgedefault", "").strip().lower() != "undirected"
        elif tag == "edge" and not _is_true(attributes.get("directed", str(self._directed))):
            self._refuse("This edge is undirected. A chain needs one edge for each direction.")
        wanted = {"graph": (), "node": ("id",), "edge": ("source", "target")}[tag]
        if not all(name in attributes for name in wanted):
            self._refuse(f"This {tag} needs the attribute {' and '.join(wanted)}.")
        ends = tuple(attributes[name] for name in wanted)
        self._open.append(_Element(self._parser.CurrentLineNumber, ends, dict(self.defaults[tag])))
        self.elements[tag].append(self._open[-1])
        if len(self.elements[tag]) % 1024 == 0:
            sizes = len(self.elements["node"]), len(self.elements["edge"])
            check_claimed_size(self.file, *sizes, Values())

    def _end(self, tag: str) -> None:
        owner, name = self._key
        text = "".join(self._text).strip()
        if tag in self.elements:
            self._open.pop()
        elif tag == "default":
            for kind, defaults in self.defaults.items():
                if owner in (kind, "all"):
                    defaults[name] = text
        elif tag == "data" and name and self._open:
            self._open[-1].data[name] = text
        elif tag.endswith(("NodeLabel", "EdgeLabel")) and self._open and text:  # yEd's captions
            self._open[-1].data.setdefault("label", text)

    def named(self, owner: str, prefix: str | tuple[str, ...]) -> list[str]:
        """Return the attributes of nodes or edges whose names start with `prefix`."""
        keys = self.keys.values()
        return [name for kind, name in keys if kind in (owner, "all") and name.startswith(prefix)]

    def each(self, tag: str, read: Callable[[_Element], T]) -> list[T]:
        found: list[T] = []
        try:
            found.extend(map(read, self.elements[tag]))
        except BadValueError as error:
            raise self.file.error(str(error), self.elements[tag][len(found)].line) from None
        return found


def read_graphml(file: File, options: Options) -> Chain:
    document = _Document(file)
    nodes, edges = document.elements["node"], document.elements["edge"]
    graph = document.elements["graph"][0].data
    values = Values(options.exact)
    if "numbers" in graph:
        [values] = document.each(
            "graph",
            lambda _: recorded_values(
                graph["numbers"], _json(graph.get("symbols", "{}")), options.exact
            ),
        )
    check_claimed_size(file, len(nodes), len(edges), values)
    parse = lru_cache(2**16)(values.__call__)
    position = {node.ends[0]: at for at, node in enumerate(nodes)}

    def end(edge: _Element, which: int) -> int:
        if edge.ends[which] not in position:
            raise BadValueError(f"There is no node {quoted(edge.ends[which])}.")
        return position[edge.ends[which]]

    def column(tag: str, name: str, default: str | None) -> np.ndarray:
        def number(element: _Element) -> Any:
            if (text := element.data.get(name, default)) is None:
                raise BadValueError(f"This edge has no attribute {name!r}. Give it one.")
            return parse(text)

        return values.array(document.each(tag, number))

    used = {name for edge in edges for name in edge.data}
    weight = next((name for name in _WEIGHTS if name in used), "probability")
    draft = Draft(
        file,
        _names(document),
        np.array(document.each("edge", lambda edge: end(edge, 0)), int),
        np.array(document.each("edge", lambda edge: end(edge, 1)), int),
        column("edge", weight, None),
        lambda edge: edges[edge].line,
        rates=weight == "rate" if options.continuous is None else options.continuous,
        holding=document.each("graph", lambda _: checked_holding(graph.get("holding", "fixed")))[0],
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
    for name in sorted(used - {weight, clock, "label"}):
        if name.startswith((REWARD, ACCRUING, ACCRUED)) or role_of(name) == "id":
            continue
        if has_figures(edge.data.get(name, "") for edge in edges):
            warn(
                f"{file.path}: the edge attribute {quoted(name)} is ignored. "
                f"To total it along a run, call it {quoted(REWARD + name)}."
            )
    for name in document.named("edge", (REWARD, ACCRUING)):
        reward = name.partition(":")[2]
        if reward in draft.rewards:
            raise file.error(f"Two rewards are called {quoted(reward)}. Rename one.", 1)
        draft.rewards[reward] = column("edge", name, "0")
        if name.startswith(ACCRUING):
            draft.accruing.append(reward)
    for name in document.named("edge", ACCRUED):
        draft.accrued[name.removeprefix(ACCRUED)] = column("edge", name, "0")
    for name in document.named("node", LABEL):
        marked = [_is_true(node.data.get(name, "")) for node in nodes]
        draft.labels[name.removeprefix(LABEL)] = np.flatnonzero(marked)
    starts = enumerate(column("node", "start", "0").tolist())
    draft.start = {at: weight for at, weight in starts if weight != 0} or None
    draft.start_place = nodes[next(iter(draft.start or [0]))].line
    draft.require_a_way_out()
    return draft.chain(options)


def _names(document: _Document) -> Sequence[Hashable]:
    nodes = document.elements["node"]

    def own_name(node: _Element) -> Hashable:
        return decode_name(_json(node.data[NAME])) if NAME in node.data else node.ends[0]

    names = document.each("node", own_name)
    for identifiers in ([node.ends[0] for node in nodes], names):
        first: dict[Hashable, _Element] = {}
        for name, node in zip(identifiers, nodes, strict=True):
            if first.setdefault(name, node) is not node:
                raise document.file.error(f"Two nodes are named {quoted(name)}.", node.line)
    for attribute in ("name", "label"):  # other programs number the ids, and keep names here
        captions = [node.data.get(attribute) for node in nodes]
        if all(captions) and len(set(captions)) == len(nodes):
            return captions
    return names


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise BadValueError(f"{quoted(text)} should be JSON.") from None


def _is_true(text: str) -> bool:
    return text.strip().lower() in ("true", "1")
