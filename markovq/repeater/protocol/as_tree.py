"""A protocol as a tree of independent joins, if every rule can say how it acts there."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from markovq.errors import MarkovqError, NoShortcut
from markovq.numeric.kinds import Kind, kind_of
from markovq.repeater.model import checks
from markovq.repeater.model.draws import OPERATES
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.noise import Noise, Rates
from markovq.repeater.model.operations import Operation
from markovq.repeater.model.outline import Outline
from markovq.repeater.model.rules import STEP_METHODS, Rule, bound, defines, stated
from markovq.repeater.model.trees import Fork, SwapTree
from markovq.repeater.plugins.guard import Guard
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.repeater.model.parameters import Model

_FEWER = "Equal subtrees count once, so let p and a repeat."
_PROBES = 256
_ODD = 0.6180339887
"""A value that no rule sets by chance."""


class TreeParts:
    """A repeater's segments, swaps and rounds of distillation, from which to build any tree.

    ``repeater.protocol.tree_parts()`` makes it. Each part has the model's numbers and what every
    rule says of it. Equal subtrees are one object.

    Raises
    ------
    NoShortcut
        If a rule does not say how it acts on a join.

    Examples
    --------
    >>> parts = mq.Repeater(2, 0.3, 0.8, werner=0.9, distill=1).protocol.tree_parts()
    >>> left = parts.distilled(parts.leaf(0), 0, 1, 0)[1]
    >>> tree = parts.swapped(mq.Fork(0, 1, 2, 1), left, parts.leaf(1))
    >>> round(mq.engine.mean_and_correlations(tree)[1].werner, 4)
    0.8354
    """

    def __init__(self, model: Model, rules: tuple[Rule, ...], guard: Guard, noisy: bool) -> None:
        stepping = [rule for rule in rules if _steps(rule) or not _has_operations(rule)]
        for rule in stepping:
            if not stated(rule, "join") or (model.segments == 1 and not _harmless_alone(rule)):
                raise NoShortcut(f"{guard.title(rule)} does not say how it acts on a join")
            if defines(rule, "chance") and not defines(rule, "leaf"):
                raise NoShortcut(f"{guard.title(rule)} has `chance`, but no `leaf` to restate it")
        self._model, self._guard = model, guard
        self._noise = model.noise if noisy or any(map(_has_operations, rules)) else Noise()
        self._uniform = self._noise.uniform and all(rule.uniform for rule in rules)
        self._calls = {
            name: [(rule, guard.method(rule, name)) for rule in rules if defines(rule, name)]
            for name in ("leaf", "join", "swap_operation", "distillation_rounds")
        }
        self._distinct: dict[Hashable, Subtree] = {}
        self._joins, self._long_attempts = 0, False

    def leaf(self, segment: int) -> Subtree:
        """Return one segment, not distilled.

        Parameters
        ----------
        segment
            Its number, from 0.

        Returns
        -------
        Subtree

        Examples
        --------
        >>> mq.Repeater(2, [0.1, 0.2], werner=0.9).protocol.tree_parts().leaf(1).spec
        Leaf(p=0.2, werner=0.9)
        """
        leaf = Leaf(self._model.p(segment), self._noise.fresh(segment))
        for _, change in self._calls["leaf"]:
            leaf = change(segment, leaf)
        self._long_attempts |= leaf.attempt_time > 1
        decay, dephasing = self._noise.decay_when_new(segment)
        return self._subtree(
            replace(leaf, decay=decay, dephasing=dephasing) if decay or dephasing else leaf
        )

    def swapped(self, fork: Fork, left: Subtree, right: Subtree) -> Subtree:
        """Return the swap of two neighbouring subtrees' links.

        Parameters
        ----------
        fork
            Where it happens. Its height must not be above that of the repeater's own tree.
        left, right
            The subtrees that make the links (fork.left, fork.node) and (fork.node, fork.right).

        Returns
        -------
        Subtree

        Raises
        ------
        NoShortcut
            If a rule has no form as a join there.

        Examples
        --------
        >>> parts = mq.Repeater(3, 0.1, [0.5, 0.9]).protocol.tree_parts()
        >>> parts.swapped(mq.Fork(1, 2, 3, 1), parts.leaf(1), parts.leaf(2)).spec.a
        0.9
        """
        join = Join(self._model.a(fork.node), werner=self._noise.swap(fork.node))
        join = self._stored(join, (fork.left, fork.node), (fork.node, fork.right))
        for rule, change in self._calls["join"]:
            window = join.window
            if (join := change(fork, join)) is None:
                raise NoShortcut(f"{self._guard.title(rule)} has no form as a join in this model")
            if join.window != window and not self._ends_attempts(rule, join, left, right):
                raise NoShortcut(
                    f"{self._guard.title(rule)} discards a link, but lets the attempt beside it "
                    "go on"
                )
        for rule, change in self._calls["swap_operation"]:
            join = replace(join, operation=change(fork, join.operation))
            self._check(join, rule, "swap_operation", fork)
        return self._subtree(self._confirmed(join, fork.left, fork.right), left, right)

    def distilled(self, tree: Subtree, left: int, right: int, height: int) -> list[Subtree]:
        """Return a link after each of the rounds of distillation that the rules give it.

        Parameters
        ----------
        tree
            The subtree that makes the link.
        left, right
            The nodes at its ends.
        height
            0 for a segment, and otherwise the height of the swap that makes it.

        Returns
        -------
        list of Subtree
            Item j is the link after j rounds, so the first is `tree`.

        Examples
        --------
        >>> parts = mq.Repeater(2, 0.1, werner=0.9, distill=2).protocol.tree_parts()
        >>> len(parts.distilled(parts.leaf(0), 0, 1, 0))
        3
        """
        trees = [tree]
        for rule, rounds in self._calls["distillation_rounds"]:
            for join in rounds(left, right, height):
                self._check(join, rule, "distillation_rounds", left, right, height)
                stored = self._confirmed(
                    self._stored(join, (left, right), (left, right)), left, right
                )
                trees.append(self._subtree(stored, trees[-1], trees[-1]))
        return trees

    def _whole(self, tree: SwapTree) -> Subtree:
        def place(shape: SwapTree, left: int) -> Hashable:
            right = left + shape.segments
            return shape, self._model.chances_between(left, right) if self._uniform else left

        built: dict[Hashable, Subtree] = {}
        stack = [(tree, 0)]
        while stack:
            shape, left = stack[-1]
            if shape.children:
                fork = shape.fork_at(left)
                below = list(zip(shape.children, fork[:2], strict=True))
                if missing := [child for child in below if place(*child) not in built]:
                    stack.append(missing[0])
                    continue
                link = self.swapped(fork, *(built[place(*child)] for child in below))
            else:
                link = self.leaf(left)
            link = self.distilled(link, left, left + shape.segments, shape.height)[-1]
            built[place(*stack.pop())] = link
            check_limit("joins", self._joins, "The tree has {} distinct joins or more", _FEWER)
        return link

    def _subtree(self, spec: Leaf | Join, *children: Subtree) -> Subtree:
        if (known := self._distinct.get((spec, children))) is None:
            known = self._distinct[spec, children] = Subtree(spec, children)
            self._joins += bool(children)
        return known

    def _stored(self, join: Join, one: tuple[int, int], other: tuple[int, int]) -> Join:
        """Add the decay of the memories at the ends of the two links."""

        def added(own: tuple[float, float], rate: Rates) -> tuple[float, float]:
            return own[0] + sum(map(rate, one)), own[1] + sum(map(rate, other))

        decay = added(join.decay, self._noise.depolarising)
        return replace(join, decay=decay, dephasing=added(join.dephasing, self._noise.dephasing))

    def _confirmed(self, join: Join, left: int, right: int) -> Join:
        """Add the decay of the new link while it is unconfirmed."""
        if not join.news:
            return join
        decay, dephasing = self._noise._stored(left, right, join.news)
        return replace(join, news_decay=decay, news_dephasing=dephasing)

    def _ends_attempts(self, rule: Rule, join: Join, left: Subtree, right: Subtree) -> bool:
        """Whether no attempt outlasts a rule's window, after which a join starts afresh."""
        if not self._long_attempts or defines(rule, "distillation_rounds"):
            return True
        outline = stated(rule, "outlined") and self._guard.method(rule, "outlined")(Outline())
        if outline and outline.windows:
            return True
        one, other = left.spec, right.spec
        if not (isinstance(one, Leaf) and isinstance(other, Leaf)):
            return False
        return one.attempt_time == other.attempt_time and not (join.window or 0) % one.attempt_time

    def _check(self, join: object, rule: Rule, method: str, *arguments: object) -> None:
        if not isinstance(join, Join):
            what = f"it gave {checks.shown(join)}, not a Join such as mq.Join(1, operation=...)"
        elif not isinstance(join.operation, Operation):
            given = checks.shown(join.operation)
            what = f"its operation is {given}; wrap the function in mq.Operation"
        else:
            return
        raise self._guard.fault(rule, method, arguments, what)


