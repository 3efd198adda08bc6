"""Follow a chain tick by tick to any times, by the cheapest of four ways.

Near times are stepped to. A small chain reaches far ones by squaring its matrix, whose columns are
rescaled to sum to one, so that nothing is subtracted. A large one that rarely moves is followed by
its moves. Any other steps until only its slow modes are left, and then sums those.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from markovq import progress
from markovq.chain.queries.over_time.mode_expansion import ModeExpansion, period_of
from markovq.chain.queries.over_time.rare_moves import RareMoves
from markovq.chain.queries.over_time.tick import Snapshot, Tick, Time
from markovq.errors import TooLargeError
from markovq.size_limits import check_limit, current_limits

_QUICK = 2.0
"""Seconds, roughly, up to which no other way is tried first."""
_FIRST_STRETCH, _LONGEST_STRETCH = 256, 2**14
_ENTRIES_PER_STEP = 1_000
"""So many entries of the matrix count as one step of the limit `horizon`."""


def is_quick(tick: Tick, last: Time) -> bool:
    """Whether stepping or squaring gets to this time at once."""
    return min(_stepping_seconds(tick, last), _squaring_seconds(tick, last)) <= _QUICK


def follow(tick: Tick, start: np.ndarray, times: Sequence[Time]) -> list[Snapshot]:
    """Return the snapshots at the ascending `times`."""
    stepping, squaring = _stepping_seconds(tick, times[-1]), _squaring_seconds(tick, times[-1])
    if squaring < min(stepping, _QUICK):
        return _by_squaring(tick, start, times)
    if stepping > _QUICK and not tick.continuous:
        rare = RareMoves(tick)
        if _seconds(tick, rare.products_for(times)) < min(stepping, squaring, 5 * _QUICK):
            return list(rare.follow(start, times))
    try:
        if stepping > _QUICK and (period := period_of(tick)) > 1:
            return _by_periods(tick, start, times, period)
        return list(_by_stepping(tick, start, times))
    except TooLargeError:
        if squaring == math.inf:
            raise
        return _by_squaring(tick, start, times)


def _stepping_seconds(tick: Tick, span: Time) -> float:
    return _seconds(tick, tick.products_for(span))


def _seconds(tick: Tick, products: float) -> float:
    return float(products) * (1e-5 + 1.5e-9 * _entries(tick))


def _entries(tick: Tick) -> int:
    return tick.moves.nnz + 2 * tick.moves.shape[0]


def _is_deterministic(tick: Tick) -> bool:
    """Then the powers of the matrix stay sparse."""
    return not tick.continuous and tick.moves.nnz == tick.moves.shape[0]


def _squaring_seconds(tick: Tick, last: Time) -> float:
    size, products = tick.moves.shape[0], int(last).bit_length() + 40 * tick.continuous
    if _is_deterministic(tick):
        return products * (3e-4 + 5e-8 * size)
    if 3 * size**2 > current_limits().edges:
        return math.inf
    return products * (3e-5 + 2 * size**3 / 3e10)


def _by_squaring(tick: Tick, start: np.ndarray, times: Sequence[Time]) -> list[Snapshot]:
    """Take the fraction of a tick first, then each power of two in the rest, from the lowest."""
    whole = [int(time) for time in times]
    first = [tick.after(Snapshot(0, start, 0 * start), time % 1) for time in times]
    mass = np.column_stack([snapshot.mass for snapshot in first])
    power = _dense_if_full(tick.moves.copy())
    if tick.continuous:
        power = tick._replace(moves=power).stepped(np.eye(len(start)), 1)[0]
    block, occupancy = tick.stepped(mass, 1)[1], np.zeros_like(mass)  # over 2^bit ticks, and all
    bits = whole[-1].bit_length()
    with progress.task(f"Squaring a matrix of {len(start):,} states") as update:
        for bit in range(bits):
            update(bit, bits)
            if bit:
                power = _dense_if_full(power @ power)
            if sparse.issparse(power):
                power.data /= power.sum(axis=0)[power.indices]
            else:
                power /= power.sum(axis=0)
            chosen, weight = np.array([n >> bit & 1 for n in whole], bool), tick.weight(2**bit)
            mass[:, chosen] = power @ mass[:, chosen]
            occupancy[:, chosen] = block[:, chosen] + weight * (power @ occupancy[:, chosen])
            with np.errstate(over="ignore"):
                block = block + weight * (power @ block)
    return [
        Snapshot(time, mass[:, at], part.occupancy + tick.weight(part.time) * occupancy[:, at])
        for at, (time, part) in enumerate(zip(times, first, strict=True))
    ]


def _dense_if_full(matrix: Any) -> Any:
    is_full = sparse.issparse(matrix) and matrix.nnz > matrix.shape[0] ** 2 / 32
    return matrix.toarray() if is_full else matrix


def _by_periods(tick: Tick, start: np.ndarray, times: Sequence[int], period: int) -> list[Snapshot]:
    """Seen once in each period, a periodic chain does not oscillate, so its modes serve."""
    moves = tick.moves
    for _ in range(period - 1):
        moves = moves @ tick.moves
    coarse = tick._replace(moves=moves, decay=tick.decay * period)
    cycles = [time // period for time in times]
    found = _by_stepping(coarse, start, cycles)
    return [
        tick.after(Snapshot(n * period, mass, tick.stepped(occupancy, period)[1]), time % period)
        for time, (n, mass, occupancy) in zip(times, found, strict=True)
    ]


def _by_stepping(tick: Tick, start: np.ndarray, times: Sequence[Time]) -> Iterator[Snapshot]:
    """Step in stretches that double, and after each see whether the slow modes can take over."""
    earlier = now = Snapshot(0, start, 0 * start)
    expansion, milestone, stepped = None, _FIRST_STRETCH, 0.0
    with progress.task(f"Following {len(start):,} states to step {times[-1]:.3g}") as update:
        for time in times:
            while now.time < time:
                update(now.time, times[-1])
                if now.time >= milestone:
                    left = _stepping_seconds(tick, times[-1] - now.time)
                    spent = _seconds(tick, stepped)
                    if expansion:
                        expansion = ModeExpansion.checked(
                            tick, expansion.at(expansion.halfway), now
                        )
                    elif left > _QUICK + 4 * spent and spent > _QUICK / 10:
                        expansion = ModeExpansion.checked(tick, earlier, now)
                    earlier = now
                    milestone = (
                        expansion.end if expansion else now.time + max(int(stepped), _FIRST_STRETCH)
                    )
                goal = min(time, milestone)
                if expansion:
                    now = expansion.at(goal)
                    continue
                span = min(goal - now.time, _LONGEST_STRETCH)
                stepped += tick.products_for(span)
                _check_work(tick, stepped, times[-1])
                now = tick.after(now, span)
                now = now._replace(time=goal) if span < _LONGEST_STRETCH else now
            yield now


def _check_work(tick: Tick, products: float, last: Time) -> None:
    squaring = _squaring_seconds(tick, last)
    if _stepping_seconds(tick, last) > squaring and _seconds(tick, products) > squaring / 8:
        raise TooLargeError("Squaring is quicker.")
    check_limit(
        "horizon",
        products * max(1, _entries(tick) / _ENTRIES_PER_STEP),
        "The chain settles so slowly that following it takes the work of at least {} steps",
        "Lump it first, or ask for an earlier time or for the long run.",
    )
