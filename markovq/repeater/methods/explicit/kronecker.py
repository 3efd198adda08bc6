"""The lumped chain of a swap tree, from the lumped chains of its subtrees.

Two subtrees run independently, so the pair's matrix is the Kronecker product of theirs. When both
are done, the swap succeeds or sends the pair back to its start, after the join's pause. Lumping
after each join keeps the chains small: Shchukin, Schmidt and van Loock's recursive construction.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from markovq.chain.chain import Chain
from markovq.chain.typeset import TypesetName
from markovq.repeater.model.joins import Join, Leaf, Subtree
from markovq.repeater.model.state import Link, State
from markovq.repeater.model.state_names import distinct, joined, state_name
from markovq.repeater.protocol.as_tree import kind_of_tree
from markovq.size_limits import check_limit

_INSTEAD = "With floats, `waiting_time()` needs no chain and solves a tree of any size."


class _Half(NamedTuple):
    """A subtree's chain. It starts in its first state; its last, done, has a loop."""

    names: list[TypesetName]
    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray
    segments: int


def can_join(tree: Subtree) -> bool:
    """Whether every join is a plain swap that waits for ever, and takes no time."""
    specs = [node.spec for node in tree.bottom_up()]
    windows = any(isinstance(spec, Join) and spec.window is not None for spec in specs)
    return not (windows or tree.has_operations or tree.has_durations)


def refuse_if_too_large(tree: Subtree) -> None:
    """Count the states that are left if all halves lump as well as equal ones do."""
    least: dict[Subtree, int] = {}
    for node in tree.bottom_up():
        if isinstance(node.spec, Leaf):
            least[node] = 1 if node.spec.p == 1 else 2
            continue
        few, many = sorted(least[child] for child in node.children)
        check_limit("states", few * many, "Joining two halves takes {} states or more", _INSTEAD)
        least[node] = few + many - 1 if node.spec.a == 1 else few * (2 * many - few + 1) // 2


def lumped_chain(tree: Subtree) -> Chain:
    """Return the lumped chain of a tree that `can_join`."""
    kind = kind_of_tree(tree)
    halves: dict[Subtree, _Half] = {}
    for node in tree.bottom_up():
        if isinstance(node.spec, Leaf):
            chain, segments = _segment(node.spec), 1
        else:
            left, right = (halves[child] for child in node.children)
            _check_size(left, right, node.spec, kind)
            chain, segments = _join(left, right, node.spec), left.segments + right.segments
        halves[node] = _half(chain, segments)
    return chain


def _segment(leaf: Leaf) -> Chain:
    names = [TypesetName("0"), TypesetName("1")]
    return Chain.from_arrays([0, 0], [0, 1], np.array([1 - leaf.p, leaf.p]), states=names)


def _join(left: _Half, right: _Half, join: Join) -> Chain:
    width, segments = len(right.names), left.segments + right.segments
    source = np.add.outer(left.source * width, right.source).ravel()[:-1]  # not the loop of both
    target = np.add.outer(left.target * width, right.target).ravel()[:-1]
    probability = np.multiply.outer(left.probability, right.probability).ravel()[:-1]

    both = len(left.names) * width - 1  # the pauses are numbered from here, and then comes done
    pauses, done = np.arange(both, both + join.pause), both + join.pause
    restart = np.append(pauses, 0)
    swaps, count = target == both, int((target == both).sum())
    source = np.concatenate([source[~swaps], source[swaps], source[swaps], pauses])
    target = np.concatenate([target[~swaps], [done] * count, [restart[0]] * count, restart[1:]])
    tried = probability[swaps]
    probability = np.concatenate(
        [probability[~swaps], tried * join.a, tried * (1 - join.a), np.ones(join.pause, int)]
    )

    # With p = 1 or a = 1 some states cannot be reached, and must not count.
    possible = probability != 0
    source, target = source[possible], target[possible].astype(int)
    graph = sparse.csr_array((np.ones(len(source), bool), (source, target)), (done + 1, done + 1))
    reached = np.union1d(sparse.csgraph.breadth_first_order(graph, 0, True, False), [done])
    place = np.full(done + 1, -1)
    place[reached] = np.arange(len(reached))
    kept = place[source] >= 0

    def name(state: int) -> TypesetName:
        if state < both:
            return joined([left.names[state // width], right.names[state % width]])
        if state == done:
            return state_name(State("delivered", (Link(0, segments),)), segments)
        return state_name(State("generate", ()), segments, marks=[lambda *_: str(done - state)])

    return Chain.from_arrays(
        place[source[kept]],
        place[target[kept]],
        probability[possible][kept],
        states=distinct(map(name, reached.tolist())),
        start={0: 1},
    ).lump()


def _half(chain: Chain, segments: int) -> _Half:
    edges, done = chain.edges, len(chain) - 1
    one = np.ones(1, int)
    return _Half(
        list(chain.states),
        np.append(edges.source, done),
        np.append(edges.target, done),
        np.concatenate([edges.probability, one]),
        segments,
    )


def _check_size(left: _Half, right: _Half, join: Join, kind: str) -> None:
    states = len(left.names) * len(right.names) + join.pause
    what = f"Joining {left.segments + right.segments} segments takes"
    check_limit("states", states, f"{what} {{}} states", _INSTEAD)
    if kind != "float":
        check_limit(f"{kind}_states", states, f"{what} {{}} {kind} states", _INSTEAD)
    edges = len(left.source) * len(right.source)
    if kind == "symbolic":  # these chains are dense, and each edge is a product of formulas
        check_limit("symbolic_states", edges / 4, f"{what} the formulas of {{}} states", _INSTEAD)
    room = edges if kind == "float" else 20 * edges  # a fraction is far larger than a float
    check_limit("edges", room, f"{what} the room of {{}} edges", _INSTEAD)
