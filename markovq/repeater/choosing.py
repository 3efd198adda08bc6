"""Choose how to answer: by a shortcut where every rule allows one, else by the explicit chain.

Each method's module loads only when it is chosen, which keeps a tree's solve from importing SciPy.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

from markovq.distribution.base import Distribution
from markovq.errors import AccuracyError, MarkovqError, TooLargeError, suggestion
from markovq.numeric.kinds import Number
from markovq.repeater.methods.accuracy import settled
from markovq.repeater.methods.deadline import WithDeadline, without_deadline
from markovq.repeater.methods.sure_swaps.link_times import LinkTimes
from markovq.repeater.model import checks
from markovq.repeater.model.joins import Join, Subtree
from markovq.repeater.protocol import Protocol
from markovq.repeater.shortcuts import NoShortcut, kind_of_tree

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

Method = Literal["auto", "chain", "tree", "rescaled"]
METHODS = get_args(Method)


def check_method(method: Any) -> None:
    """Refuse a method that does not exist."""
    if not isinstance(method, str) or method not in METHODS:
        raise MarkovqError(
            f"method is {checks.shown(method)}; give 'auto', 'chain', 'tree' or 'rescaled'."
            f"{suggestion(method, METHODS)}"
        )


def waiting_time(protocol: Protocol, method: str) -> Distribution:
    """Return the distribution of the number of steps."""
    if method == "chain":
        # While it is cheap, trust no rule's `join`, so that the two methods check each other.
        return _by_chain(protocol, method, joined=not protocol.rules or protocol.model.segments > 6)
    inner, steps = without_deadline(protocol)
    if steps is not None and protocol.model.kind == "float":
        return _with_deadline(protocol, inner, steps, method)
    if method == "rescaled":
        return _by_chain(protocol, method, joined=False)
    try:
        tree = protocol.subtree()
        if (kind := kind_of_tree(tree)) != "float":
            raise NoShortcut(f"it works in floats, and these numbers are {kind}")
    except NoShortcut as reason:
        if method == "tree":
            raise MarkovqError(f"The tree engine cannot serve: {reason}. Use 'chain'.") from None
        try:
            return _by_sure_swaps(protocol) or _by_chain(protocol, method)
        except TooLargeError as error:
            if protocol.model.tree is None or protocol.model.kind != "float":
                raise
            raise type(error)(f"{error} The tree engine cannot serve: {reason}.") from None

    from markovq.repeater.methods import tree as engine

    try:
        return engine.waiting_time(tree)
    except (AccuracyError, TooLargeError) as refusal:
        if method == "tree" or protocol.model.segments > 16:
            raise
        try:
            return _by_chain(protocol, method)
        except TooLargeError:
            raise refusal from None


class _Fallback:
    """Solves the full chain when it is first called. Unlike a closure, it can be pickled."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol

    def __call__(self) -> Distribution:
        return self._time

    @cached_property
    def _time(self) -> Distribution:
        return _by_chain(self._protocol, "chain", joined=False)


def _with_deadline(protocol: Protocol, inner: Protocol, steps: int, method: str) -> Distribution:
    from markovq.repeater.methods import tree as engine

    if method != "rescaled":  # the engine keeps the digits of a tiny chance to deliver in time
        with suppress(MarkovqError):
            if kind_of_tree(tree := inner.subtree()) == "float":
                return engine.waiting_time(tree.with_deadline(steps))
    by_clock = _Fallback(protocol)
    try:
        time: Distribution = WithDeadline(waiting_time(inner, method), steps, by_clock)
    except MarkovqError as refusal:  # the deadline may be what keeps the chain small, or unstuck
        if method != "auto":
            raise
        try:
            return by_clock()
        except TooLargeError:
            raise refusal from None
    return settled(time, time.error, by_clock if method == "auto" else None, "mean waiting time")


def _by_sure_swaps(protocol: Protocol) -> Distribution | None:
    from markovq.repeater.methods.sure_swaps import waiting

    if protocol.model.kind != "float":
        return None
    try:
        times = LinkTimes.of(protocol)
    except NoShortcut:
        return None
    return waiting.waiting_time(times, _Fallback(protocol))


def lumped_chain(protocol: Protocol, joined: bool = True) -> Chain:
    """Return the eliminated and lumped chain; if it may be `joined`, from its subtrees' chains."""
    from markovq.repeater.methods.explicit import chains, kronecker

    if joined and (tree := _joinable(protocol)):
        return kronecker.lumped_chain(tree)
    return chains.lumped(chains.eliminated_chain(protocol))


def two_time_scales(
    protocol: Protocol, method: str, step_time: Number, failure_time: Number, unit: str
) -> Distribution:
    """Return the distribution of K * step_time + L * failure_time."""
    from markovq.chain.queries import questions
    from markovq.repeater.methods.explicit import chains

    check_method(method)
    if method == "tree":
        raise MarkovqError("The tree engine does not count failed swaps. Use method='chain'.")
    chain = chains.delivering(chains.explicit_chain(protocol, count_failures=True))
    weights = {"time": step_time, "failures": failure_time}
    return questions.total(chain.lump(keep=["failures"]), weights).scaled(1, unit)


def _by_chain(protocol: Protocol, method: str, joined: bool = True) -> Distribution:
    from markovq.repeater.methods.explicit import answers, chains, kronecker

    if joined and (tree := _joinable(protocol)):
        return chains.delivering(kronecker.lumped_chain(tree)).absorption_time()
    return answers.waiting_time(protocol, method)


def _joinable(protocol: Protocol) -> Subtree | None:
    """Return the tree, if its chain can be joined from those of its subtrees."""
    try:
        tree = protocol.subtree()
    except NoShortcut:
        return None
    if tree.has_operations or tree.has_durations:
        return None
    specs = [node.spec for node in tree.bottom_up()]
    return tree if all(spec.window is None for spec in specs if isinstance(spec, Join)) else None
