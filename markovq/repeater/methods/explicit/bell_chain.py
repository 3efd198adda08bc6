"""The chain of a protocol whose rules change quality within a step.

Each link has a hidden label, its Bell state (see `bell_labels`). With these the repeater is an
ordinary Markov chain again, also where a chance depends on how far links have decayed, so every
solver applies. The swaps of a step are composed first, because all the links that a step holds at
once would have far more labellings than those that it stores.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from markovq.chain.build.explorer import Exploration, check_size, explore, no_garbage_collection
from markovq.chain.chain import Chain
from markovq.chain.typeset import TypesetName
from markovq.errors import MarkovqError, PluginError
from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit import bell_labels
from markovq.repeater.methods.explicit.ancestry.effects import Effect, operations_in
from markovq.repeater.methods.explicit.ancestry.guesses import spans
from markovq.repeater.methods.explicit.ancestry.recorder import EffectTracer
from markovq.repeater.methods.explicit.ancestry.transitions import Traced
from markovq.repeater.methods.explicit.chains import delivering, labelled
from markovq.repeater.methods.explicit.counting import (
    Stored,
    check_kind,
    instead_of,
    refuse_if_too_large,
    rehearsed,
)
from markovq.repeater.methods.explicit.like_ages import shared_among_ages
from markovq.repeater.methods.explicit.long_run import visits_per_step
from markovq.repeater.methods.explicit.stepping import visits_until
from markovq.repeater.model.noise import Correlations
from markovq.repeater.model.operations import Operation
from markovq.repeater.model.state import State
from markovq.repeater.model.state_names import LazyNames, joined
from markovq.repeater.protocol import Protocol

_LONGEST_PATH = 100
_ERRORS = "(errors)"


class BellChain:
    """The states between steps, each with every labelling of its links that can occur."""

    def __init__(self, protocol: Protocol, exact: bool = False) -> None:
        if exact and protocol.model.noise.decays:
            raise MarkovqError(
                f"{protocol._structure.why_steps_needed()}. Decay has no fractions or formulas: "
                "give p and a as floats, or leave out coherence_time and dephasing_time."
            )
        refuse_if_too_large(protocol)
        self._protocol, steps = protocol, _Steps(protocol, exact)
        stored = Stored(copies=steps.labellings, all_pairs=True)
        found = rehearsed(protocol, lambda _: steps.explored(), None, stored=stored)
        self._labels, self._nodes = steps.labels, [node.state for node in found.states]
        sizes = np.array([steps.labellings(state) for state in self._nodes])
        check_size(sizes.sum(), sizes[found.source] @ (1.0 * sizes[found.target]), steps.instead)
        first = np.cumsum(sizes) - sizes
        matrices = bell_labels.LabelMatrices(self._labels, exact)
        pieces = []
        for (effect, links), edges in steps.edges_by_effect.items():
            matrix = matrices.matrix(steps.effects[effect], links)
            rows, columns = np.nonzero(matrix)
            weights = np.outer(found.weight[edges].astype(matrix.dtype), matrix[rows, columns])
            sources, targets = first[found.source[edges], None], first[found.target[edges], None]
            pieces.append(((sources + rows).ravel(), (targets + columns).ravel(), weights.ravel()))
        source, target, weight = map(np.concatenate, zip(*pieces, strict=True))

        graph = sparse.csr_array((np.ones(len(source), bool), (source, target)), (sizes.sum(),) * 2)
        kept = np.sort(sparse.csgraph.breadth_first_order(graph, 0, return_predecessors=False))
        number = np.full(sizes.sum(), -1)
        number[kept] = np.arange(len(kept))
        used = number[source] >= 0
        self._edges = number[source[used]], number[target[used]], weight[used]
        self._node = np.repeat(np.arange(len(sizes)), sizes)[kept]
        self._labelling = kept - first[self._node]
        phases = np.array([state.phase for state in self._nodes])[self._node]
        self._timed, self._delivered = phases == "generate", np.flatnonzero(phases == "delivered")
        if not exact:
            self._check_sums()

    @cached_property
    def solved(self) -> Chain:
        """The chain that gives both the wait and the quality, so that they share their work."""
        label = np.full(len(self._node), -1)
        label[self._delivered] = self._delivered_labels()
        arrivals = label[self._edges[1]]
        return self.chain({x: (arrivals == i).astype(float) for i, x in enumerate(self._labels)})

    @no_garbage_collection()
    def chain(self, rewards: dict[str, np.ndarray] | None = None) -> Chain:
        """Return the chain. A state's name ends with the error on each of its links."""
        errors = cache(lambda links: [*map(",".join, product(self._labels, repeat=links))])
        states = [
            State(s.phase, s.links, (*s.data, (_ERRORS, errors(len(s.links))[labelling])))
            for node, labelling in zip(self._node.tolist(), self._labelling.tolist(), strict=True)
            for s in [self._nodes[node]]
        ]
        names, duration = LazyNames(states, self._name), self._timed[self._edges[0]].astype(int)
        return labelled(*self._edges, names, self._delivered.tolist(), duration, rewards)

    def mean_link(self, within: int | None) -> Correlations:
        """Return the mean delivered link, given T <= within."""
        if within is None:
            return self._mean([*map(delivering(self.solved).mean_reward, self._labels)])
        chain = self.chain()
        rests = np.union1d(np.flatnonzero(self._timed), self._delivered)
        edges = (chain if len(rests) == len(chain) else chain.eliminate_zero_time()).edges
        real = np.maximum(edges.source, edges.target) < len(rests)  # a stuck state gains a twin
        places = edges.target[real], edges.source[real]
        step = sparse.csr_array((edges.probability[real], places), (len(rests),) * 2)
        ends = rests.searchsorted(self._delivered)
        chances = next(visits_until(step, ends, [within]))[ends]
        if not chances.any():
            raise MarkovqError(
                f"No link is delivered by step {within:,}, or only with a chance too small for "
                "floats, so it has no quality. Allow more steps."
            )
        return self._mean(np.bincount(self._delivered_labels(), chances, len(self._labels)))

    def long_run(self) -> tuple[Number, Correlations | None]:
        """Return the deliveries per step of a protocol that keeps running, and their mean link."""
        visits = visits_per_step(*self._edges, self._timed)[self._delivered]
        rate = sum(visits.tolist())
        if not rate or self._protocol.model.kind == "symbolic":
            return rate, None
        shares = np.bincount(self._delivered_labels(), visits.astype(float), len(self._labels))
        return rate, self._mean(shares)

    def _mean(self, shares: Any) -> Correlations:
        shares = np.array(shares, float)
        return Correlations(
            *(shares @ bell_labels.correlations(self._labels) / sum(shares)).tolist()
        )

    def _delivered_labels(self) -> np.ndarray:
        @cache
        def links_after(node: int) -> int:
            state = self._nodes[node]
            return len(state.links) - 1 - state.links.index(self._protocol.delivered_link(state))

        digits = np.array([*map(links_after, self._node[self._delivered].tolist())], int)
        return self._labelling[self._delivered] // len(self._labels) ** digits % len(self._labels)

    def _check_sums(self) -> None:
        source, _, weight = self._edges
        totals = np.bincount(source, weight)[source]
        if (wrong := abs(totals - 1) > 1e-9).any():
            state = self._nodes[self._node[source[wrong][0]]]
            raise PluginError(
                f"{self._protocol._structure.why_steps_needed()}. From the state "
                f"{self._protocol.name(state)} they sum to {totals[wrong][0]:g}: give the two "
                "changes of `Draw.operating` equal weights."
            )

    def _name(self, state: State) -> TypesetName:
        name, errors = self._protocol.name(state._replace(data=state.data[:-1])), state.data[-1][1]
        return joined([name, TypesetName(f" errors={errors}")]) if errors else name


