"""A rule changes how a repeater's step goes. This file holds every method that one can define."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from markovq.numeric.kinds import Number
from markovq.repeater.model.draws import Draw
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.state import Link, State

if TYPE_CHECKING:
    from markovq.repeater.model.joins import Join, Leaf
    from markovq.repeater.model.operations import Operation
    from markovq.repeater.model.parameters import Model
    from markovq.repeater.model.trees import Fork

STEP_METHODS = (
    "slots",
    "holds",
    "chance",
    "generated",
    "attempted",
    "act",
    "allows",
    "swap_chance",
    "merged",
    "swapped",
    "delivers",
    "end",
    "restarted",
)
NEWER_METHODS = (
    "distillation_rounds",
    "swap_operation",
    "attempted",
    "after_delivery",
    "outlined",
    "rescaled",
)
"""A released rule may use these names for its own ends, so their parameters must match too."""


class Rule:
    """A set of pure functions over a `State`. Subclass it and define those that you need.

    The methods are listed in the order of a step. Where one is given a value (`count`, `p`,
    `link`, `state`), that is what the rules before it made of the core's own value.
    """

    order: float = 0
    """Rules run by rising order, then by their class's name."""
    data: Mapping[str, Hashable] = MappingProxyType({})
    """What the rule keeps in the state, as {name: value at the start}."""
    tags: Mapping[str, Hashable] = MappingProxyType({})
    """What the rule keeps on each link, as {name: value on a new link}. Values must be sortable."""
    max_age: int = 0
    """The highest age that the rule tells apart. Links stop ageing at the rules' largest."""
    uniform: bool = False
    """Whether `leaf` and `join` depend only on a subtree's shape, and not on where it lies.

    Then equal subtrees are visited once, which a million segments need.
    """

    def check(self, model: Model) -> None:
        """Once per repeater: raise `MarkovqError` if the rule makes no sense in this model."""

    # Generate

    def slots(self, segment: int, count: int) -> int:
        """Return how many links a segment can hold at once. The core's count is 1."""
        return count

    def holds(self, link: Link, segments: Sequence[int]) -> Sequence[int]:
        """Return the segments of which a link takes one slot. The core's are all that it spans."""
        return segments

    def chance(self, state: State, segment: int, p: Number) -> Number:
        """Return the chance that a free slot of this segment makes a link in this step."""
        return p

    def generated(self, state: State) -> State:
        """Return the state after this step's new links were made, if any, and before any swap."""
        return state

    def attempted(self, state: State, failed: tuple[int, ...]) -> State:
        """Return the state after generation and every rule's `generated`.

        `failed` holds the segments that tried to make a link in this step and did not, once for
        each slot. A segment that was busy, or whose chance was 0, did not try.
        """
        return state

    # Swap

    def act(self, state: State) -> Draw | None:
        """Before each swap and after the last: return a draw to make now, in no time, or None.

        It is asked again afterwards, so the draw must in the end remove its own cause.
        """
        return None

    def allows(self, state: State, run: tuple[Link, ...]) -> bool:
        """Return whether these adjacent links may be swapped now. Every rule must agree."""
        return True

    def swap_chance(self, run: tuple[Link, ...], a: Number) -> Number:
        """Return the chance that a swap succeeds. The core's is the product over inner nodes."""
        return a

    def merged(self, run: tuple[Link, ...], link: Link) -> Link:
        """Return the link that a swap makes. The core's has the oldest age, and fresh tags."""
        return link

    def swapped(self, state: State, run: tuple[Link, ...], ok: bool) -> State:
        """Return the state after a swap: `run` is gone and, if `ok`, the merged link is there."""
        return state

    def delivers(self, state: State, link: Link) -> bool:
        """Return whether this end-to-end link ends the wait. Every rule must agree."""
        return True

    def after_delivery(self, state: State, link: Link) -> State:
        """Return the state after `link` was delivered and removed, if the repeater keeps running.

        Only throughput calls it. The rest of the step follows.
        """
        return state

    # End

    def end(self, state: State) -> Iterable[Draw]:
        """Return or yield independent draws to make after the swaps, before the links age."""
        return ()

    def restarted(self, state: State, left: int, right: int) -> State:
        """Return the state after any rule's `Restart` of the stretch between these nodes."""
        return state

    # Names

    def label(self, state: State) -> str:
        """Return text to add to a state's name. By default, the data and tags that changed."""
        words = [
            f"{name}={_text(state.get(name))}"
            for name, initial in self.data.items()
            if state.get(name) != initial
        ]
        for name, initial in self.tags.items():
            values = tuple(link.get(name) for link in state.links)
            if any(value != initial for value in values):
                words.append(f"{name}={_text(values)}")
        return " ".join(words)

    def mark(self, state: State, segment: int) -> str:
        """Return text to set as a subscript on one segment's digit in a state's name."""
        return ""

    # Shortcuts

    def leaf(self, segment: int, leaf: Leaf) -> Leaf:
        """Return a segment as the tree engine should see it. With `chance`, shortcuts need it."""
        return leaf

    def join(self, fork: Fork, join: Join) -> Join | None:
        """Return a swap of a tree as the tree engine should see it, or None if it cannot be said.

        Shortcuts run only if every rule gives an answer; otherwise the explicit chain is used.
        """
        return None

    def distillation_rounds(self, left: int, right: int, height: int) -> Iterable[Join]:
        """Return the rounds that the tree's link (left, right) goes through, lowest first.

        Each is a `Join` of two independent copies of the link so far, with an `Operation`.
        """
        return ()

    def swap_operation(self, fork: Fork, operation: Operation) -> Operation:
        """Return what the swap at a fork does to its links. The core's multiplies x, y and z."""
        return operation

    def outlined(self, outline: Outline) -> Outline | None:
        """Return the outline with all that this rule does, or None if its terms cannot say that."""
        return None

    def rescaled(self, scale: float) -> Rule | None:
        """Return this rule on a clock whose step is `scale` times as long, or None.

        Long cutoffs are solved on such clocks, if every rule gives an answer.
        """
        return None


