"""Solve a swap tree from its leaves up, and choose the precision that its root needs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from markovq.errors import AccuracyError, MarkovqError
from markovq.numeric.kinds import is_symbolic
from markovq.progress import task
from markovq.repeater.methods.accuracy import GOOD
from markovq.repeater.methods.tree.caching import RecentWaits, cache_key
from markovq.repeater.methods.tree.first_steps import (
    FEW_PRODUCTS,
    MOST_PRODUCTS,
    deadline_of,
    deadline_wait,
    earliest_step,
)
from markovq.repeater.methods.tree.multigrid.join_waits import GridJoinWait
from markovq.repeater.methods.tree.multigrid.refinement import TooRare
from markovq.repeater.methods.tree.multigrid.waits import PROMISED, GridLeafWait, GridWait
from markovq.repeater.methods.tree.octaves.grid import NODES
from markovq.repeater.methods.tree.octaves.smooth_waits import JoinWait, SegmentWait, SmoothWait
from markovq.repeater.methods.tree.rounds import Unresolved, Wait, join_wait, leaf_wait
from markovq.repeater.methods.tree.tables.fitting import Precision, Unfit
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.noise import Correlations
from markovq.size_limits import check_limit

FINEST = 1e-250
"""The smallest floor that a `Precision` can have."""

Form = TypeVar("Form", Wait, SmoothWait, GridWait)

_SMOOTH_ERROR = 3e-11


class NeverInTime(MarkovqError):
    """A deadline passes before any run can deliver."""


def solved_wait(
    tree: Subtree,
    *,
    quality: bool = False,
    cache: dict[Any, Any] | None = None,
    chances: dict[Subtree, float] | None = None,
) -> Wait | GridWait:
    """Return the wait for any tree: as tables, or with physical time on nested grids."""
    if not tree.has_durations:
        return root_wait(tree, quality=quality, cache=cache, chances=chances)
    if (steps := deadline_of(tree)) and steps < (least := earliest_step(tree)):
        raise NeverInTime(
            f"No run can meet the deadline of {steps:,} steps, since the quickest takes {least:,}. "
            "Give a longer deadline."
        )
    try:
        wait = grid_wait(tree, quality or tree.has_operations, cache, chances)
    except TooRare:
        if not (rare := deadline_wait(tree, quality)):
            raise
        return rare
    if wait.error <= GOOD:
        return wait
    products = FEW_PRODUCTS if wait.error <= PROMISED else MOST_PRODUCTS
    return deadline_wait(tree, quality, products) or wait


def grid_wait(
    tree: Subtree,
    quality: bool,
    cache: dict[Any, Any] | None = None,
    chances: dict[Subtree, float] | None = None,
) -> GridWait:
    """Return the wait on nested grids. If the joins' errors add up, each gets a smaller share."""
    subtrees, laws = solvable_subtrees(tree), RecentWaits() if cache is None else cache

    def of_root(join: Join, left: GridWait, right: GridWait) -> GridWait:
        # Nothing comes after the root, so it may have all that is left of the promise.
        unspent = 4.25 * tolerance - left.error - right.error
        return GridJoinWait(join, left, right, max(tolerance / 2, unspent), laws)

    for tolerance in PROMISED / 5, PROMISED / 50, PROMISED / 1000:
        of_leaf = partial(GridLeafWait, quality=quality)
        of_join = partial(GridJoinWait, tolerance=tolerance, cache=laws)
        form = "grid", quality, tolerance
        wait: GridWait = _solved_upwards(subtrees, of_leaf, of_join, cache, form, chances, of_root)
        if wait.error <= PROMISED or wait.is_limited:
            break
    return wait


def smooth_wait(
    subtrees: list[Subtree], cache: dict[Any, Any] | None = None, grids: tuple[int, ...] = NODES
) -> SmoothWait | None:
    """Return the wait for the last of the subtrees, if one of the grids of octaves holds it."""
    if any(isinstance(s.spec, Join) and s.spec.window is not None for s in subtrees):
        return None
    for nodes in grids:
        with suppress(Unfit):
            of_leaf = partial(SegmentWait, nodes=nodes)
            wait: SmoothWait = _solved_upwards(subtrees, of_leaf, JoinWait, cache, nodes)
            if wait.error <= _SMOOTH_ERROR:
                return wait
    return None


def smooth_delivery(
    subtrees: list[Subtree], cache: dict[Any, Any] | None, within: int | None
) -> tuple[float, Correlations, float] | None:
    """Return the mean wait, the mean link and their error, if octaves hold them."""
    for nodes in NODES:
        if wait := smooth_wait(subtrees, cache, (nodes,)):
            if within is None:
                return wait.mean, wait.correlations, wait.error
            with suppress(Unfit):
                mean, link, error = wait.within(within)
                if error <= _SMOOTH_ERROR:
                    return mean, link, error
    return None


