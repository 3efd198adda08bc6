"""Local search over whole numbers that may be of any magnitude."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, product

Point = tuple[int, ...]
Score = tuple[int, float]
"""A rank, and a positive value within it."""

_GAIN = 1e-10


def climb(score: Callable[[Point], Score], start: Point, most: int) -> Point:
    """Return a point in [0, most] that no neighbour beats: ever finer steps, then diagonal ones."""
    best, height = start, score(start)

    def improved(candidates: Iterable[Point]) -> bool:
        nonlocal best, height
        for point in candidates:
            if all(0 <= x <= most for x in point):
                rank, value = score(point)
                if (rank, value * (1 - _GAIN)) > height:
                    best, height = point, (rank, value)
                    return True
        return False

    share = 0.5
    while True:
        moved = False
        for axis, sign in product(range(len(best)), (1, -1)):
            while improved([_shifted(best, {axis: sign * max(1, int(best[axis] * share))})]):
                moved = True
        if moved:
            continue
        if max(best, default=0) * share > 1 and share > 1e-5:
            share /= 3
        elif not improved(_neighbours(best)):
            return best


def last_true(
    holds: Callable[[int], bool], guess: int, most: int, saturated: Callable[[int], bool]
) -> int:
    """Return the largest x in [0, most] for which `holds`, or 0; it must hold up to some x.

    Stops rising at an x that is `saturated`, beyond which nothing changes.
    """
    low, high, step = -1, most + 1, max(1, guess // 8)
    x = min(guess, most)
    while high - low > 1:
        if holds(x):
            low = x
            if high > most and saturated(x):
                break
        else:
            high = x
        x = low + step if high > most else high - step if low < 0 else (low + high) // 2
        x, step = min(max(x, low + 1), high - 1), step + max(1, step // 2)
    return max(low, 0)


def _neighbours(point: Point) -> Iterator[Point]:
    axes = range(len(point))
    reach = (1, -1, 2, -2) if len(point) <= 2 else (1, -1)
    for count in range(1, 4 if len(point) <= 3 else 3):
        for chosen in combinations(axes, count):
            for steps in product(reach, repeat=count):
                yield _shifted(point, dict(zip(chosen, steps, strict=True)))


def _shifted(point: Point, steps: dict[int, int]) -> Point:
    return tuple(x + steps.get(axis, 0) for axis, x in enumerate(point))