def subtree_of(model: Model, rules: tuple[Rule, ...], guard: Guard, noisy: bool = False) -> Subtree:
    """Return the model's tree with its numbers; with its noise if `noisy`, or if that matters."""
    if model.tree is None:
        raise NoShortcut(f"the scheme {model.scheme!r} is not a swap tree")
    return TreeParts(model, rules, guard, noisy)._whole(model.tree)


def kind_of_tree(tree: Subtree) -> Kind:
    """Return the kind of number in a tree."""
    specs = [node.spec for node in tree.bottom_up()]
    return kind_of([spec.p if isinstance(spec, Leaf) else spec.a for spec in specs])


def sets_quality(rule: Rule, model: Model) -> bool:
    """Whether the rule changes quality in its `leaf` or its `join`."""
    forks = model.tree.forks() if model.tree else [Fork(0, 1, 2, 1)][: model.segments - 1]
    # A rule that builds a new `Join` may leave out the fields for noise that this model lacks.
    leaf = Leaf(0.5, werner=_ODD)
    join = Join(
        0.5,
        decay=(_ODD, _ODD),
        dephasing=(_ODD, _ODD) if model.noise.dephases else (0.0, 0.0),
        werner=1.0 if model.noise.swap_values == 1 else _ODD,
    )
    joins = [bound(rule, "join", model)(fork, join) or join for fork in islice(forks, _PROBES)]
    leaves = [bound(rule, "leaf", model)(i, leaf) for i in range(min(model.segments, _PROBES))]
    qualities = [replace(x, a=join.a, pause=0, window=None, news=0) for x in joins]
    return any(x != join for x in qualities) or any(x.factors != leaf.factors for x in leaves)


