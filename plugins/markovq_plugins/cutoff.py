"""Memory cutoff: discard links that have grown too old."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import markovq as mq


class Cutoff(mq.Rule):
    """Discards each link whose age has reached the cutoff or, with `everything`, all links."""

    order = -10  # what is due is settled before other rules take links away
    uniform = True

    def __init__(self, cutoff: int, everything: bool, segments: int) -> None:
        self.max_age, self.everything, self.segments = cutoff, everything, segments

    def end(self, state: mq.State) -> Iterator[mq.Draw]:
        old = [link for link in state.links if link.age >= self.max_age]
        if due := [link for link in old if not self._awaits_delivery(link)]:
            yield mq.Draw.surely(mq.Discard(*(state.links if self.everything else due)))

    def _awaits_delivery(self, link: mq.Link) -> bool:
        return link.right - link.left == self.segments and mq.News.steps_left(link) > 0

    def join(self, fork: mq.Fork, join: mq.Join) -> mq.Join | None:
        # Higher up, a link's age depends on its past, so joins are no longer independent.
        return _narrowed(join, self.max_age) if self.segments == 2 else None

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, expiry=self.max_age, expires_all=self.everything)

    def rescaled(self, scale: float) -> mq.Rule | None:
        steps = (self.max_age + 1) / scale  # those in which a link can be used
        if not math.isclose(steps, round(steps)):
            return None
        return Cutoff(round(steps) - 1, self.everything, self.segments)


class WaitCutoff(mq.Rule):
    """Restarts a join of the tree when one child's link has waited too long for the other."""

    order = -10
    uniform = True

    def __init__(self, tree: mq.SwapTree, windows: tuple[int | None, ...]) -> None:
        self.tree, self.windows = tree, windows
        self.max_age = max((window or 0 for window in windows), default=0)

    def merged(self, run: tuple[mq.Link, ...], link: mq.Link) -> mq.Link:
        return link.set("age", 0)

    def end(self, state: mq.State) -> Iterator[mq.Draw]:
        for link in state.links:
            fork = self.tree.fork_above(link.left, link.right)
            window = self.windows[fork.height - 1] if fork else None
            if fork and window is not None and link.age >= window and not mq.News.steps_left(link):
                yield mq.Draw.surely(mq.Restart(fork.left, fork.right))

    def join(self, fork: mq.Fork, join: mq.Join) -> mq.Join:
        return _narrowed(join, self.windows[fork.height - 1])

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, windows=self.windows)


def _narrowed(join: mq.Join, window: int | None) -> mq.Join:
    windows = [w for w in (join.window, window) if w is not None]
    return replace(join, window=min(windows, default=None))


def _steps_or_none(value: Any) -> int | None:
    return None if value is None or value == math.inf else mq.checks.whole(0)(value)


def _nothing_due(protocol: mq.Protocol) -> str | None:
    model = protocol.model
    cutoff, deadline = model.options["cutoff"], model.bundled("deadline")
    cutoffs = [x for x in (cutoff if isinstance(cutoff, tuple) else [cutoff]) if x is not None]
    if deadline and cutoffs and min(cutoffs) >= deadline and not model.options.get("reuse"):
        return "the deadline comes before any link is due"
    is_alone = all(isinstance(rule, Cutoff | WaitCutoff) for rule in protocol.rules)
    return "a single segment stores no link" if model.segments == 1 and is_alone else None


def _no_cutoff(protocol: mq.Protocol) -> str | None:
    is_off = protocol.model.options["cutoff"] is None
    return "there is no cutoff. Give one, or ask for best_cutoff" if is_off else None


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    return [
        mq.Option(
            "cutoff",
            "The most steps that a link is kept; for the rule 'wait', also a list by height.",
            check=mq.checks.each(_steps_or_none),
            why_idle=_nothing_due,
        ),
        mq.Option(
            "cutoff_seconds",
            "The cutoff in seconds instead, over a route or a fibre.",
            yields=True,
            seconds_of="cutoff",
        ),
        mq.Option(
            "cutoff_rule",
            "What goes when a link is due: that link, all links, or the join that it waits for.",
            default="link",
            choices=("link", "all", "wait"),
            why_idle=_no_cutoff,
        ),
    ]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    cutoff, rule = model.options["cutoff"], model.options["cutoff_rule"]
    if rule != "wait":
        if isinstance(cutoff, tuple):
            raise mq.MarkovqError(
                f"cutoff is the list {list(cutoff)}, which needs cutoff_rule='wait'; "
                f"for the rule {rule!r} give one number."
            )
        return [] if cutoff is None else [Cutoff(cutoff, rule == "all", model.segments)]
    if model.tree is None:
        raise mq.MarkovqError(
            f"cutoff_rule='wait' needs a swap tree, and the scheme {model.scheme!r} is none. "
            "Use the rule 'link' or 'all', or the scheme 'doubling'."
        )
    if cutoff is None:
        return []
    window = mq.checks.one_per("height of the tree", model.tree.height, "cutoff", cutoff)
    if model.bundled("distill"):
        return []  # a restart then concerns one copy of a link, so that plugin's rule makes it
    return [WaitCutoff(model.tree, tuple(map(window, range(model.tree.height))))]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"cutoff": 2, "cutoff_rule": rule} for rule in ("link", "all", "wait")]
