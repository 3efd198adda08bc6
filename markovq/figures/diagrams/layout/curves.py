"""The shapes that an arrow may take: single cubic curves, as one would draw them by hand.

Each function returns the control points of its candidates, and how much each is disliked
before anything is in its way. The unit of dislike is about a fifth of one crossing.
"""

from __future__ import annotations

import numpy as np

from markovq.figures.diagrams.layout.geometry import Box, unit

Candidates = tuple[np.ndarray, np.ndarray]

SPOKE_LENGTH = 17.0
COMPASS = np.exp(2j * np.pi * np.arange(16) / 16)


def _bends() -> np.ndarray:
    """Rows of: degrees to the left on leaving, the same on arriving, and length of the handles."""
    even = [(angle, angle, 0.36) for angle in (10, 18, 26, 35, 45, 57)]
    wide = [(angle, angle, handle) for angle in (70, 90) for handle in (0.3, 0.45, 0.65)]
    flat = [(angle, angle, handle) for angle in (30, 45, 60) for handle in (0.14, 0.24)]
    lopsided = [(10, 35, 0.36), (20, 55, 0.36), (40, 80, 0.4), (20, -20, 0.36)]
    left = np.array(even + wide + flat + lopsided + [(b, a, h) for a, b, h in lopsided[:3]])
    return np.vstack([[0, 0, 1 / 3], left, left * [-1, -1, 1]])


_BENDS = _bends()


def arcs(source: Box, target: Box, side: int, bend: float | None) -> Candidates:
    """Arcs between two nodes. `side` is 1 to keep left of an opposite edge, -1 right, else 0."""
    leaving, arriving, handle = (_BENDS if bend is None else np.array([[bend, bend, 0.39]])).T
    heading = unit(target.centre - source.centre)
    out, back = (
        heading * np.exp(1j * np.radians(leaving)),
        -heading * np.exp(-1j * np.radians(arriving)),
    )
    start, end = source.rim(out), target.rim(back)
    reach = handle * np.abs(end - start)
    controls = np.stack([start, start + reach * out, end + reach * back, end], axis=1)
    liked = 18 * side
    dislike = (np.abs(leaving - liked) + np.abs(arriving - liked)) / 24
    dislike += 2.0 * (leaving != arriving) + 1.0 * (handle < 0.3)
    dislike += (4.0 if side else 1.0) * (leaving != liked)
    bulge = 0.75 * reach * np.abs(np.sin(np.radians([leaving, arriving]))).mean(axis=0)
    return controls, dislike + 0.08 * bulge + (bulge / 30) ** 2


def loops(node: Box, outwards: complex, angle: float | None) -> Candidates:
    """Loops on each side of a node, best above or below, on the outside of the figure."""
    ways, slanted = _ways(angle)
    middle = node.rim(ways)
    normal = _normal(node, middle)
    ends = []
    for turn in (1j, -1j):
        foot = node.rim(unit(middle + 4.6 * turn * normal - node.centre))
        ends.append((foot, foot + 19 * normal + 8 * turn * normal))
    controls = np.stack([*ends[0], *ends[1][::-1]], axis=1)
    dislike = 2.5 * np.abs(normal.real) ** 0.5 - 0.8 * (normal * np.conj(outwards)).real
    return controls, dislike - 0.2 * normal.imag + 0.5 * slanted + 1


def spokes(
    node: Box, liked: complex, inwards: bool, others: list[Box], angle: float | None
) -> Candidates:
    """Short straight arrows into or out of a node, best on the side `liked`."""
    ways, slanted = _ways(angle)
    near = node.rim(ways)
    controls = near[:, None] + ways[:, None] * np.linspace(0, SPOKE_LENGTH, 4)
    dislike = (12 if inwards else 3) * np.abs(np.angle(ways / liked))
    dislike += (11 if inwards else 6) * slanted
    beyond = near[:, None] + ways[:, None] * np.linspace(1, 2.5, 4) * SPOKE_LENGTH
    for other in others:  # or it reads as an edge of that node
        dislike += 25 * (other.distance(beyond).min(axis=1) < 12)
    return controls[:, ::-1] if inwards else controls, dislike


def _ways(angle: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The directions on offer, and which of them are neither level nor upright."""
    ways = COMPASS if angle is None else np.exp(1j * np.radians([angle]))
    return ways, np.abs(ways.real * ways.imag) > 0.01


def _normal(node: Box, points: np.ndarray) -> np.ndarray:
    slope = [node.distance(points + step) - node.distance(points - step) for step in (0.1, 0.1j)]
    return np.round(unit(slope[0] + 1j * slope[1]), 9)
