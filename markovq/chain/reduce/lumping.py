"""Merge states that behave alike.

A partition is lumpable (Kemeny and Snell) if all states of a block reach each block with the same
probability. Here that must hold for each duration and each value of the rewards apart, so the
blocks form a chain with the same joint law of time, rewards and the labels passed on the way.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from markovq.chain.arithmetic import ROUNDING, Arithmetic
from markovq.chain.reduce.closed_classes import with_twins
from markovq.chain.reduce.partition import Partition
from markovq.chain.reduce.refinement import refine
from markovq.chain.reduce.signatures import Signatures, TypedEdges
from markovq.chain.reduce.step_matrices import Steps, normalized
from markovq.chain.states import is_collection, resolve
from markovq.chain.validation import Parts
from markovq.errors import MarkovqError
from markovq.messages import shown
from markovq.numeric.arrays import mask, offsets


def lumped(chain: Parts, keep: Any) -> tuple[Parts, np.ndarray]:
    """Return the chain of the coarsest lumpable partition, and each old state's block in it."""
    chain, apart = _kept(chain, keep)
    return quotient(chain, coarsest(chain, apart))


def coarsest(
    chain: Parts, apart: np.ndarray, tolerance: float = ROUNDING, most_blocks: float = math.inf
) -> Partition:
    """Return the lumpable partition with the fewest blocks, or give up beyond `most_blocks`."""
    edges, partition = _typed(chain, tolerance), Partition(len(chain.states))
    absorbing = np.flatnonzero(edges.first[1:] == edges.first[:-1])
    partition.split(absorbing, np.zeros_like(absorbing))
    partition.split(apart, apart)
    for members in chain.labels.values():
        partition.split(members, np.zeros_like(members))
    refine(edges, partition, most_blocks)
    return partition


def quotient(
    chain: Parts, partition: Partition, tolerance: float = ROUNDING
) -> tuple[Parts, np.ndarray]:
    """Return the chain of a lumpable partition's blocks, and each old state's block in it."""
    count, edges = len(chain.states), chain.edges
    leader = np.full(partition.blocks, count)
    np.minimum.at(leader, partition.block, np.arange(count))
    leads = mask(leader, count)
    number, leaders = np.empty(count, dtype=np.intp), np.flatnonzero(leads)
    number[leaders] = np.arange(partition.blocks)
    block = number[leader][partition.block]

    rows = np.flatnonzero(leads[edges.source])
    edges = edges._take(rows, source=block[edges.source[rows]], target=block[edges.target[rows]])
    arithmetic = Arithmetic.of(chain.kind, edges, chain.start.values())
    edges = arithmetic.merged(
        replace(edges, probability=arithmetic.lift(edges.probability)), tolerance
    )
    probability = arithmetic.lower(normalized(Steps.of(edges)).probability)
    begun = Steps.into(chain.start, arithmetic)
    smaller = chain._replace(
        edges=replace(edges, probability=probability),
        states=chain.states._take(leaders),
        start=begun._replace(target=block[begun.target]).as_start(arithmetic),
        labels={name: block[at[leads[at]]] for name, at in chain.labels.items()},
    )
    return with_twins(smaller), block


def is_lumpable(chain: Parts, partition: Any) -> bool:
    """Whether `partition`, given by the states' names, is lumpable with respect to durations."""
    typed = _typed(chain._replace(edges=replace(chain.edges, rewards={})), ROUNDING)
    return Signatures(typed, _block_numbers(chain, partition), slice(None)).agree()


def _typed(chain: Parts, tolerance: float) -> TypedEdges:
    edges, count = chain.edges, len(chain.states)
    arithmetic = Arithmetic.of(chain.kind, edges)
    amounts = [x for x in edges._amounts() if x.dtype == object or (x != x[:1]).any()]
    types = arithmetic.edge_types(amounts, tolerance) if amounts else np.zeros(0)
    columns = edges.source, edges.target, arithmetic.lift(edges.probability)
    return TypedEdges(
        count, *columns, types if types.any() else None, offsets(edges.source, count), tolerance
    )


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
