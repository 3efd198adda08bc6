"""The tuned sampler, for every protocol that has an outline: the event loop on all cores.

Compiled or not, the loop makes the same samples. So small work runs as it is, which saves loading
Numba.
"""

from __future__ import annotations

import hashlib
import inspect
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from markovq.errors import is_ours, warn
from markovq.progress import task
from markovq.repeater.methods.simulation import event_loop
from markovq.repeater.methods.simulation.blocks import (
    BlockOfRuns,
    BlockSampler,
    Report,
    Sample,
    run_blocks,
    too_long_for_integers,
)
from markovq.repeater.methods.simulation.event_state import (
    NEVER,
    Blueprint,
    Machine,
    as_objects,
    can_run,
)
from markovq.repeater.methods.solver import Question
from markovq.repeater.protocol.structure import Structure

Loop = Callable[[Machine, np.random.Generator, int], None]

_SMALL_WORK = 30_000  # links, which take under a second uncompiled
_FIRST_LINKS, _REPORT_SECONDS = 64, 0.05
_SELDOM_CALLED = ("_restart", "_clear", "_drop_awaited", "_pause", "_arrive", "_attempt")
"""Inlining these would only lengthen the compilation."""


class _NotSmall(Exception):
    pass


def why_not(structure: Structure, question: Question) -> str | None:
    """The loop runs an outline, and none of the rules."""
    if structure.model.kind == "symbolic":
        return "a simulation needs numbers, and these are symbols"
    if reason := structure.why_no_outline:
        return reason
    known = can_run(structure.model, structure.outline)
    return None if known else "it does not define what the rules outline, taken together"


class _EventSampler(BlockSampler):
    def sample_blocks(
        self, blocks: Sequence[BlockOfRuns], name: str, quality: bool
    ) -> list[Sample]:
        blueprint = Blueprint(self.structure.model, self.structure.outline, self.protocol.running)
        return sample_events(blueprint, blocks, name, quality)


prepare = _EventSampler


def sample_events(
    blueprint: Blueprint, blocks: Sequence[BlockOfRuns], name: str, quality: bool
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
    if not (compiled := loop is not event_loop.advance):
        _warn_once_of_no_numba()
    return run_blocks(partial(sampler, loop, _FIRST_LINKS), blocks, name, parallel=compiled)


@cache
def _warn_once_of_no_numba() -> None:
    warn(
        "Numba is missing or turned off, so this simulation is about 100 times slower. Its "
        "results are the same. `pip install numba` adds it, if it is built for this platform."
    )


def _give_up(done: float) -> None:
    raise _NotSmall


def _sample(
    blueprint: Blueprint, quality: bool, loop: Loop, links: int, block: BlockOfRuns, report: Report
) -> Sample:
    machine, rng = blueprint.machine(block.size), block.rng()
    deliveries = machine.deliveries
    if loop is event_loop.advance:
        machine = as_objects(machine)
    while True:
        begun = time.perf_counter()
        loop(machine, rng, links)
        # Nothing can interrupt compiled code, so each call is kept short, whatever a link costs.
        links = links * 4 if time.perf_counter() - begun < _REPORT_SECONDS else links // 2 + 1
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
        except (ImportError, OSError):  # also where its own libraries do not load
            return event_loop.advance
        if numba.config.DISABLE_JIT:
            return event_loop.advance
        # The loop allocates nothing. Counting references to its arrays would take most of its time.
        options = {"_nrt": False, "error_model": "numpy"}
        for name, function in vars(event_loop).items():
            if name.startswith("_") and inspect.isfunction(function):
                register_jitable(forceinline=name not in _SELDOM_CALLED, **options)(function)
        types = numba.typeof(Blueprint.empty_machine()), numba.typeof(np.random.default_rng(0))
        signature, jit = (*types, numba.int64), partial(numba.njit, nogil=True, **options)
        try:
            return _cached(jit(cache=True), signature)
        except (RuntimeError, OSError):  # no folder can hold the cache
            return jit(signature)(event_loop.advance)


def _cached(jit: Callable[[Any], Any], signature: tuple[Any, ...]) -> Loop:
    """Compile the loop, or load it from a cache that is neither stale nor damaged.

    Numba looks only at the file of the entry point, and trusts what it finds in its cache. So the
    cache is named after all the sources, and a checksum lies beside it.
    """
    entry = FunctionType(event_loop.advance.__code__, vars(event_loop))
    entry.__qualname__ = f"advance_{_digest_of_sources()}"
    loop = jit(entry)
    folder = Path(loop.stats.cache_path)
    checksum = folder / f"{entry.__qualname__}.sha256"

    def files() -> list[Path]:
        return sorted(folder.glob(f"*{entry.__qualname__}*.nb[ic]"))

    def digest() -> bytes:
        return hashlib.sha256(b"".join(file.read_bytes() for file in files())).digest()

    if not checksum.exists() or checksum.read_bytes() != digest():
        for file in files():
            file.unlink(missing_ok=True)
    loop.compile(signature)
    loop.disable_compile()
    if loop.stats.cache_misses:
        checksum.write_bytes(digest())
    return loop


def _digest_of_sources() -> str:
    """Cover this file, the loop, and the constants and functions that it has from elsewhere."""
    used = {name: value for name, value in vars(event_loop).items() if not name.startswith("__")}
    constants = {name: x for name, x in used.items() if isinstance(x, int | float | str | tuple)}
    modules = {inspect.getmodule(x) for x in (_cached, *used.values())}
    files = sorted(str(x.__file__) for x in modules if x and is_ours(x.__name__))
    content = [repr(constants).encode(), *(Path(file).read_bytes() for file in files)]
    return hashlib.sha256(b"".join(content)).hexdigest()[:16]
