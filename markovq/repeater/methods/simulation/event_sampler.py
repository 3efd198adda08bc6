"""The tuned sampler, for every protocol that has an outline: the event loop on all cores.

Compiled or not, the loop makes the same samples. So small work runs as it is, which saves loading
Numba.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from markovq.progress import task
from markovq.repeater.methods.simulation import event_loop
from markovq.repeater.methods.simulation.blocks import (
    Block,
    Report,
    Sample,
    run_blocks,
    too_long_for_integers,
)
from markovq.repeater.methods.simulation.event_state import NEVER, Blueprint, Machine, as_objects

Loop = Callable[[Machine, np.random.Generator, int], None]

_SMALL_WORK = 30_000  # links, which take under a second uncompiled
_LINKS_PER_REPORT = 2**19
_SELDOM_CALLED = ("_restart", "_clear")  # inlining these would only lengthen the compilation


class _NotSmall(Exception):
    pass


def sample_events(
    blueprint: Blueprint, blocks: Sequence[Block], name: str, quality: bool
) -> list[Sample]:
    """Return the deliveries of each block."""
    sampler = partial(_sample, blueprint, quality)
    size = len(blocks) * blueprint.capacity + sum(block.size for block in blocks)
    if not compiled_loop.cache_info().currsize and size < _SMALL_WORK:
        try:
            links = _SMALL_WORK // len(blocks)
            return [sampler(event_loop.advance, links, block, _give_up) for block in blocks]
        except _NotSmall:
            pass
    loop = compiled_loop()
    compiled = loop is not event_loop.advance
    links = _LINKS_PER_REPORT if compiled else _LINKS_PER_REPORT // 100
    return run_blocks(partial(sampler, loop, links), blocks, name, parallel=compiled)


def _give_up(done: float) -> None:
    raise _NotSmall


def _sample(
    blueprint: Blueprint, quality: bool, loop: Loop, links: int, block: Block, report: Report
) -> Sample:
    machine, rng = blueprint.machine(block.size), block.rng()
    deliveries = machine.deliveries
    if loop is event_loop.advance:
        machine = as_objects(machine)
    while True:
        loop(machine, rng, links)
        if machine.run.done == block.size:
            break
        if machine.run.now == NEVER:
            raise too_long_for_integers()
        report(machine.run.done)
    if machine.deliveries is not deliveries:
        deliveries[:] = [tuple(vars(record).values()) for record in machine.deliveries]
    decays = np.column_stack([deliveries[f"decay_{basis}"] for basis in "xxz"]) if quality else None
    return Sample(
        deliveries["wait"].copy(), None if decays is None else blueprint.fresh * np.exp(-decays)
    )


@cache
def compiled_loop() -> Loop:
    """Return the event loop as machine code or, without Numba, as it is."""
    with task("Loading the sampler, which is compiled on its first use"):
        try:
            import numba
            from numba.extending import register_jitable
        except ImportError:
            return event_loop.advance
        if numba.config.DISABLE_JIT:
            return event_loop.advance
        # The loop allocates nothing. Counting references to its arrays would take most of its time.
        options = {"_nrt": False, "error_model": "numpy"}
        for name, function in vars(event_loop).items():
            if name.startswith("_") and inspect.isfunction(function):
                register_jitable(forceinline=name not in _SELDOM_CALLED, **options)(function)
        types = numba.typeof(Blueprint.empty_machine()), numba.typeof(np.random.default_rng(0))
        jit = partial(numba.njit, (*types, numba.int64), nogil=True, **options)
        try:
            return jit(cache=True)(event_loop.advance)
        except (RuntimeError, OSError):  # no folder can hold the cache
            return jit()(event_loop.advance)
