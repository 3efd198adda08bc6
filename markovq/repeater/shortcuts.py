"""A protocol as a tree of independent joins, if every rule can say how it acts there."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

from markovq.errors import MarkovqError
from markovq.numeric.kinds import Kind, kind_of
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.noise import Noise
from markovq.repeater.model.rules import STEP_METHODS, Rule, defines, stated
from markovq.repeater.model.trees import SwapTree
from markovq.repeater.plugins.guard import Guard
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.repeater.model.parameters import Model


class NoShortcut(MarkovqError):
    """The model cannot be written as independent joins. The message says why."""


def subtree_of(model: Model, rules: tuple[Rule, ...], guard: Guard, noisy: bool = False) -> Subtree:
    """Return the model's tree with its numbers, equal subtrees as one object."""
    if noisy and (model.noise.dephases or model.noise.swap_values != 1):
        raise NoShortcut("the tree engine knows only of depolarising memories")
    if model.tree is None:
        raise NoShortcut(f"the scheme {model.scheme!r} is not a swap tree")
    for rule in rules:
        if not stated(rule, "join") or (model.segments == 1 and not _harmless_alone(rule)):
            raise NoShortcut(f"{guard.title(rule)} does not say how it acts on a join")
        if defines(rule, "chance") and not defines(rule, "leaf"):
            raise NoShortcut(f"{guard.title(rule)} has `chance`, but no `leaf` to restate it")
    leaves = [guard.method(rule, "leaf") for rule in rules if defines(rule, "leaf")]
    joins = [(rule, guard.method(rule, "join")) for rule in rules]
    noise = model.noise if noisy else Noise()
    uniform = noise.uniform and all(rule.uniform for rule in rules)

    def place(shape: SwapTree, left: int) -> Hashable:
        return shape, model.chances_between(left, left + shape.segments) if uniform else left

    def spec(shape: SwapTree, left: int) -> Leaf | Join:
        if not shape.children:
            leaf = Leaf(model.p(left), noise.fresh(left))
            for change in leaves:
                leaf = change(left, leaf)
            return leaf
        fork = shape.fork_at(left)
        ends = [noise.depolarising(node) for node in (fork.left, fork.node, fork.right)]
        join = Join(model.a(fork.node), decay=(ends[0] + ends[1], ends[1] + ends[2]))
        for rule, change in joins:
            if (join := change(fork, join)) is None:
                raise NoShortcut(f"{guard.title(rule)} has no form as a join in this model")
        return join

    built: dict[Hashable, Subtree] = {}
    distinct: dict[Hashable, Subtree] = {}
    count = 0
    stack = [(model.tree, 0)]
    while stack:
        shape, left = stack[-1]
        starts = shape.fork_at(left)[:2] if shape.children else ()
        below = list(zip(shape.children, starts, strict=True))
        if missing := [child for child in below if place(*child) not in built]:
            stack.append(missing[0])
            continue
        key = spec(shape, left), tuple(built[place(*child)] for child in below)
        if key not in distinct:
            distinct[key] = Subtree(*key)
            count += bool(below)
            check_limit("joins", count, "The tree has {} distinct joins or more", _FEWER)
        built[place(*stack.pop())] = distinct[key]
    return built[place(model.tree, 0)]


_FEWER = "Equal subtrees count once, so let p and a repeat."


def kind_of_tree(tree: Subtree) -> Kind:
    """Return the kind of number in a tree."""
    specs = [node.spec for node in tree.bottom_up()]
    return kind_of([spec.p if isinstance(spec, Leaf) else spec.a for spec in specs])


def _harmless_alone(rule: Rule) -> bool:
    """A single segment has no join at which a rule could decline."""
    return defines(rule, "leaf") or not any(defines(rule, method) for method in STEP_METHODS)