class _Steps:
    """Whole steps between traced states, each with the number of its effect."""

    def __init__(self, protocol: Protocol, exact: bool) -> None:
        self.tracer, self.instead = EffectTracer(protocol, exact), instead_of(protocol)
        self.effects: list[Effect] = []
        self.edges_by_effect: dict[tuple[int, int], list[int]] = {}
        self._protocol, self._exact = protocol, exact
        self._numbers: dict[Effect, int] = {}
        self.labels = bell_labels.labels_for([self.tracer.storing([(0, 1)]).links[0]])
        self._operations = set[Operation]()
        self._paths: dict[Traced, dict[tuple[Traced, int], Number]] = {}
        self._entered: set[Traced] = set()
        self._edges = self._states = self._labelled_edges = 0
        self._then = cache(lambda a, b: self._number(self.effects[a].then(self.effects[b])))
        self._step = shared_among_ages(lambda node: self._onward(node).items(), protocol)
        self._storing = cache(lambda ends: self._checked(self.tracer.storing(ends)))

    def explored(self) -> Exploration:
        """Find the states that are kept."""
        return explore(
            [self.tracer.start], self._outcomes, fan_out=self._count, instead=self.instead
        )

    def labellings(self, state: State) -> int:
        """Return into how many states those labels divide a state."""
        return len(self.labels) ** len(state.links)

    def _count(self, node: Traced) -> float:
        """Refuse as soon as the labelled states are too many. Return the `fan_out`."""
        self._states += self.labellings(node.state)
        check_size(self._states, self._labelled_edges, self.instead)
        if self._exact:
            check_kind(self._protocol, self._states)
        return self._protocol.fan_out(node.state)

    def _outcomes(self, node: Traced) -> Iterator[tuple[Number, Traced]]:
        """Yield what follows a state that is kept, and file each edge under its effect."""
        state = node.state
        decays = state.phase == "generate" and self._protocol.model.noise.decays
        stored = self._storing(spans(state)) if decays else None
        for (after, effect), weight in self._step(node):
            effect = effect if stored is None else self._then(stored, effect)
            self.edges_by_effect.setdefault((effect, len(state.links)), []).append(self._edges)
            self._edges += 1
            self._labelled_edges += len(self.labels) ** (len(state.links) + len(after.state.links))
            yield weight, after
        check_size(len(self._paths), self._labelled_edges, self.instead)

    def _onward(self, node: Traced) -> dict[tuple[Traced, int], Number]:
        """Return the next states that are kept, each with an effect that leads there."""
        ends: dict[tuple[Traced, int], Number] = {}
        for weight, after, own in self.tracer.outcomes(node):
            effect, weight = self._checked(own), weight if self._exact else float(weight)
            if (paths := self._paths_from(after)) is None:
                ends[after, effect] = ends.get((after, effect), 0) + weight
                continue
            for (last, later), chance in paths.items():
                end = last, self._then(effect, later)
                ends[end] = ends.get(end, 0) + weight * chance
        return ends

    def _paths_from(self, node: Traced) -> dict[tuple[Traced, int], Number] | None:
        """A state that takes no time is kept only where a rule's `act` comes round to it again."""
        if node.state.phase in ("generate", "delivered"):
            return None
        if (paths := self._paths.get(node)) is None:
            if node in self._entered or len(self._entered) > _LONGEST_PATH:
                return None
            self._entered.add(node)
            paths = self._paths[node] = self._onward(node)
            self._entered.remove(node)
        return paths

    def _checked(self, effect: Effect) -> int:
        """Return the number of one transition's effect, and see that the labels serve it."""
        if (number := self._numbers.get(effect)) is not None:
            return number
        expressions = (*effect.links, *effect.spent)
        self.labels = bell_labels.labels_for(expressions, self.labels)
        while operated := list(operations_in(expressions)):
            self._operations.update([x.operation for x in operated])
            expressions = tuple([part for x in operated for part in (x.first, x.second)])
        self.labels = bell_labels.labels_kept_by(self._operations, self.labels)
        return self._number(effect)

    def _number(self, effect: Effect) -> int:
        if (number := self._numbers.setdefault(effect, len(self.effects))) == len(self.effects):
            self.effects.append(effect)
        return number
