"""What the diagram of a chain shows: a node for each state and an arrow for each edge."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.states import LazyMapping, is_collection
from markovq.errors import MarkovqError
from markovq.figures.diagrams.colours import checked_colour
from markovq.figures.diagrams.diagram import (
    GREY,
    PALE_ORANGE,
    VERMILION,
    WHITE,
    ZERO_TIME_PEN,
    Arrow,
    Diagram,
    Node,
    Pen,
)
from markovq.figures.diagrams.diagram_options import DiagramSettings
from markovq.figures.diagrams.positions import checked_positions
from markovq.figures.diagrams.selection import part_of
from markovq.figures.diagrams.shading import shading
from markovq.figures.lettering.labels import Labeller
from markovq.figures.lettering.number_labels import math_run, number_line
from markovq.figures.lettering.text import Run, Text, joined, name_text, plain, spelling
from markovq.messages import listing
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_EXIT_PEN = Pen(GREY, dashes=(0.8, 1.4))
_MOST_MEMBERS = 4
_PARALLEL_BEND = 35


def diagram_of(chain: Chain, options: DiagramSettings) -> Diagram:
    _check_has_numbers(chain, options)
    view = _View(chain, options)
    fills, scale = [WHITE] * len(view.names), None
    if options.shade is not None:
        fills, scale = shading(chain, view.names, options.shade)
    arrows = [*view.starts(), *map(view.arrow, view.part.edges.tolist()), *view.exits()]
    groups = view.groups()
    return Diagram(
        list(view.nodes(fills)),
        arrows,
        [members for members, _ in groups],
        [title for _, title in groups],
        view.notes() if options.legend else [],
        scale if options.legend else None,
        direction=options.direction or "right",
        may_turn=options.direction is None and options.width is not None,
        engine=options.engine,
        positions=checked_positions(chain, view.names, options.positions or {}),
        width=options.width and float(options.width),
        font_size=options.font_size and float(options.font_size),
    )


def _check_has_numbers(chain: Chain, options: DiagramSettings) -> None:
    needs = {
        "shade": isinstance(options.shade, str),
        "weighted": options.weighted,
        "min_probability": options.min_probability,
    }
    for name, used in needs.items():
        if used and chain.kind == "symbolic":
            raise MarkovqError(
                f"The option {name} needs numbers, but this chain has symbols. "
                "Give numbers in their place, or leave the option out."
            )


class _View:
    def __init__(self, chain: Chain, options: DiagramSettings) -> None:
        self.chain, self.options, self.edges = chain, options, chain.edges
        self.part = part_of(chain, options)
        self.node_of = {state: node for node, state in enumerate(self.part.states.tolist())}
        self.names = [chain.states[state] for state in self.node_of]
        own = np.concatenate([self.part.edges, self.part.exits])
        values = [*self.edges.probability[own], *self.edges.duration[own], *chain._start.values()]
        self.labeller = Labeller(values, options.digits, options.abbreviations)
        self.own_labels, self.bends, self.edge_colours = map(
            self.by_edge, ["edge_labels", "bends", "edge_colors"]
        )
        self.stubs = self.marked(options.stubs)
        self.parallel: Counter[tuple[int, int]] = Counter()

    def marked(self, states: Any) -> np.ndarray:
        return mask(self.chain._resolve([] if states is None else states), len(self.chain))

    def by_edge(self, option: str) -> dict[tuple[int, int], Any]:
        """Return the mapping that an option holds, keyed by the indices of source and target."""
        given, found = getattr(self.options, option), {}
        for pair, value in given.items() if isinstance(given, Mapping) else ():
            ends = [*map(self.chain.index, pair)] if isinstance(pair, tuple) else []
            targets = self.edges.target[self.row(ends[0])] if len(ends) == 2 else None
            if targets is None or ends[1] not in targets:
                cure = "Give (source, target) pairs."
                if targets is not None:
                    names = listing([self.chain.states[target] for target in np.unique(targets)])
                    cure = f"The edges from {pair[0]!r} lead to {names or 'no state'}."
                    if ends[0] in self.edges.target[self.row(ends[1])]:
                        cure = f"Did you mean {pair[::-1]!r}? {cure}"
                raise MarkovqError(
                    f"{option} has the key {pair!r}, which is no edge of the chain. {cure}"
                )
            found[ends[0], ends[1]] = _checked_for_edge(option, pair, value)
        return found

    def row(self, state: int) -> slice:
        """The edges out of a state."""
        return slice(*np.searchsorted(self.edges.source, [state, state + 1]))

    def nodes(self, fills: list[str]) -> Iterator[Node]:
        marked = self.marked(self.options.highlight)
        colours: dict[int, str] = {}
        for name, colour in (self.options.colors or {}).items():
            colours |= dict.fromkeys(self.chain._resolve(name), checked_colour(colour, name))
        for state, text, fill in zip(self.node_of, self.texts, fills, strict=True):
            durations = self.edges.duration[self.row(state)]
            pen = ZERO_TIME_PEN if len(durations) and (durations == 0).all() else Pen()
            if marked[state]:
                pen = pen._replace(colour=VERMILION, width=1.5)
                fill = PALE_ORANGE if self.options.shade is None else fill
            yield Node(text, pen, colours.get(state, fill), double=not len(durations))

    @cached_property
    def texts(self) -> list[Text]:
        labels = self.options.labels
        if labels == "members":
            return [_members(self.chain.blocks[name]) for name in self.names]
        if callable(labels):
            return [self.labeller.own(labels(name)) for name in self.names]
        own = labels if isinstance(labels, Mapping) else {}
        for name in own:
            self.chain.index(name)
        spellings = Counter(map(spelling, self.names))

        def text(name: Hashable) -> Text:
            if name in own:
                return self.labeller.own(own[name])
            twin = type(name) is str and spellings[name] > 1  # such as "1" beside 1
            return name_text(repr(name) if twin else name)

        return [text(name) for name in self.names]

    def starts(self) -> Iterator[Arrow]:
        start = self.chain._start
        for state in sorted(start.keys() & self.node_of.keys()):
            rest = sum(chance for other, chance in start.items() if other != state)
            yield Arrow(None, self.node_of[state], self.chance(start[state], rest) if rest else ())

    def chance(self, value: Number, rest: Number) -> Text:
        return (self.labeller.number(value, rest),) if self.options.edge_labels else ()

    def arrow(self, edge: int) -> Arrow:
        edges = self.edges
        ends = int(edges.source[edge]), int(edges.target[edge])
        source, target = (self.node_of[end] for end in ends)
        zero_time = edges.duration[edge] == 0
        pen = ZERO_TIME_PEN if zero_time else Pen()
        pen = pen._replace(colour=self.edge_colours.get(ends, pen.colour))
        if self.options.weighted:
            pen = pen._replace(width=round(0.3 + 1.9 * float(edges.probability[edge]), 2))
        bend = None
        if ends in self.bends:  # several edges between two states must not coincide
            bend = self.bends[ends] + _PARALLEL_BEND * self.parallel[ends]
            self.parallel[ends] += 1
        text = self.edge_text(edge, ends)
        if self.stubs[ends[1]] and source != target:
            first, *rest = self.texts[target] or ((),)
            text += ((Run("to "), *first), *rest)
            return Arrow(source, None, text, pen, zero_time, bend, stub_to=target)
        return Arrow(source, target, text, pen, zero_time, bend)

    def edge_text(self, edge: int, ends: tuple[int, int]) -> Text:
        labels = self.options.edge_labels
        probability, duration = self.edges.probability[edge], self.edges.duration[edge]
        if callable(labels):
            return self.labeller.own(labels(*(self.chain.states[at] for at in ends), probability))
        if ends in self.own_labels:
            return self.labeller.own(self.own_labels[ends])
        if labels is False:
            return ()
        if self.shows_rates and duration != 0:
            return (self.labeller.number(probability / duration),)
        lines = [self.labeller.number(probability, self.rest([edge]))]
        if duration != 0 and (duration != 1 or self.chain.holding == "exponential"):
            mean = [Run("mean ")] * (self.chain.holding == "exponential")
            time = [*mean, math_run("t", italic=True), math_run(" = ")]
            lines.append(joined([*time, *self.labeller.number(duration)]))
        return tuple(lines)

    def rest(self, chosen: Any) -> float:
        """The probability of a state's other edges, where only floats need it."""
        if self.chain.kind != "float":
            return 0
        row = self.row(self.edges.source[chosen[0]])
        return np.delete(self.edges.probability[row], np.subtract(chosen, row.start)).sum()

    @cached_property
    def shows_rates(self) -> bool:
        """Rates say all about a continuous time, if no wait depends on the edge that ends it."""
        return self.chain.holding == "exponential" and all(
            len(set(self.edges.duration[self.row(state)])) <= 1 for state in self.node_of
        )

    def exits(self) -> Iterator[Arrow]:
        """One spoke for all the edges from a state to those that are not drawn."""
        exits = self.part.exits
        for state in np.unique(self.edges.source[exits]).tolist():
            yield Arrow(self.node_of[state], None, (), _EXIT_PEN)

    def groups(self) -> list[tuple[list[int], Text]]:
        """The nodes of each block that gets a frame, and its title."""
        blocks: Any = self.options.blocks
        if blocks is False or blocks is None:
            return []
        if blocks is True:
            blocks = self.chain.lump().blocks
        if isinstance(blocks, LazyMapping):  # a lumped chain's own, whose keys are no titles
            blocks = blocks.values()
        if hasattr(blocks, "items"):
            titled = [(self.labeller.own(title), block) for title, block in blocks.items()]
        elif is_collection(blocks) and all(map(_is_set_of_states, blocks := list(blocks))):
            titled = [((), block) for block in blocks]
        else:
            raise MarkovqError(
                f"The option blocks is {blocks!r:.60}; give True, a list of sets of states, or "
                "{title: set of states}."
            )
        indices = [
            self.chain._resolve([*block] if is_collection(block) else block) for _, block in titled
        ]
        for state, count in Counter(state for block in indices for state in block).items():
            if count > 1:
                raise MarkovqError(
                    f"The state {self.chain.states[state]!r} is in {count} blocks; put it in one."
                )
        drawn = [[self.node_of[s] for s in block if s in self.node_of] for block in indices]
        groups = zip(drawn, (title for title, _ in titled), strict=True)
        return sorted((nodes, title) for nodes, title in groups if len(nodes) > (not title))

    def notes(self) -> list[Text]:
        notes = self.labeller.notes()
        labels = self.options.edge_labels
        if self.shows_rates and (labels is True or isinstance(labels, Mapping)):
            instant = (self.edges.duration[self.part.edges] == 0).any()
            notes.append(plain(f"{'Solid edges' if instant else 'Edges'} show rates."))
        if not self.options.loops:
            notes.append(plain("Loops are not shown."))
        if least := self.options.min_probability:
            notes.append(((Run("Edges below "), *number_line(least), Run(" are not shown.")),))
        if len(self.part.exits):
            notes.append(plain("Dotted arrows lead to states that are not shown.", wrap=False))
        return notes


def _is_set_of_states(block: object) -> bool:
    return is_collection(block) or callable(block)


def _checked_for_edge(option: str, edge: object, value: Any) -> Any:
    if option == "edge_colors":
        return checked_colour(value, edge)
    if option == "bends":
        if not isinstance(value, Real) or not abs(float(value)) <= 360:
            raise MarkovqError(f"The bend of {edge!r} is {value!r}; give degrees, such as -30.")
        return float(value)
    return value


def _members(block: frozenset[Hashable]) -> Text:
    names = sorted(block, key=spelling)
    if len(names) > _MOST_MEMBERS:
        names[_MOST_MEMBERS - 1 :] = [f"and {len(names) - _MOST_MEMBERS + 1:,} more"]
    return tuple(line for name in names for line in name_text(name))
