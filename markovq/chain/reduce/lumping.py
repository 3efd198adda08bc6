"""Merge states that behave alike.

A partition is lumpable (Kemeny and Snell) if all states of a block reach each block with the same
probability. Here that must hold for each duration and each value of the rewards apart, so the
blocks form a chain with the same joint law of time, rewards and the labels passed on the way.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from markovq.chain.arithmetic import ROUNDING, Arithmetic
from markovq.chain.edges import Edges
from markovq.chain.reduce.closed_classes import with_twins
from markovq.chain.reduce.partition import Partition
from markovq.chain.reduce.refinement import refine
from markovq.chain.reduce.signatures import Signatures, TypedEdges
from markovq.chain.reduce.step_matrices import Steps, normalized
from markovq.chain.states import is_collection, resolve
from markovq.chain.validation import Parts
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.arrays import mask


def lumped(chain: Parts, keep: Any) -> tuple[Parts, np.ndarray]:
    """Return the chain of the coarsest lumpable partition, and each old state's block in it."""
    count = len(chain.states)
    chain, apart = _kept(chain, keep)
    arithmetic = Arithmetic.of(chain.kind, chain.edges, chain.start.values())
    edges = replace(chain.edges, probability=arithmetic.lift(chain.edges.probability))

    partition = Partition(count)
    absorbing = np.flatnonzero(~mask(edges.source, count))
    partition.split(absorbing, np.zeros_like(absorbing))
    partition.split(apart, apart)
    for members in chain.labels.values():
        partition.split(members, np.zeros_like(members))
    refine(_typed(edges, count, arithmetic), partition)

    leader = np.full(partition.blocks, count)
    np.minimum.at(leader, partition.block, np.arange(count))
    leads = mask(leader, count)
    block = (np.cumsum(leads) - 1)[leader][partition.block]

    rows = np.flatnonzero(leads[edges.source])
    edges = edges._take(rows, source=block[edges.source[rows]], target=block[edges.target[rows]])
    edges = arithmetic.merged(edges, ROUNDING)
    probability = arithmetic.lower(normalized(Steps.of(edges)).probability)
    begun = Steps.into(chain.start, arithmetic)
    quotient = chain._replace(
        edges=replace(edges, probability=probability),
        states=chain.states._take(np.flatnonzero(leads)),
        start=begun._replace(target=block[begun.target]).as_start(arithmetic),
        labels={name: block[at[leads[at]]] for name, at in chain.labels.items()},
    )
    return with_twins(quotient), block


def is_lumpable(chain: Parts, partition: Any) -> bool:
    """Whether `partition`, given by the states' names, is lumpable with respect to durations."""
    edges = replace(chain.edges, rewards={})
    arithmetic = Arithmetic.of(chain.kind, edges)
    edges = replace(edges, probability=arithmetic.lift(edges.probability))
    typed = _typed(edges, len(chain.states), arithmetic)
    return Signatures(typed, _block_numbers(chain, partition), slice(None)).agree()


def _typed(edges: Edges, count: int, arithmetic: Arithmetic) -> TypedEdges:
    types = arithmetic.edge_types(edges._amounts(), ROUNDING)
    type_count = int(types.max(initial=0)) + 1
    return TypedEdges(count, edges.source, edges.target, edges.probability, types, type_count)


def _kept(chain: Parts, keep: Any) -> tuple[Parts, np.ndarray]:
    """Return the chain with only the labels and rewards to keep, and the states to keep apart."""
    edges, states = chain.edges, chain.states
    if keep is None:
        return chain, np.flatnonzero(~mask(edges.source, len(states)))
    names = list(keep) if is_collection(keep) else [keep]
    known = ["time", *chain.labels, *edges.rewards]
    words = {name for name in names if isinstance(name, str) and name in known}
    apart = set()
    for name in names:
        if not (isinstance(name, str) and name in words):
            if name not in states and not callable(name):
                raise states._missing(name, known[1:], "label or reward")
            apart.update(resolve(states, {}, name).tolist())
    rewards = {name: values for name, values in edges.rewards.items() if name in words}
    labels = {name: members for name, members in chain.labels.items() if name in words}
    chain = chain._replace(edges=replace(edges, rewards=rewards), labels=labels)
    return chain, np.array(sorted(apart), dtype=np.intp)


def _block_numbers(chain: Parts, partition: Any) -> np.ndarray:
    """Return, for each state, the index of one member of its block."""
    blocks = partition.values() if isinstance(partition, Mapping) else partition
    leader = np.full(len(chain.states), -1)
    listed: list[Any] = list(blocks) if is_collection(blocks) else [blocks]
    for members in listed:
        if callable(members):
            members = chain.states._take(chain.states._where(members))
        if not is_collection(members):
            raise MarkovqError(
                f"The partition is {shown(partition)}; give a list of lists of states."
            )
        indices = np.array([chain.states._index(state) for state in members], dtype=np.intp)
        if len(again := indices[leader[indices] >= 0]):
            raise MarkovqError(
                f"The partition has {chain.states._listing(again)} in more than one block. "
                "Put each state in exactly one."
            )
        leader[indices] = indices[:1]
    if len(missing := np.flatnonzero(leader < 0)):
        raise MarkovqError(
            f"The partition leaves out {chain.states._listing(missing)}. "
            "Put each state in exactly one block."
        )
    return leader
