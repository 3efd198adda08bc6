"""What the diagram of a chain shows: a node for each state and an arrow for each edge."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.errors import MarkovqError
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
from markovq.figures.diagrams.diagram_options import Options
from markovq.figures.diagrams.selection import part_of
from markovq.figures.diagrams.shading import shading
from markovq.figures.lettering.labels import Labeller
from markovq.figures.lettering.number_labels import math_run, number_line
from markovq.figures.lettering.text import Run, Text, joined, name_text, plain, spelling
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Number

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_EXIT_PEN = Pen(GREY, dashes=(0.8, 1.4))
_MOST_MEMBERS = 4


def diagram_of(chain: Chain, options: Options) -> Diagram:
    _check_has_numbers(chain, options)
    view = _View(chain, options)
    fills, scale = [WHITE] * len(view.names), None
    if options.shade is not None:
        fills, scale = shading(chain, view.names, options.shade)
    arrows = [*view.starts(), *map(view.arrow, view.part.edges.tolist()), *view.exits()]
    return Diagram(
        list(view.nodes(fills)),
        arrows,
        view.groups(),
        view.notes() if options.legend else [],
        scale if options.legend else None,
        options.direction,
        options.engine,
        view.positions(),
    )


def _check_has_numbers(chain: Chain, options: Options) -> None:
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
    def __init__(self, chain: Chain, options: Options) -> None:
        self.chain, self.options, self.edges = chain, options, chain.edges
        self.part = part_of(chain, options)
        self.node_of = {state: node for node, state in enumerate(self.part.states.tolist())}
        self.names = [chain.states[state] for state in self.node_of]
        own = np.concatenate([self.part.edges, self.part.exits])
        values = [*self.edges.probability[own], *self.edges.duration[own], *chain._start.values()]
        self.labeller = Labeller(values, options.digits, options.abbreviations)

    def row(self, state: int) -> slice:
        """The edges out of a state."""
        return slice(*np.searchsorted(self.edges.source, [state, state + 1]))

    def nodes(self, fills: list[str]) -> Iterator[Node]:
        highlight = self.options.highlight
        marked = mask(self.chain._resolve([] if highlight is None else highlight), len(self.chain))
        for state, text, fill in zip(self.node_of, self.texts(), fills, strict=True):
            durations = self.edges.duration[self.row(state)]
            pen = ZERO_TIME_PEN if len(durations) and (durations == 0).all() else Pen()
            if marked[state]:
                pen = pen._replace(colour=VERMILION, width=1.5)
                fill = PALE_ORANGE if self.options.shade is None else fill
            yield Node(text, pen, fill, double=not len(durations))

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
        source, target = (self.node_of[int(end[edge])] for end in (edges.source, edges.target))
        zero_time = edges.duration[edge] == 0
        pen = ZERO_TIME_PEN if zero_time else Pen()
        if self.options.weighted:
            pen = pen._replace(width=round(0.3 + 1.9 * float(edges.probability[edge]), 2))
        text = self.edge_text(edge, self.names[source], self.names[target])
        return Arrow(source, target, text, pen, zero_time)

    def edge_text(self, edge: int, source: Hashable, target: Hashable) -> Text:
        labels = self.options.edge_labels
        probability, duration = self.edges.probability[edge], self.edges.duration[edge]
        if callable(labels):
            return self.labeller.own(labels(source, target, probability))
        if isinstance(labels, Mapping) and (source, target) in self.own_edge_labels:
            return self.labeller.own(labels[source, target])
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
    def own_edge_labels(self) -> Any:
        labels: Any = self.options.edge_labels
        for pair in labels:
            is_pair = isinstance(pair, tuple) and len(pair) == 2
            if not is_pair or self.chain.index(pair[1]) not in self.targets(pair[0]):
                raise MarkovqError(
                    f"edge_labels has the key {pair!r}, which is no edge of the chain. "
                    "Give (source, target) pairs."
                )
        return labels.keys()

    def targets(self, name: Hashable) -> np.ndarray:
        return self.edges.target[self.row(self.chain.index(name))]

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

    def groups(self) -> list[list[int]]:
        blocks: Any = self.options.blocks
        if blocks is False or blocks is None:
            return []
        if blocks is True:
            blocks = self.chain.lump().blocks
        try:
            listed = [
                [*block] for block in (blocks.values() if hasattr(blocks, "values") else blocks)
            ]
        except TypeError:
            raise MarkovqError(
                f"The option blocks is {blocks!r:.60}; give True, or a list of sets of states."
            ) from None
        indices = [{self.chain.index(name) for name in block} for block in listed]
        for state, count in Counter(state for block in indices for state in block).items():
            if count > 1:
                raise MarkovqError(
                    f"The state {self.chain.states[state]!r} is in {count} blocks; put it in one."
                )
        drawn = [[self.node_of[s] for s in sorted(block) if s in self.node_of] for block in indices]
        return sorted(group for group in drawn if len(group) > 1)

    def positions(self) -> list[complex] | None:
        given = self.options.positions
        if given is None:
            return None
        places: dict[complex, Hashable] = {}
        for name in self.names:
            try:
                x, y = map(float, given[name])
            except (KeyError, TypeError, ValueError):
                x = y = math.nan
            if not math.isfinite(x + y) or complex(x, y) in places:
                raise MarkovqError(
                    f"The position of {name!r} is {given.get(name)!r}. "
                    "Give each state its own pair of numbers (x, y)."
                )
            places[complex(x, y)] = name
        return list(places)

    def notes(self) -> list[Text]:
        notes = self.labeller.notes()
        if self.shows_rates and self.options.edge_labels is True:
            instant = (self.edges.duration[self.part.edges] == 0).any()
            notes.append(plain(f"{'Solid edges' if instant else 'Edges'} show rates."))
        if not self.options.loops:
            notes.append(plain("Loops are not shown."))
        if least := self.options.min_probability:
            notes.append(((Run("Edges below "), *number_line(least), Run(" are not shown.")),))
        if len(self.part.exits):
            notes.append(plain("Dotted arrows lead to states that are not shown.", wrap=False))
        return notes


def _members(block: frozenset[Hashable]) -> Text:
    names = sorted(block, key=spelling)
    if len(names) > _MOST_MEMBERS:
        names[_MOST_MEMBERS - 1 :] = [f"and {len(names) - _MOST_MEMBERS + 1:,} more"]
    return tuple(line for name in names for line in name_text(name))
