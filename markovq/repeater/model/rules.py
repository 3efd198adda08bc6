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
    "attempts_ending",
    "attempts_advanced",
    "generated",
    "attempted",
    "act",
    "offers_link",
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
    "attempts_ending",
    "attempts_advanced",
    "offers_link",
)
"""A released rule may use these names for its own ends, so their parameters must match too."""


class Rule:
    """A change to how a repeater's step goes. Subclass it, and define the methods that you need.

    They are listed in the order of a step. Each must be pure: the same arguments give the same
    answer, which may be cached. A value that a method is given (`count`, `p`, `a`, `link`, `state`)
    is what the rules before it made of the core's own, so scale it rather than replace it.
    To keep fractions and formulas exact, use integers and the rule's parameters, not floats.

    Any method may take a last parameter `model`, without a default, and is then given the
    repeater's `Model`. Keep the other parameters' names as they are here: the later methods, such
    as `attempted`, are recognised by them.

    The methods from `slots` to `restarted` define the rule, and are enough for the explicit chain
    and for simulation. Those from `leaf` on restate it for faster methods, each of which is used
    only if every rule does so. If you subclass a rule and change what it does, override these too,
    or the fast methods are not used.

    markovq follows each link's history out of the rules' sight, so a rule sees the same states
    whichever result is computed. Link quality works with any rule that delays or discards links,
    changes them with `Link.set`, or uses `Degrade` and `Draw.operating`. It is refused if a rule
    builds a link of its own, or uses up one link to change another without an operation.

    If the rules let a run get stuck, `Repeater.waiting_time` refuses, and `Repeater.chain` has the
    labels ``"delivered"`` and ``"stuck"``.

    Examples
    --------
    >>> class WeakEnds(mq.Rule):
    ...     def chance(self, state, segment, p, model):
    ...         return p / 2 if segment in (0, model.segments - 1) else p
    >>> protocol = mq.Repeater(3, 0.5, plugins=[WeakEnds()]).protocol
    >>> [chance for segment, slots, chance in protocol.free(protocol.start)]
    [0.25, 0.5, 0.25]
    """

    order: float = 0
    """Rules run by rising order, then by their class's name.

    The bundled cutoffs and distillation have -10, physical time has 100, and a deadline comes last.
    """
    data: Mapping[str, Hashable] = MappingProxyType({})
    """What the rule keeps in the state, as {name: value at the start}. Values must be hashable."""
    tags: Mapping[str, Hashable] = MappingProxyType({})
    """What the rule keeps on each link, as {name: value on a new link}. Values must be sortable."""
    max_age: int = 0
    """The highest age that the rule tells apart. A rule that reads ``link.age`` must set it.

    Links stop ageing at the rules' largest, so another rule may make them age further.
    """
    uniform: bool = False
    """Whether `leaf` and `join` depend only on a subtree's shape, and not on where it lies.

    It holds for the operations too. Equal subtrees are then visited once, without which a million
    segments cannot be solved.
    """

    def check(self, model: Model) -> None:
        """Refuse a repeater in which the rule makes no sense. It is called once per repeater.

        Parameters
        ----------
        model
            The repeater's parameters.

        Raises
        ------
        MarkovqError
            To refuse. Its message should name the cause and the cure.

        Examples
        --------
        >>> class TreesOnly(mq.Rule):
        ...     def check(self, model):
        ...         if model.tree is None:
        ...             raise mq.MarkovqError("TreesOnly needs a swap tree.")
        >>> mq.Repeater(3, 0.5, scheme="asap", plugins=[TreesOnly()])
        Traceback (most recent call last):
        markovq.errors.MarkovqError: TreesOnly needs a swap tree.
        """

    # Generate

    def slots(self, segment: int, count: int) -> int:
        """Return how many links a segment can hold at once.

        Parameters
        ----------
        segment
            From 0 to n - 1.
        count
            The number so far. The core's is 1.

        Returns
        -------
        int

        Examples
        --------
        >>> class TwoSlots(mq.Rule):
        ...     def slots(self, segment, count):
        ...         return 2 * count
        >>> round(mq.Repeater(1, 0.5, plugins=[TwoSlots()]).waiting_time().pmf(1), 9)
        0.75
        """
        return count

    def holds(self, link: Link, segments: Sequence[int]) -> Sequence[int]:
        """Return the segments in each of which a link takes one slot.

        Parameters
        ----------
        link
            A stored link.
        segments
            The segments so far. The core's are all that the link spans.

        Returns
        -------
        sequence of int

        Examples
        --------
        >>> class EndsOnly(mq.Rule):
        ...     def holds(self, link, segments):
        ...         return sorted({link.left, link.right - 1})
        >>> protocol = mq.Repeater(4, 0.5, plugins=[EndsOnly()]).protocol
        >>> [free[0] for free in protocol.free(protocol.start.adding(mq.Link(0, 3)))]
        [1, 3]
        """
        return segments

    def chance(self, state: State, segment: int, p: Number) -> Number:
        """Return the chance that a free slot of a segment makes a link in this step.

        Parameters
        ----------
        state
            The state at the start of the step.
        segment
            From 0 to n - 1.
        p
            The chance so far. The core's is ``model.p(segment)``.

        Returns
        -------
        number
            From 0 to 1. With 0, the segment makes no attempt.

        Examples
        --------
        >>> class LeftToRight(mq.Rule):
        ...     def chance(self, state, segment, p):
        ...         reached = max((link.right for link in state.links), default=0)
        ...         return p if segment == reached else 0
        >>> round(mq.Repeater(3, 0.5, plugins=[LeftToRight()]).waiting_time().mean(), 9)
        6.0
        """
        return p

    def attempts_ending(self, state: State, segment: int, count: int) -> int:
        """Return how many of a segment's free slots end an attempt in this step.

        Only those can make a link. With `attempts_advanced`, it lets an attempt take several steps.

        Parameters
        ----------
        state
            A state in the phase ``"generate"``.
        segment
            A segment with free slots, whose chance is not 0.
        count
            The number of those slots. The answer is at most this.

        Returns
        -------
        int

        Examples
        --------
        >>> class EveryOtherStep(mq.Rule):
        ...     data = {"halfway": frozenset()}
        ...
        ...     def attempts_ending(self, state, segment, count):
        ...         return count if segment in state.get("halfway") else 0
        ...
        ...     def attempts_advanced(self, state, busy):
        ...         return state.set("halfway", frozenset(busy) - state.get("halfway"))
        >>> round(mq.Repeater(1, 0.5, plugins=[EveryOtherStep()]).waiting_time().mean(), 9)
        4.0
        """
        return count

    def attempts_advanced(self, state: State, busy: tuple[int, ...]) -> State:
        """Return the state after one more step of the attempts, whether they ended or not.

        Parameters
        ----------
        state
            The state with this step's new links, before any rule's `generated`.
        busy
            The segments that were at work in this step, once for each free slot. One whose chance
            was 0 is left out.

        Returns
        -------
        State

        Examples
        --------
        >>> class CountIdleSteps(mq.Rule):
        ...     data = {"idle": 0}
        ...
        ...     def attempts_advanced(self, state, busy):
        ...         return state.set("idle", min(state.get("idle") + (0 not in busy), 1))
        >>> "10 idle=1" in mq.Repeater(2, 0.5, plugins=[CountIdleSteps()]).chain().states
        True
        """
        return state

    def generated(self, state: State) -> State:
        """Return the state after generation and before any swap. It is called in every step.

        Parameters
        ----------
        state
            The state with this step's new links, if there are any.

        Returns
        -------
        State

        Examples
        --------
        >>> class WarmUp(mq.Rule):
        ...     data = {"warm": False}
        ...
        ...     def chance(self, state, segment, p):
        ...         return p if state.get("warm") else 0
        ...
        ...     def generated(self, state):
        ...         return state.set("warm", True)
        >>> round(mq.Repeater(1, 0.5, plugins=[WarmUp()]).waiting_time().mean(), 9)
        3.0
        """
        return state

    def attempted(self, state: State, failed: tuple[int, ...]) -> State:
        """Return the state after this step's attempts, knowing which failed.

        You cannot use it in a model that has `distill` together with `cc` or physical time.

        Parameters
        ----------
        state
            The state after every rule's `generated`. It is given in every step.
        failed
            The segments that tried to make a link and did not, once for each slot. A slot that was
            occupied, or whose chance was 0, did not try. The parameter must have this name.

        Returns
        -------
        State

        Examples
        --------
        >>> class RestOneStep(mq.Rule):
        ...     data = {"resting": ()}
        ...
        ...     def chance(self, state, segment, p):
        ...         return 0 if segment in state.get("resting") else p
        ...
        ...     def attempted(self, state, failed):
        ...         return state.set("resting", failed)
        >>> round(mq.Repeater(1, 0.5, plugins=[RestOneStep()]).waiting_time().mean(), 9)
        3.0
        """
        return state

    # Swap

    def act(self, state: State) -> Draw | None:
        """Return a draw to make now, in no time. It is asked before each swap and after the last.

        Parameters
        ----------
        state
            A state in the phase ``"swap"``.

        Returns
        -------
        Draw or None
            The rule is asked again after its draw, so it must in the end answer None.

        Examples
        --------
        >>> class Inspection(mq.Rule):
        ...     tags = {"passed": False}
        ...
        ...     def act(self, state):
        ...         for link in state.links:
        ...             if not link.get("passed"):
        ...                 keep = lambda s: s.without(link).adding(link.set("passed", True))
        ...                 return mq.Draw((0.5, keep), (0.5, mq.Discard(link)))
        >>> round(mq.Repeater(2, 1.0, plugins=[Inspection()]).waiting_time().pmf(1), 9)
        0.25
        """
        return None

    def offers_link(self, state: State, link: Link) -> bool:
        """Return whether a link may be swapped or delivered now. Every rule must agree.

        Unlike `allows`, it hides the link from a scheme that is `spans_only`. So ``"asap"`` still
        swaps the links beside it.

        Parameters
        ----------
        state
            A state in the phase ``"swap"``.
        link
            One of its links.

        Returns
        -------
        bool

        Examples
        --------
        >>> class Settling(mq.Rule):
        ...     max_age = 1
        ...
        ...     def offers_link(self, state, link):
        ...         return link.age >= 1
        >>> round(mq.Repeater(3, 1.0, scheme="asap", plugins=[Settling()]).waiting_time().mean(), 9)
        2.0
        """
        return True

    def allows(self, state: State, run: tuple[Link, ...]) -> bool:
        """Return whether some adjacent links may be swapped now. Every rule must agree.

        Parameters
        ----------
        state
            A state in the phase ``"swap"``.
        run
            The group of links that the scheme would swap, from left to right.

        Returns
        -------
        bool

        Examples
        --------
        >>> class FromTheLeft(mq.Rule):
        ...     def allows(self, state, run):
        ...         return run[0].left == 0
        >>> r = mq.Repeater(3, 0.5, 0.5, "dynamic", plugins=[FromTheLeft()])
        >>> "0[11]" in r.chain().states
        False
        """
        return True

    def swap_chance(self, run: tuple[Link, ...], a: Number) -> Number:
        """Return the chance that a swap succeeds.

        Parameters
        ----------
        run
            The group of links that are swapped, from left to right.
        a
            The chance so far. The core's is the product of ``model.a`` over the inner nodes.

        Returns
        -------
        number
            From 0 to 1.

        Examples
        --------
        >>> class LinearOptics(mq.Rule):
        ...     def swap_chance(self, run, a):
        ...         return a / 2 ** (len(run) - 1)
        >>> round(mq.Repeater(2, 1.0, plugins=[LinearOptics()]).waiting_time().mean(), 9)
        2.0
        """
        return a

    def merged(self, run: tuple[Link, ...], link: Link) -> Link:
        """Return the link that a successful swap makes.

        Parameters
        ----------
        run
            The group of links that were swapped, from left to right.
        link
            The new link so far. The core's has the oldest age, and the tags of a new link.

        Returns
        -------
        Link

        Examples
        --------
        >>> class Refreshed(mq.Rule):
        ...     def merged(self, run, link):
        ...         return link.set("age", 0)
        >>> r = mq.Repeater(4, 0.5, cutoff=1)
        >>> r.replace(plugins=[Refreshed()]).waiting_time().mean() < r.waiting_time().mean()
        True
        """
        return link

    def swapped(self, state: State, run: tuple[Link, ...], ok: bool) -> State:
        """Return the state after a swap, whether it succeeded or not.

        Parameters
        ----------
        state
            The state without the swapped links and, after a success, with the new one.
        run
            The group of links that were swapped, from left to right.
        ok
            Whether the swap succeeded.

        Returns
        -------
        State

        Examples
        --------
        >>> class LoseAll(mq.Rule):
        ...     def swapped(self, state, run, ok):
        ...         return state if ok else state.without(*state.links)
        >>> round(mq.Repeater(3, 1.0, 0.5, plugins=[LoseAll()]).waiting_time().mean(), 9)
        4.0
        """
        return state

    def delivers(self, state: State, link: Link) -> bool:
        """Return whether an end-to-end link ends the wait. Every rule must agree.

        Parameters
        ----------
        state
            A state in the phase ``"swap"``.
        link
            A link from node 0 to node n. If it is not delivered, it stays in the state.

        Returns
        -------
        bool

        Examples
        --------
        >>> class Confirmed(mq.Rule):
        ...     max_age = 2
        ...
        ...     def delivers(self, state, link):
        ...         return link.age >= 2
        >>> round(mq.Repeater(1, 0.5, plugins=[Confirmed()]).waiting_time().mean(), 9)
        4.0
        """
        return True

    def after_delivery(self, state: State, link: Link) -> State:
        """Return the state after a delivery, in a repeater that keeps running.

        Only throughput calls it. The rest of the step follows.

        Parameters
        ----------
        state
            The state without the delivered link.
        link
            The delivered link.

        Returns
        -------
        State

        Examples
        --------
        >>> class OneAtATime(mq.Rule):
        ...     def after_delivery(self, state, link):
        ...         return state.without(*state.links)
        >>> r = mq.Repeater(1, 0.5, memories=2)
        >>> [round(x.throughput().rate, 9) for x in (r, r.replace(plugins=[OneAtATime()]))]
        [1.0, 0.75]
        """
        return state

    # End

    def end(self, state: State) -> Iterable[Draw]:
        """Return or yield the draws to make after the swaps, before the links age.

        Parameters
        ----------
        state
            The state after the swaps, and after the draws of the rules before this one.

        Returns
        -------
        iterable of Draw
            They are independent, and must give the same state in any order. So put the ways in
            which one link can be lost or changed into one draw. A `Degrade` may stand apart.

        Examples
        --------
        >>> class Loss(mq.Rule):
        ...     def end(self, state):
        ...         for link in state.links:
        ...             yield mq.Draw.maybe(0.5, mq.Discard(link))
        >>> round(mq.Repeater(2, 0.5, plugins=[Loss()]).waiting_time().mean(), 9)
        3.2
        """
        return ()

    def restarted(self, state: State, left: int, right: int) -> State:
        """Return the state after any rule's `Restart`, so that this rule can reset its data.

        Parameters
        ----------
        state
            The state without the links of the restarted stretch.
        left, right
            The nodes at the ends of that stretch.

        Returns
        -------
        State

        Examples
        --------
        >>> class Resting(mq.Rule):
        ...     data = {"resting": frozenset()}
        ...
        ...     def restarted(self, state, left, right):
        ...         return state.set("resting", state.get("resting") - set(range(left, right)))
        >>> state = mq.State("end", (), (("resting", frozenset({0, 3})),))
        >>> Resting().restarted(state, 0, 2).get("resting")
        frozenset({3})
        """
        return state

    # Names

    def label(self, state: State) -> str:
        """Return text to add to a state's name.

        Parameters
        ----------
        state
            Any state.

        Returns
        -------
        str
            By default, those of the rule's data and tags that differ from their first value.

        Examples
        --------
        >>> class Cooling(mq.Rule):
        ...     data = {"heat": 0}
        >>> Cooling().label(mq.State("generate", (), (("heat", 2),)))
        'heat=2'
        """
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
        """Return text to set as a subscript on one segment's digit in a state's name.

        Parameters
        ----------
        state
            Any state.
        segment
            From 0 to n - 1.

        Returns
        -------
        str
            Empty for no subscript.

        Examples
        --------
        >>> class Starred(mq.Rule):
        ...     def mark(self, state, segment):
        ...         return "*" if segment == 0 else ""
        >>> protocol = mq.Repeater(2, 0.5, plugins=[Starred()]).protocol
        >>> protocol.name(protocol.start)
        '0{*}0'
        """
        return ""

    # Shortcuts

    def leaf(self, segment: int, leaf: Leaf) -> Leaf:
        """Restate for the tree engine what the rule does to a segment.

        A rule that defines `chance` needs this as well as `join`.

        Parameters
        ----------
        segment
            From 0 to n - 1.
        leaf
            The segment so far. Change its `p` or its `attempt_time` with `dataclasses.replace`.
            Change its quality only to restate a `Degrade` of each new link.

        Returns
        -------
        Leaf

        Examples
        --------
        >>> from dataclasses import replace
        >>> class Lossy(mq.Rule):
        ...     def chance(self, state, segment, p):
        ...         return p / 2
        ...
        ...     def leaf(self, segment, leaf):
        ...         return replace(leaf, p=leaf.p / 2)
        ...
        ...     def join(self, fork, join):
        ...         return join
        >>> mq.Repeater(64, 0.5, plugins=[Lossy()]).waiting_time().method
        'tree engine'
        """
        return leaf

    def join(self, fork: Fork, join: Join) -> Join | None:
        """Restate for the tree engine what the rule does to one swap of a tree.

        The engine treats each swap as independent of the others. It runs only if every rule gives
        an answer here.

        Parameters
        ----------
        fork
            Where the swap lies in the tree.
        join
            The swap so far. Change its `a`, `pause`, `window` or `news` with `dataclasses.replace`.
            Its fields of quality come from the model's `Noise`. Change them only to restate all
            that the rule does with `Degrade`; if it leaves them, link quality takes the chain.

        Returns
        -------
        Join or None
            None if the fields of a `Join` cannot express the rule.

        Examples
        --------
        >>> from dataclasses import replace
        >>> class Halved(mq.Rule):
        ...     def swap_chance(self, run, a):
        ...         return a / 2
        ...
        ...     def join(self, fork, join):
        ...         return replace(join, a=join.a / 2)
        >>> mq.Repeater(64, 0.5, plugins=[Halved()]).waiting_time().method
        'tree engine'
        """
        return None

    def distillation_rounds(self, left: int, right: int, height: int) -> Iterable[Join]:
        """Return the rounds of distillation that a link of the swap tree goes through.

        The tree engine and the tree's sampler carry them out. There is no chain, unless the rule
        also plays the rounds step by step, in `act`. So the scheme must be a tree, p and a must be
        floats, and every other rule must define `join`. Keep this method in a rule of its own.

        Parameters
        ----------
        left, right
            The nodes at the ends of the link.
        height
            0 for a segment's link, and otherwise the height of the swap that makes it.

        Returns
        -------
        iterable of Join
            The rounds, first to last. Each joins two independent copies of the link so far.

        Examples
        --------
        >>> keep_one = mq.Operation(lambda a, b: (1, a.x, a.y, a.z))
        >>> class WaitForTwo(mq.Rule):
        ...     def distillation_rounds(self, left, right, height):
        ...         return [mq.Join(1, operation=keep_one)] if height == 0 else []
        >>> round(mq.Repeater(1, 0.5, plugins=[WaitForTwo()]).waiting_time().mean(), 4)
        2.6667
        """
        return ()

    def swap_operation(self, fork: Fork, operation: Operation) -> Operation:
        """Return what a swap of the tree does to the quality of its two links.

        As for `distillation_rounds`, only the tree engine and the tree's sampler carry it out.

        Parameters
        ----------
        fork
            Where the swap lies in the tree.
        operation
            The operation so far. The core's multiplies x, y and z one by one.

        Returns
        -------
        Operation

        Examples
        --------
        >>> flipping = mq.Operation(lambda a, b: (1, 0.8 * a.x * b.x, 0.8 * a.y * b.y, a.z * b.z))
        >>> class PhaseErrors(mq.Rule):
        ...     def swap_operation(self, fork, operation):
        ...         return flipping
        >>> round(mq.Repeater(2, 0.5, plugins=[PhaseErrors()]).link_quality().error_x, 9)
        0.1
        """
        return operation

    def outlined(self, outline: Outline) -> Outline | None:
        """Restate all that the rule does in the fields of an `Outline`.

        The compiled simulator and the method for swaps that never fail are used only if the scheme
        and every rule give an answer here. Two rules may not change the same field.

        Parameters
        ----------
        outline
            The outline of a plain swap tree. Change it with `dataclasses.replace`.

        Returns
        -------
        Outline or None
            None if its fields cannot express the rule.

        Examples
        --------
        >>> from dataclasses import replace
        >>> class TwoSlots(mq.Rule):
        ...     def slots(self, segment, count):
        ...         return 2 * count
        ...
        ...     def outlined(self, outline):
        ...         return replace(outline, slots=2)
        >>> mq.Repeater(4, 0.5, plugins=[TwoSlots()]).protocol.outline().slots
        2
        """
        return None

    def rescaled(self, scale: float) -> Rule | None:
        """Return the same rule on another clock.

        A long cutoff is solved with fewer, longer steps, if every rule gives an answer here.
        `markovq.testing.check_plugin` verifies it.

        A limit m on ages becomes ``round((m + 1) / scale) - 1``, and a count of k steps
        ``round(k / scale)``. Keep the rounded numbers in the new rule. markovq then chooses clocks
        that they fit, and counts what rounding is left in the error.

        Parameters
        ----------
        scale
            The length of the new step, in old steps. It can be any positive number.

        Returns
        -------
        Rule or None
            `self` if the rule has nothing to do with time; None if it has no form on this clock.

        Examples
        --------
        >>> class Loss(mq.Rule):
        ...     def __init__(self, loss):
        ...         self.loss = loss
        ...
        ...     def end(self, state):
        ...         return [mq.Draw.maybe(self.loss, mq.Discard(link)) for link in state.links]
        ...
        ...     def rescaled(self, scale):
        ...         return Loss(1 - (1 - self.loss) ** scale)
        >>> Loss(0.5).rescaled(2).loss
        0.75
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
