"""Follow a clock to any times, by the cheapest of four ways.

Near times are stepped to. A small chain reaches far ones by squaring its matrix, whose columns are
rescaled to sum to one, so that nothing is subtracted. A large one that rarely moves is followed by
its moves. Any other steps until only its slow modes are left, and then leaps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from markovq import progress
from markovq.chain.queries.over_time.clock import Clock, Moment, Time
from markovq.chain.queries.over_time.leaps import Leap, period_of
from markovq.chain.queries.over_time.sluggish import Sluggish
from markovq.errors import TooLargeError
from markovq.size_limits import check_limit, current_limits

_QUICK = 2.0
"""Seconds, roughly, up to which no other way is tried first."""
_FIRST_STRETCH, _LONGEST_STRETCH = 256, 2**14
_ENTRIES_PER_STEP = 1_000
"""So many entries of the matrix count as one step of the limit `horizon`."""


def is_quick(clock: Clock, last: Time) -> bool:
    """Whether stepping or squaring gets to this time at once."""
    return min(_stepping_seconds(clock, last), _squaring_seconds(clock, last)) <= _QUICK


def follow(clock: Clock, start: np.ndarray, times: Sequence[Time]) -> list[Moment]:
    """Return the moments at the ascending `times`."""
    stepping, squaring = _stepping_seconds(clock, times[-1]), _squaring_seconds(clock, times[-1])
    if squaring < min(stepping, _QUICK):
        return _by_squaring(clock, start, times)
    if stepping > _QUICK and not clock.continuous:
        sluggish = Sluggish(clock)
        if _seconds(clock, sluggish.products_for(times)) < min(stepping, squaring, 5 * _QUICK):
            return list(sluggish.follow(start, times))
    try:
        if stepping > _QUICK and (period := period_of(clock)) > 1:
            return _by_periods(clock, start, times, period)
        return list(_by_stepping(clock, start, times))
    except TooLargeError:
        if squaring == math.inf:
            raise
        return _by_squaring(clock, start, times)


def _stepping_seconds(clock: Clock, span: Time) -> float:
    return _seconds(clock, clock.products_for(span))


def _seconds(clock: Clock, products: float) -> float:
    return float(products) * (1e-5 + 1.5e-9 * _entries(clock))


def _entries(clock: Clock) -> int:
    return clock.moves.nnz + 2 * clock.moves.shape[0]


def _is_deterministic(clock: Clock) -> bool:
    """Then the powers of the matrix stay sparse."""
    return not clock.continuous and clock.moves.nnz == clock.moves.shape[0]


def _squaring_seconds(clock: Clock, last: Time) -> float:
    size, products = clock.moves.shape[0], int(last).bit_length() + 40 * clock.continuous
    if _is_deterministic(clock):
        return products * (3e-4 + 5e-8 * size)
    if 3 * size**2 > current_limits().edges:
        return math.inf
    return products * (3e-5 + 2 * size**3 / 3e10)


def _by_squaring(clock: Clock, start: np.ndarray, times: Sequence[Time]) -> list[Moment]:
    """Take the fraction of a tick first, then each power of two in the rest, from the lowest."""
    whole = [int(time) for time in times]
    first = [clock.after(Moment(0, start, 0 * start), time % 1) for time in times]
    mass = np.column_stack([moment.mass for moment in first])
    power = _dense_if_full(clock.moves.copy())
    if clock.continuous:
        power = clock._replace(moves=power).stepped(np.eye(len(start)), 1)[0]
    block, occupancy = clock.stepped(mass, 1)[1], np.zeros_like(mass)  # over 2^bit ticks, and all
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
            chosen, weight = np.array([n >> bit & 1 for n in whole], bool), clock.weight(2**bit)
            mass[:, chosen] = power @ mass[:, chosen]
            occupancy[:, chosen] = block[:, chosen] + weight * (power @ occupancy[:, chosen])
            with np.errstate(over="ignore"):
                block = block + weight * (power @ block)
    return [
        Moment(time, mass[:, at], part.occupancy + clock.weight(part.time) * occupancy[:, at])
        for at, (time, part) in enumerate(zip(times, first, strict=True))
    ]


def _dense_if_full(matrix: Any) -> Any:
    is_full = sparse.issparse(matrix) and matrix.nnz > matrix.shape[0] ** 2 / 32
    return matrix.toarray() if is_full else matrix


def _by_periods(clock: Clock, start: np.ndarray, times: Sequence[int], period: int) -> list[Moment]:
    """Seen once in each period, a periodic chain does not swing, and so it can leap."""
    moves = clock.moves
    for _ in range(period - 1):
        moves = moves @ clock.moves
    coarse = clock._replace(moves=moves, decay=clock.decay * period)
    cycles = [time // period for time in times]
    found = _by_stepping(coarse, start, cycles)
    return [
        clock.after(Moment(n * period, mass, clock.stepped(occupancy, period)[1]), time % period)
        for time, (n, mass, occupancy) in zip(times, found, strict=True)
    ]


def _by_stepping(clock: Clock, start: np.ndarray, times: Sequence[Time]) -> Iterator[Moment]:
    """Step in stretches that double, and after each see whether a leap is possible."""
    earlier = now = Moment(0, start, 0 * start)
    leap, milestone, stepped = None, _FIRST_STRETCH, 0.0
    with progress.task(f"Following {len(start):,} states to step {times[-1]:.3g}") as update:
        for time in times:
            while now.time < time:
                update(now.time, times[-1])
                if now.time >= milestone:
                    left = _stepping_seconds(clock, times[-1] - now.time)
                    spent = _seconds(clock, stepped)
                    if leap:
                        leap = Leap.checked(clock, leap.at(leap.halfway), now)
                    elif left > _QUICK + 4 * spent and spent > _QUICK / 10:
                        leap = Leap.checked(clock, earlier, now)
                    earlier = now
                    milestone = leap.end if leap else now.time + max(int(stepped), _FIRST_STRETCH)
                goal = min(time, milestone)
                if leap:
                    now = leap.at(goal)
                    continue
                span = min(goal - now.time, _LONGEST_STRETCH)
                stepped += clock.products_for(span)
                _check_work(clock, stepped, times[-1])
                now = clock.after(now, span)
                now = now._replace(time=goal) if span < _LONGEST_STRETCH else now
            yield now


def _check_work(clock: Clock, products: float, last: Time) -> None:
    squaring = _squaring_seconds(clock, last)
    if _stepping_seconds(clock, last) > squaring and _seconds(clock, products) > squaring / 8:
        raise TooLargeError("Squaring is quicker.")
    check_limit(
        "horizon",
        products * max(1, _entries(clock) / _ENTRIES_PER_STEP),
        "The chain settles so slowly that following it takes the work of at least {} steps",
        "Lump it first, or ask for an earlier time or for the long run.",
    )
