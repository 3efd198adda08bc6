"""The elements of a GraphML file, with their attributes as text.

The XML is streamed through Expat, so that limits hold while reading and a fault has its line.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar
from xml.parsers import expat

from markovq.chain.build.flat_attributes import ACCRUED, ACCRUING, LABEL, REWARD
from markovq.formats.draft import check_claimed_size
from markovq.formats.files.file import File, quoted
from markovq.formats.text.number_text import BadValueError, Values

T = TypeVar("T")


@dataclass(slots=True)
class Element:
    line: int
    ends: tuple[str, ...]
    """A node's id, or an edge's source and target."""
    data: dict[str, str] = field(default_factory=dict)


class Document:
    """The graph, its nodes and its edges, each with its attributes by name."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.elements: dict[str, list[Element]] = {"graph": [], "node": [], "edge": []}
        self.keys: dict[str, tuple[str, str]] = {}
        self.defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        self._open: list[Element] = []
        self._text: list[str] = []
        self._key, self._directed, self._prefix = ("", ""), True, ""
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text.append, True
        parser.EntityDeclHandler = lambda *_: self._refuse("XML entities are not read. Remove it.")
        content = file.utf8.lstrip()  # Nothing may precede an XML declaration.
        self._skipped = file.utf8.count(b"\n", 0, len(file.utf8) - len(content))
        try:
            parser.Parse(content, True)
        except expat.ExpatError as error:
            raise file.error(
                f"This is not valid XML ({expat.ErrorString(error.code)}). "
                "It is damaged or cut short.",
                error.lineno + self._skipped,
            ) from None
        if not (self.elements["graph"] and self.elements["node"]):
            self._refuse("This XML has no GraphML nodes.")

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped

    def _refuse(self, message: str) -> None:
        raise self.file.error(message, self._line)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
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
                self._refuse(f"The key {quoted(attributes.get('key'))} is not declared.")
            self._key = self.keys[attributes["key"]]
        elif tag == "hyperedge" or (tag == "graph" and self.elements["graph"]):
            self._refuse("A chain is one plain graph, without groups or hyperedges.")
        elif tag in self.elements:
            self._add(tag, attributes)

    def _add(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "graph":
            self._directed = attributes.get("edgedefault", "").strip().lower() != "undirected"
        elif tag == "edge" and not is_true(attributes.get("directed", str(self._directed))):
            self._refuse("This edge is undirected. A chain needs one edge for each direction.")
        wanted = {"graph": (), "node": ("id",), "edge": ("source", "target")}[tag]
        if not all(name in attributes for name in wanted):
            self._refuse(f"This {tag} needs the attribute {' and '.join(wanted)}.")
        ends = tuple(attributes[name] for name in wanted)
        self._open.append(Element(self._line, ends, dict(self.defaults[tag])))
        self.elements[tag].append(self._open[-1])
        if len(self.elements[tag]) % 1024 == 0:
            sizes = len(self.elements["node"]), len(self.elements["edge"])
            check_claimed_size(self.file, *sizes, Values())

    def _end(self, tag: str) -> None:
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