def why_no_steps(rules: tuple[Rule, ...], guard: Guard) -> str | None:
    """Return why going step by step would leave out a rule's operations, or None.

    A rule's steps can account for its own operations, but not for those of another.
    """
    operating = [rule for rule in rules if _has_operations(rule)]
    if len(operating) > 1 or (operating and not _steps(operating[0])):
        rule = guard.title(min(operating, key=_steps))
        return f"{rule} states its operations for the tree engine alone"
    if operating and OPERATES not in guard.quality_changes(operating[0]):
        for other in filter(guard.quality_changes, rules):
            title = guard.title(operating[0])
            return f"the steps of {title} cannot follow what {guard.title(other)} does to quality"
    return None


def refuse_stepless(rules: tuple[Rule, ...], guard: Guard) -> None:
    """Refuse to go step by step if there is a reason not to."""
    if reason := why_no_steps(rules, guard):
        raise MarkovqError(
            f"{reason}, so there is no chain, and no simulation by steps. Use a swap tree with p "
            "and a as floats, in which every other rule restates all that it does in `join`; then "
            "ask for waiting_time, link_quality or simulate."
        )


def refuse_unseen_pauses(model: Model, rules: tuple[Rule, ...], guard: Guard) -> None:
    """Refuse `attempted` where single copies pause: their slots look as if they had failed."""
    watchers = [rule for rule in rules if defines(rule, "attempted")]
    copiers = tuple(rule for rule in rules if defines(rule, "distillation_rounds"))
    if watchers and copiers:
        whole = subtree_of(model, copiers, guard, False)
        specs = [tree.spec for tree in whole.bottom_up()]
        if whole.has_durations or any(isinstance(spec, Join) and spec.pause for spec in specs):
            raise MarkovqError(
                f"{guard.title(watchers[0])} asks which attempts failed, which is not known while "
                f"{guard.title(copiers[0])} pauses single copies. Leave out the pauses and the "
                "times of attempts, or the distillation."
            )


def _has_operations(rule: Rule) -> bool:
    return defines(rule, "distillation_rounds") or defines(rule, "swap_operation")


def _steps(rule: Rule) -> bool:
    return any(defines(rule, method) for method in STEP_METHODS)


def _harmless_alone(rule: Rule) -> bool:
    """A single segment has no join at which a rule could decline."""
    return defines(rule, "leaf") or not _steps(rule)