def defines(rule: Rule, method: str) -> bool:
    """Whether `rule` has its own version of a method of `Rule`."""
    own = method in vars(rule) or getattr(type(rule), method) is not getattr(Rule, method)
    if not own or method not in NEWER_METHODS:
        return own
    names = [name for name in _required(getattr(rule, method)) if name != "model"]
    return names == _required(getattr(Rule, method))[1:]


def stated(rule: Rule, method: str) -> bool:
    """Whether `rule` restates itself by this method, for a faster way to solve.

    An inherited one does not count if a subclass added a step method, of which it knows nothing.
    """
    for holder in (rule, *type(rule).__mro__):
        if method in vars(holder):
            return holder is not Rule and defines(rule, method)
        if any(name in vars(holder) and defines(rule, name) for name in STEP_METHODS):
            break
    return False


def bound(part: object, method: str, model: Model) -> Callable[..., Any]:
    """Return a method of a rule or scheme. If it has a last parameter `model`, that is supplied."""
    function = getattr(part, method)
    wanted = _required(function)
    usual = getattr(Rule, method, None)
    supplied = len(_required(usual)) - 1 if usual else 1
    return partial(function, model=model) if "model" in wanted[supplied:] else function


def _required(function: Any) -> list[str]:
    """Return the names of the parameters that have no default."""
    if inspect.ismethod(function):
        return _required_of_plain(function.__func__)[1:]
    return _required_of_plain(function) if inspect.isfunction(function) else []


@lru_cache(1024)
def _required_of_plain(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [x.name for x in parameters if x.default is x.empty]


def _text(value: object) -> str:
    if isinstance(value, frozenset):
        return ",".join(sorted(map(_text, value), key=lambda word: (len(word), word)))
    return ",".join(map(_text, value)) if isinstance(value, tuple) else str(value)
