"""Local search over whole numbers that may be of any magnitude."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, product

Point = tuple[int, ...]
Score = tuple[int, float]
"""A rank, and a positive value within it."""

_GAIN = 1e-10
_SMOOTH = 12
"""From here on, whole numbers lie close enough together to take derivatives."""
_FINE = 1_000
"""From here on, a diagonal step from where Newton's method rests gains nothing that matters."""
_SECANTS = 8
_ROUGH_FACTORS = (1.6, 1.2, 1.06)
_ROUGH_GAIN, _FLAT, _WORTH_A_ROUND = 3e-4, 3e-3, 0.05


def climb(score: Callable[[Point], Score], start: Point, most: int, smooth: bool = True) -> Point:
    """Return a point in [0, most] that no neighbour beats.

    Newton's method goes first if the score is `smooth`; then ever finer steps, then diagonal ones.
    """
    best, share = start, 0.5
    if smooth and min(start, default=0) >= _SMOOTH:
        from markovq_plugins.quality.newton import approach

        best, share = approach(score, start, most)
    is_settled = share < 1e-3 and min(best) >= _FINE
    height = score(best)

    def improved(candidates: Iterable[Point]) -> bool:
        nonlocal best, height
        for point in candidates:
            if all(0 <= x <= most for x in point):
                rank, value = score(point)
                if (rank, value * (1 - _GAIN)) > height:
                    best, height = point, (rank, value)
                    return True
        return False

    while True:
        moved = False
        for axis, sign in product(range(len(best)), (1, -1)):
            while improved([_shifted(best, {axis: sign * max(1, int(best[axis] * share))})]):
                moved = True
        if moved:
            continue
        if max(best, default=0) * share > 1 and share > 1e-5:
            share /= 3
        elif is_settled or not improved(_neighbours(best)):
            return best


def climb_roughly(score: Callable[[Point], Score], start: Point, most: int) -> Point:
    """Return a point near the top of a score with stairs, by steps of some percent on each axis."""

    def moved(point: Point, axis: int, factor: float) -> Point:
        shift = min(round((point[axis] + 1) * (factor - 1)), most - point[axis])
        return _shifted(point, {axis: shift})

    def gains(point: Point, over: Score, share: float) -> bool:
        rank, value = score(point)
        return (rank, value * (1 - share)) > over

    best, axes = start, [*reversed(range(len(start)))]
    for factor in _ROUGH_FACTORS:
        before = None
        while before is None or gains(best, before, _WORTH_A_ROUND):
            before = score(best)
            for axis in axes.copy():
                first = best
                for way in (factor, 1 / factor):
                    while gains(further := moved(best, axis, way), score(best), _ROUGH_GAIN):
                        best = further
                sides = (score(moved(best, axis, way)) for way in (factor, 1 / factor))
                if best == first and not gains(best, min(sides), _FLAT):
                    axes.remove(axis)  # finer steps would gain even less
    return best


def last_within(
    margin: Callable[[int], float], guess: int, most: int, saturated: Callable[[int], bool]
) -> int:
    """Return the largest x in [0, most] whose falling `margin` is 0 or more, or else 0.

    Stops rising at an x that is `saturated`, beyond which nothing changes. Secants go first, then
    growing steps and bisection.
    """
    low, high, step = -1, most + 1, max(1, guess // 8)
    x = min(guess, most)
    seen: list[tuple[int, float]] = []
    while high - low > 1:
        seen.append((x, margin(x)))
        if seen[-1][1] >= 0:
            low = x
            if high > most and saturated(x):
                break
        else:
            high = x
        if 2 <= len(seen) <= _SECANTS and low < (root := _root(*seen[-2:])) < min(high, 2 * x):
            x = int(root)
        else:
            x = low + step if high > most else high - step if low < 0 else (low + high) // 2
            step += max(1, step // 2)
        x = min(max(x, low + 1), high - 1)
    return max(low, 0)


def _root(first: tuple[int, float], second: tuple[int, float]) -> float:
    (a, at_a), (b, at_b) = first, second
    return b + (b - a) * at_b / (at_a - at_b) if at_a != at_b else math.nan


def _neighbours(point: Point) -> Iterator[Point]:
    axes = range(len(point))
    reach = (1, -1, 2, -2) if len(point) <= 2 else (1, -1)
    for count in range(1, 4 if len(point) <= 3 else 3):
        for chosen in combinations(axes, count):
            for steps in product(reach, repeat=count):
                yield _shifted(point, dict(zip(chosen, steps, strict=True)))


def _shifted(point: Point, steps: dict[int, int]) -> Point:
    return tuple(x + steps.get(axis, 0) for axis, x in enumerate(point))