def root_wait(
    tree: Subtree,
    *,
    quality: bool = False,
    cache: dict[Any, Any] | None = None,
    precision: Precision | None = None,
    chances: dict[Subtree, float] | None = None,
) -> Wait:
    """Return the tree's wait as tables; `chances` collects each subtree's chance per round."""
    subtrees = solvable_subtrees(tree)
    precision = precision or Precision(max(FINEST, min(1e-15, 1e-13 / _tail_gain(subtrees))))
    quality = quality or tree.has_operations
    while True:
        try:
            of_leaf = partial(leaf_wait, precision=precision)
            of_join = partial(join_wait, precision=precision, quality=quality)
            return _solved_upwards(subtrees, of_leaf, of_join, cache, (precision, quality), chances)
        except Unresolved as rare:
            if wait := deadline_wait(tree, quality):
                if chances is not None:
                    chances[tree] = wait.chance
                return wait
            if precision.floor <= FINEST:
                raise AccuracyError(
                    "Links come in time too rarely to tell how often with floats. "
                    "Use a longer cutoff or deadline, or a tree whose halves are more alike."
                ) from None
            floor = min(precision.floor, max(1e-17 / rare.exposure, precision.floor**3))
            precision = Precision(max(floor, FINEST), strict=True)


def finer_waits(tree: Subtree, wait: Wait) -> Iterator[Wait]:
    """Yield the same wait with tables that reach ever further into its tail."""
    for share in (1e-20, 1e-50, 1e-100):
        floor = max(FINEST, wait.precision.floor * share)
        yield root_wait(tree, precision=Precision(floor, strict=True))


def solvable_subtrees(tree: Subtree) -> list[Subtree]:
    """Return `numeric_subtrees`, if they are within the limit."""
    subtrees = numeric_subtrees(tree)
    check_limit(
        "joins",
        sum(1 for subtree in subtrees if subtree.children),
        "The swap tree has {} distinct joins",
        "Equal subtrees count once, so equal p and a under 'doubling' have few.",
    )
    return subtrees


def numeric_subtrees(tree: Subtree) -> list[Subtree]:
    """Return the distinct subtrees, children first, if none holds a symbol."""
    subtrees = tree.bottom_up()
    for subtree in subtrees:
        chance = subtree.spec.p if isinstance(subtree.spec, Leaf) else subtree.spec.a
        if is_symbolic(chance):
            raise MarkovqError(
                f"The tree engine needs numbers, but got the symbol {chance}. "
                "Give it a value, or use method='chain'."
            )
    return subtrees


def _tail_gain(subtrees: list[Subtree]) -> float:
    """Return how much an error in a far tail can grow on its way to the root.

    The slowest of n copies is decided where each has the tail 1/n. Failed swaps spread the law
    faster than that, so the gain stays far below n unless a is close to one.
    """
    segments: dict[Subtree, float] = {}
    gain: dict[Subtree, float] = {}
    for subtree in subtrees:
        segments[subtree] = gain[subtree] = 1.0
        if not isinstance(subtree.spec, Leaf):
            segments[subtree] = sum(segments[child] for child in subtree.children)
            growth = 1 + float(subtree.spec.a) ** 2
            most = max(gain[child] for child in subtree.children)
            gain[subtree] = min(segments[subtree], growth * most)
    return gain[subtrees[-1]]


def _solved_upwards(
    subtrees: list[Subtree],
    of_leaf: Callable[[Leaf], Form],
    of_join: Callable[[Join, Form, Form], Form],
    cache: dict[Any, Any] | None,
    form: Hashable,
    chances: dict[Subtree, float] | None = None,
    of_root: Callable[[Join, Form, Form], Form] | None = None,
) -> Form:
    """Return the root's wait. In `cache`, `form` tells apart the ways to hold the same wait."""
    uses = Counter(child for subtree in subtrees for child in subtree.children)
    waits: dict[Subtree, Form] = {}
    with task("Joining subtrees") as update:
        for done, subtree in enumerate(subtrees):
            if of_root and subtree is subtrees[-1]:
                form, of_join = (form, "root"), of_root
            spec, children = subtree.spec, [waits[child] for child in subtree.children]
            key = form, cache_key(spec, children)  # equal children are one cached object
            if cache is not None and key in cache:
                wait = cache[key]
            else:
                wait = of_leaf(spec) if isinstance(spec, Leaf) else of_join(spec, *children)
                # Roots are many, so only a cache that forgets can afford them.
                if cache is not None and (uses[subtree] or isinstance(cache, RecentWaits)):
                    cache[key] = wait
            waits[subtree] = wait
            if chances is not None:
                chances[subtree] = wait.chance
            for child in subtree.children:
                uses[child] -= 1
                if not uses[child]:
                    del waits[child]
            update(done + 1, len(subtrees))
    return waits[subtrees[-1]]
