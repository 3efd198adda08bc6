"""Generation and swaps, worked out once for all the states that differ only in their ages.

Ages multiply the states a hundredfold, but where only the end of a step reads them they change no
swap. Each link that the swaps leave is then as old as the oldest stored link within its span.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

from markovq.repeater.model.rules import STEP_METHODS, defines
from markovq.repeater.model.state import Link, State, state_of
from markovq.repeater.protocol import Outcome, Protocol

Span = tuple[int, int]

_MOST_SEGMENTS = 10  # beyond that, one step would hold up the refusal of a model that is too large


def outcomes_by_shape(protocol: Protocol) -> Callable[[State], Iterable[Outcome]]:
    """Return `protocol.outcomes` or, where that pays, a function that skips the swaps' states."""
    pays = any(rule.max_age > 1 for rule in protocol.rules)
    if not (pays and protocol.model.segments <= _MOST_SEGMENTS and _swaps_ignore_ages(protocol)):
        return protocol.outcomes
    ageless, aged, finish = protocol.replace(rules=[]), cache(Link), protocol._last

    def after_swaps(state: State) -> dict[State, float]:
        total: dict[State, float] = {}
        for weight, after in ageless.outcomes(state):
            for end, share in swapped(after).items() if after.phase == "swap" else [(after, 1)]:
                total[end] = total.get(end, 0) + weight * share
        return total

    swapped = cache(after_swaps)

    @cache
    def step(shape: tuple[Span, ...]) -> tuple[list[Span], list[tuple[float, list[int]]]]:
        """Return the spans that can result, and each outcome as places among them."""
        ends = after_swaps(State("generate", tuple([Link(*span) for span in shape])))
        places: dict[Span, int] = {}
        results = [
            (weight, [places.setdefault(link[:2], len(places)) for link in end.links])
            for end, weight in ends.items()
        ]
        return list(places), results

    def outcomes(state: State) -> Iterable[Outcome]:
        if state.phase != "generate":
            return protocol.outcomes(state)
        ages = [0] * protocol.model.segments
        for link in state.links:
            ages[link.left] = link.age
        spans, results = step(tuple([link[:2] for link in state.links]))
        link_at = [aged(left, right, max(ages[left:right])) for left, right in spans].__getitem__
        return [
            (weight, finish(state_of(("swap", tuple(map(link_at, places)), state.data))))
            for weight, places in results
        ]

    return outcomes


def _swaps_ignore_ages(protocol: Protocol) -> bool:
    # A subclass with its own `moves` has to make the promise again.
    chooser = next(kind for kind in type(protocol.scheme).__mro__ if "moves" in vars(kind))
    others = set(STEP_METHODS) - {"end", "restarted"}
    return vars(chooser).get("spans_only", False) and not any(
        rule.tags or any(defines(rule, method) for method in others) for rule in protocol.rules
    )
