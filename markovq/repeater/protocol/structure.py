"""What a protocol's rules say about themselves, gathered and checked once.

The methods read this, and never a rule or an option. Each form that a method can take (a tree of
joins, an outline, a period) comes with the reason why a protocol lacks it.
"""

from __future__ import annotations

import inspect
from functools import cached_property
from typing import TYPE_CHECKING, Any

from markovq.errors import NoShortcut
from markovq.repeater.model.draws import DEGRADES, OPERATES
from markovq.repeater.model.joins import Subtree
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.rules import Rule, defines, stated
from markovq.repeater.model.schemes import Scheme
from markovq.repeater.protocol.as_tree import sets_quality, subtree_of

if TYPE_CHECKING:
    from markovq.repeater.protocol.protocol import Protocol

_BLANK = Outline()
_MAY_LEAVE_LINKS = (
    "attempts_advanced",
    "slots",
    "holds",
    "generated",
    "attempted",
    "act",
    "swapped",
    "after_delivery",
)


class Structure:
    """One protocol as data. Each part is worked out when it is first asked for."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol, self.model = protocol, protocol.model
        self._trees: dict[bool, Subtree | str] = {}

    @property
    def why_no_floats(self) -> str | None:
        """The reason for a method that works in floats to decline."""
        kind = self.model.kind
        return None if kind == "float" else f"it works in floats, and these numbers are {kind}"

    # As a tree of independent joins

    def tree(self, noisy: bool = False) -> Subtree:
        """Return the tree, with the model's noise if `noisy`, or raise `NoShortcut`."""
        if needed := self.why_steps_needed(noisy, in_tree=True):
            raise NoShortcut(needed)
        if noisy not in self._trees:
            try:
                found: Subtree | str = subtree_of(
                    self.model, self.protocol.rules, self.protocol._guard, noisy
                )
            except NoShortcut as reason:
                found = str(reason)
            self._trees[noisy] = found
        if isinstance(tree := self._trees[noisy], str):
            raise NoShortcut(tree)
        return tree

    def why_no_tree(self, noisy: bool = False) -> str | None:
        """Return why the protocol is no tree of independent joins, or None if it is one."""
        try:
            self.tree(noisy)
        except NoShortcut as reason:
            return str(reason)
        return None

    # As an outline

    @cached_property
    def outlines(self) -> list[tuple[Rule, Outline | None]]:
        """Each rule with all that it does, or with None if it does not say."""
        return [(rule, self.outline_of(rule)) for rule in self.protocol.rules]

    def outline_of(self, part: Rule | Scheme) -> Outline | None:
        """Return all that one rule or scheme does, or None if it does not say."""
        says = stated(part, "outlined") if isinstance(part, Rule) else _scheme_says(part)
        return self.protocol._guard.method(part, "outlined")(_BLANK) if says else None

    @property
    def outline(self) -> Outline:
        """What the scheme and all rules do. Raises `NoShortcut` if there is `why_no_outline`."""
        if isinstance(self._outline, str):
            raise NoShortcut(self._outline)
        return self._outline

    @property
    def why_no_outline(self) -> str | None:
        """Why the protocol has no outline, or None if it has one."""
        return self._outline if isinstance(self._outline, str) else None

    @cached_property
    def _outline(self) -> Outline | str:
        scheme, fields, news = self.protocol.scheme, dict[str, Any](), None
        parts: list[tuple[Any, Outline | None]] = [(scheme, self.outline_of(scheme))]
        for part, own in [*parts, *self.outlines]:
            if own is None:
                return f"{self.protocol.describe(part)} does not outline what it does"
            changed = _changes(own)
            if own.pauses or own.pauses_slots or own.confirmation:  # several rules may wait for it
                if news not in (None, own.news):
                    return f"{self.protocol.describe(part)} outlines other news than another rule"
                news = changed.pop("news", own.news)
            if changed.keys() & fields.keys() or {"expiry", "windows"} <= {*changed, *fields}:
                return f"{self.protocol.describe(part)} does what another rule does too"
            fields |= changed
        return Outline(**fields | ({"news": news} if news else {}))

    def stating(self, *fields: str) -> str | None:
        """Return the first rule whose outline sets one of these fields, as a message names it."""
        rules = (rule for rule, own in self.outlines if own and _changes(own).keys() & fields)
        return next(map(self.protocol.describe, rules), None)

    @cached_property
    def why_not_independent(self) -> str | None:
        """Why the wait is not just the last of the segments' independent times, cutoffs aside."""
        swaps = self.model.chances_between(0, self.model.segments)[1]
        if self.model.segments == 1:
            return "one segment has no swap"
        if any(a != 1 for a in swaps or [self.model.a(1)]):
            return "some swap can fail, since `a` is below 1"
        if rule := self.stating("slots", "frees_inner", "windows", "time_limit"):
            return f"{rule} ties the segments' times together"
        return self.why_no_outline

    # Cutoffs

    @cached_property
    def plain_cutoff(self) -> tuple[Rule, Outline] | None:
        """The first rule to end a step, with its outline, if all that it does is a cutoff."""
        rule, own = next(((r, x) for r, x in self.outlines if defines(r, "end")), (None, None))
        if rule is None or rule.data or rule.tags or own is None or own.expiry is None:
            return None
        return (rule, own) if _only(own, "expiry", "expires_all") else None

    @property
    def period(self) -> int:
        """The steps in which a link can be used, if the rules discard it at their `max_age`."""
        return max([rule.max_age for rule in self.protocol.rules], default=0) + 1

    @cached_property
    def why_no_other_clock(self) -> str | None:
        """Why the protocol cannot be restated with fewer, longer steps to its `period`."""
        ages = {rule.max_age for rule in self.protocol.rules} - {0}
        scheme = self.protocol.scheme
        # A subclass with its own `moves` has to make the promise again.
        chooser = next(kind for kind in type(scheme).__mro__ if "moves" in vars(kind))
        if not ages:
            return "no rule counts the ages of links, so there is nothing to shorten"
        if scheme.max_age or not vars(chooser).get("spans_only"):
            return f"the scheme {self.model.scheme!r} may read the ages of links"
        if len(ages) > 1:
            return f"the rules count ages up to different limits, {sorted(ages)}"
        try:
            self.protocol.rescaled(self.period / 2)
        except NoShortcut as reason:
            return str(reason)
        return None

    # A deadline

    @cached_property
    def time_limit(self) -> int | None:
        """The steps after which the repeater starts over, unless its scheme may read the clock."""
        scheme = self.protocol.scheme
        clocks = [x.time_limit for _, x in self.outlines if x and _is_clock(x)]
        blind = self.outline_of(scheme) or scheme.spans_only
        return clocks[0] if len(clocks) == 1 and blind else None

    @cached_property
    def until_deadline(self) -> Structure:
        """The protocol that runs until the `time_limit`, and has none itself."""
        if (steps := self.time_limit) is None:
            return self

        def is_idle(own: Outline) -> bool:
            """A link of step 1 lasts until step expiry + 1, so so long a cutoff discards nothing.

            But in a repeater that keeps running, links outlive the clock's restart.
            """
            outlasts = own.expiry is not None and own.expiry + 1 >= steps
            return outlasts and _only(own, "expiry", "expires_all") and not self.protocol.running

        kept = [r for r, x in self.outlines if not (x and (_is_clock(x) or is_idle(x)))]
        return self.protocol.replace(rules=kept)._structure

    # Deliveries

    @cached_property
    def operating(self) -> list[Rule]:
        """The rules that state operations on two links, such as rounds of distillation."""
        hooks = ("distillation_rounds", "swap_operation")
        return [rule for rule in self.protocol.rules if any(stated(rule, h) for h in hooks)]

    @property
    def quality_varies(self) -> bool:
        """Whether a delivered link may be any other than a product of new links."""
        return self.model.noise.decays or bool(self.operating or self.why_steps_needed(True))

    def why_steps_needed(self, quality: bool = False, in_tree: bool = False) -> str | None:
        """Return why the wait, or the `quality`, needs a method that follows each link's quality.

        It is not kept, since running the rules may bring one to light. In a tree, a rule may have
        restated its changes.
        """
        for rule in self.protocol.rules:
            changes = self.protocol._guard.quality_changes(rule)
            if OPERATES in changes and not (in_tree and rule in self.operating):
                title = self.protocol.describe(rule)
                return f"{title} operates on links, so its chances depend on their quality"
            matters = DEGRADES in changes and (quality or self.operating)
            if matters and not (in_tree and sets_quality(rule, self.model)):
                return f"{self.protocol.describe(rule)} degrades links within a step"
        return None

    @property
    def renews(self) -> bool:
        """Whether the repeater is surely back in its first state after the step of a delivery."""

        def forgets(rule: Rule, own: Outline | None) -> bool:
            if own:
                return own.slots == 1 and not own.frees_inner
            if stated(rule, "distillation_rounds"):  # nothing is generated beneath a finished link
                return True
            return not rule.data and not any(defines(rule, x) for x in _MAY_LEAVE_LINKS)

        return all(forgets(rule, own) for rule, own in self.outlines)


def _changes(outline: Outline) -> dict[str, Any]:
    return {name: x for name, x in vars(outline).items() if x != getattr(_BLANK, name)}


def _only(outline: Outline, *fields: str) -> bool:
    """Whether the rule with this outline does nothing else."""
    return _changes(outline).keys() <= {*fields}


def _is_clock(outline: Outline) -> bool:
    return bool(outline.time_limit) and _only(outline, "time_limit")


def _scheme_says(scheme: Scheme) -> bool:
    """A subclass with `moves` of its own has to outline them again."""
    for holder in (scheme, *type(scheme).__mro__):
        if "outlined" in vars(holder):
            method = scheme.outlined
            return callable(method) and "outline" in inspect.signature(method).parameters
        if "moves" in vars(holder):
            break
    return False
