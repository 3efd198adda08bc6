"""The optimal scheme on arrays, where the only rule is a cutoff for each link, or there is none.

The engine is that of the best policy, with a link's age in the place of its storage.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

import markovq as mq
from markovq_plugins.optimal.arrays.iteration import FASTEST, PolicyIteration
from markovq_plugins.optimal.arrays.links import Levels, Links, spans_of
from markovq_plugins.optimal.arrays.problem import WAIT, DecisionProblem, Matrix, swapped_place
from markovq_plugins.optimal.arrays.states import LinkSets


def moves_on_arrays(protocol: mq.Protocol, wait: mq.Move) -> Mapping[mq.State, mq.Move] | None:
    """Return the best move in each state that has a choice, or None if arrays cannot serve."""
    model, cutoffs = protocol.model, []
    for rule in protocol.rules:
        outline = protocol.outline_of(rule)
        if outline is None or replace(outline, expiry=None) != mq.Outline():
            return None
        cutoffs += [] if outline.expiry is None else [outline.expiry]
    cutoff, n = min(cutoffs, default=0), model.segments
    if model.options["simultaneous"] or (cutoff + 1) ** n > mq.current_limits().states:
        return None
    try:
        DecisionProblem.check_size(n)
        ages = Levels(np.arange(cutoff + 1), np.zeros((cutoff + 1, 2)))
        growth = dict.fromkeys(spans_of(n), int(bool(cutoffs)))
        states = LinkSets(
            Links(dict.fromkeys(growth, ages), growth, cutoff, n * cutoff), every=True
        )
    except mq.TooLargeError:
        return None
    with mq.progress.task(f"Trying policies for {len(states):,} states") as update:
        iteration = PolicyIteration(_WithCutoff(model, states), lambda: update(0, None))
        return _Moves(states, iteration.best_for(FASTEST).actions, protocol.start, wait)


class _WithCutoff(DecisionProblem):
    """A swap keeps the older age. A link is discarded at the horizon, and never before."""

    may_discard = False

    def first_actions(self) -> np.ndarray:
        """Return the actions that make the leftmost swap."""
        actions = []
        for layer in self.states.layers:
            actions.append(own := np.zeros(layer.shape[1], np.int8))
            for place in reversed(range(len(layer) - 1)):
                adjacent = self.links.right[layer[place]] == self.links.left[layer[place + 1]]
                own[adjacent] = 2 * len(layer) - 1 - place
        return np.concatenate(actions)

    def merged(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.maximum(first, second)

    def before_generation(self) -> list[Matrix]:
        # From the right, so that a link that goes does not move those that are still to age.
        return [self._older_or_gone(place) for place in reversed(range(self.model.segments))]

    def _older_or_gone(self, place: int) -> Matrix:
        links, states, target = self.links, self.states, np.arange(self.width)
        due = links.storage + links.growth > links.horizon
        older = np.arange(len(due)) + links.growth * ~due
        for (here, _), layer in list(zip(self.choices, states.layers[1:], strict=True))[place:]:
            before, link, after = layer[:place], layer[place], layer[place + 1 :]
            kept = states.number([*before, older[link], *after])
            target[here] = np.where(due[link], states.number([*before, *after]), kept)
        return self.rows(self.width, [(target, 1.0)])


class _Moves(Mapping[mq.State, mq.Move]):
    """The moves of the states that have adjacent links, made only when they are asked for."""

    def __init__(
        self, states: LinkSets, actions: np.ndarray, start: mq.State, wait: mq.Move
    ) -> None:
        self.states, self.actions, self.start, self.wait = states, actions, start, wait

    def __getitem__(self, state: mq.State) -> mq.Move:
        if not state.adjacent():
            raise KeyError(state)
        left, right, age = np.array([link[:3] for link in state.links]).T
        action = self.actions[self.states.number(self.states.links.below(left, right, age))]
        place = swapped_place(int(action), len(state.links))
        return self.wait if action == WAIT else mq.Move.swap(*state.links[place : place + 2])

    def __iter__(self) -> Iterator[mq.State]:
        own = self.states.links
        links = list(map(mq.Link, own.left.tolist(), own.right.tolist(), own.storage.tolist()))
        for layer in self.states.layers:
            for ids in layer.T.tolist():
                state = mq.State("swap", tuple(links[i] for i in ids), self.start.data)
                if state.adjacent():
                    yield state

    def __len__(self) -> int:
        return sum(1 for _ in self)
