"""The elements of a GraphML file, with their attributes as text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from markovq.chain.build.flat_attributes import ACCRUED, ACCRUING, LABEL, REWARD
from markovq.formats.draft import check_claimed_size
from markovq.formats.files.file import File, quoted
from markovq.formats.text.number_text import BadValueError, Values
from markovq.formats.text.xml_text import XmlReader

T = TypeVar("T")


@dataclass(slots=True)
class Element:
    line: int
    ends: tuple[str, ...]
    """A node's id, or an edge's source and target."""
    data: dict[str, str] = field(default_factory=dict)


class Document(XmlReader):
    """The graph, its nodes and its edges, each with its attributes by name."""

    def __init__(self, file: File) -> None:
        super().__init__(file)
        self.elements: dict[str, list[Element]] = {"graph": [], "node": [], "edge": []}
        self.keys: dict[str, tuple[str, str]] = {}
        self.defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        self._open: list[Element] = []
        self._text: list[str] = []
        self._key, self._directed, self._prefix = ("", ""), True, ""
        self.parser.CharacterDataHandler, self.parser.buffer_text = self._text.append, True
        self.parse()
        if not (self.elements["graph"] and self.elements["node"]):
            self.refuse("This XML has no GraphML nodes.")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag.endswith(":graphml"):
            self._prefix = tag.removesuffix("graphml")
        tag = tag.removeprefix(self._prefix)
        if ":" not in tag or tag.endswith("Label"):  # yEd's caption has parts after its text
            self._text.clear()
        if tag == "key":
            self._key = attributes.get("for", "all"), _attribute_name(attributes)
            self.keys[attributes.get("id", "")] = self._key
        elif tag == "data":
            if attributes.get("key") not in self.keys:
                self.refuse(f"The key {quoted(attributes.get('key'))} is not declared.")
            self._key = self.keys[attributes["key"]]
        elif tag == "hyperedge" or (tag == "graph" and self.elements["graph"]):
            self.refuse("A chain is one plain graph, without groups or hyperedges.")
        elif tag in self.elements:
            self._add(tag, attributes)

    def _add(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "graph":
            self._directed = attributes.get("edgedefault", "").strip().lower() != "undirected"
        elif tag == "edge" and not is_true(attributes.get("directed", str(self._directed))):
            self.refuse("This edge is undirected. A chain needs one edge for each direction.")
        wanted = {"graph": (), "node": ("id",), "edge": ("source", "target")}[tag]
        if not all(name in attributes for name in wanted):
            self.refuse(f"This {tag} needs the attribute {' and '.join(wanted)}.")
        ends = tuple(attributes[name] for name in wanted)
        self._open.append(Element(self.line, ends, dict(self.defaults[tag])))
        self.elements[tag].append(self._open[-1])
        if len(self.elements[tag]) % 1024 == 0:
            sizes = len(self.elements["node"]), len(self.elements["edge"])
            check_claimed_size(self.file, *sizes, Values())

    def end(self, tag: str) -> None:
        tag, (owner, name) = tag.removeprefix(self._prefix), self._key
        text = "".join(self._text).strip()
        if tag in self.elements:
            self._open.pop()
        elif tag == "default" and text:
            for kind, defaults in self.defaults.items():
                if owner in (kind, "all"):
                    defaults[name] = text
        elif tag == "data" and name and text and self._open:  # igraph writes "" for no value
            self._open[-1].data[name] = text
        elif tag.endswith(("NodeLabel", "EdgeLabel")) and self._open and text:  # yEd's captions
            self._open[-1].data.setdefault("label", text)

    def named(self, owner: str, prefix: str | tuple[str, ...]) -> list[str]:
        """Return the attributes of nodes or edges whose names start with `prefix`."""
        names = (name for kind, name in self.keys.values() if kind in (owner, "all"))
        # NetworkX declares an attribute once for each type of its values.
        return [name for name in dict.fromkeys(names) if name.startswith(prefix)]

    def each(self, tag: str, read: Callable[[Element], T]) -> list[T]:
        found: list[T] = []
        try:
            found.extend(map(read, self.elements[tag]))
        except BadValueError as error:
            raise self.file.error(str(error), self.elements[tag][len(found)].line) from None
        return found


def _attribute_name(key: dict[str, str]) -> str:
    """Return a key's name in lower case, but for the name of a label or a reward within it."""
    name = key.get("attr.name", "" if "yfiles.type" in key else key.get("id", ""))
    prefix, colon, own = name.lstrip().partition(":")
    if (prefix := prefix.lower() + colon) in (LABEL, REWARD, ACCRUING, ACCRUED):
        return prefix + own
    return name.strip().lower()


def is_true(text: str) -> bool:
    return text.strip().lower() in ("true", "1", "1.0")
