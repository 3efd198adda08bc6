"""Local search over whole numbers that may be of any magnitude."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, combinations_with_replacement, product

Point = tuple[int, ...]
Score = tuple[int, float]
"""A rank, and a positive value within it."""

_GAIN = 1e-10
_SMOOTH = 12
"""From here on, whole numbers lie close enough together to take derivatives."""
_SPACING, _LONGEST_STEP, _NEWTON_STEPS = 0.02, 0.7, 12
_SECANTS = 8


def climb(score: Callable[[Point], Score], start: Point, most: int, smooth: bool = True) -> Point:
    """Return a point in [0, most] that no neighbour beats.

    Newton's method goes first if the score is `smooth`; then ever finer steps, then diagonal ones.
    """
    best, converged = _by_newton(score, start, most) if smooth else (start, False)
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

    share = 0 if converged else 0.5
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


def _by_newton(score: Callable[[Point], Score], point: Point, most: int) -> tuple[Point, bool]:
    """Step to the tops of quadratics in the logarithms. Say whether that came to rest."""
    for _ in range(_NEWTON_STEPS):
        if not point or min(point) < _SMOOTH or (step := _newton_step(score, point, most)) is None:
            break
        moves = [round((x + 1) * math.exp(u)) - 1 - x for x, u in zip(point, step, strict=True)]
        if max(map(abs, moves)) <= 1:
            return point, True
        better = _along(score, point, step, most)
        if score(better) <= score(point):
            break
        gain = score(better)[1] / score(point)[1] - 1
        point = better
        if gain < _GAIN:
            return point, True
    return point, False


def _newton_step(score: Callable[[Point], Score], point: Point, most: int) -> list[float] | None:
    """Return the step in log(x + 1), or None where the score is not smooth around the point."""
    import numpy as np

    axes = range(len(point))
    widths = [max(1, int(x * _SPACING)) for x in point]
    shifts = [{i: sign * widths[i]} for i in axes for sign in (1, -1)]
    shifts += [{i: widths[i], j: widths[j]} for i, j in combinations(axes, 2)]
    around = [_shifted(point, shift) for shift in shifts]
    rank, value = score(point)
    if rank < 0 or any(max(x) > most or score(x)[0] != rank for x in around):
        return None
    u = np.log((np.array(around) + 1) / (np.array(point) + 1))
    i, j = np.array([*combinations_with_replacement(axes, 2)]).T
    rises = np.log([score(x)[1] / value for x in around])
    gradient, terms = np.split(
        np.linalg.solve(np.hstack([u, u[:, i] * u[:, j]]), rises), [len(point)]
    )
    hessian = np.zeros((len(point), len(point)))
    hessian[i, j] = terms
    curvatures, directions = np.linalg.eigh(hessian + hessian.T)
    slopes = gradient @ directions
    slopes[abs(slopes) < _GAIN] = 0  # along a cutoff that no longer matters
    bends = np.maximum(-curvatures, abs(slopes) / _LONGEST_STEP + 1e-300)
    return list(directions @ (slopes / bends))


def _along(score: Callable[[Point], Score], point: Point, step: list[float], most: int) -> Point:
    """Return the step's end. It is halved until it leads uphill; a long one may be doubled."""

    def at(length: float) -> Point:
        ends = [(x + 1) * math.exp(u * length) - 1 for x, u in zip(point, step, strict=True)]
        return tuple(round(min(max(x, 0), most)) for x in ends)

    length = 1.0
    while length > 0.1 and score(at(length)) <= score(point):
        length /= 2
    is_long = max(map(abs, step)) > _LONGEST_STEP / 3
    while is_long and 1 <= length < 4 and score(at(2 * length)) > score(at(length)):
        length *= 2
    return at(length)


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
