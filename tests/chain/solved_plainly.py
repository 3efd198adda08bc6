"""Textbook answers in fractions, and the chains that the solvers' tests share."""

from collections import Counter
from fractions import Fraction

import numpy as np

from markovq import Chain
from tests.chain.plain import edge_rows


def solve(matrix, b):
    """Gauss-Jordan elimination on lists."""
    rows = [[*map(Fraction, row), Fraction(x)] for row, x in zip(matrix, b, strict=True)]
    for k in range(len(rows)):
        rows[k:] = sorted(rows[k:], key=lambda row, k=k: row[k] == 0)
        rows[k] = [x / rows[k][k] for x in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [x - row[k] * y for x, y in zip(row, rows[k], strict=True)]
    return [row[-1] for row in rows]


def amount(edge, name):
    return edge[3] if name == "time" else edge[4][name]


def _totals(chain, per_edge, at_end=lambda state: 0):
    """x(u) = sum of p * (per_edge + x(v)), on a chain that is sure to absorb."""
    place = {state: i for i, state in enumerate(chain.states)}
    matrix = np.eye(len(chain), dtype=int).astype(object)
    b = [at_end(state) if state in chain.absorbing_states else 0 for state in place]
    for edge in edge_rows(chain):
        matrix[place[edge[0]], place[edge[1]]] -= edge[2]
        b[place[edge[0]]] += edge[2] * per_edge(edge)
    return dict(zip(place, solve(matrix.tolist(), b), strict=True))


def product_moment(chain, names, given=None):
    """{state: E[product of the named totals; the run ends in `given`]}, for fixed durations."""
    if not names:
        return _totals(chain, lambda edge: 0, lambda end: int(given in (None, end)))
    subsets = [
        [bool(bits >> i & 1) for i in range(len(names))] for bits in range(1, 2 ** len(names))
    ]
    later = [
        product_moment(chain, [n for n, now in zip(names, s, strict=True) if not now], given)
        for s in subsets
    ]

    def per_edge(edge):
        amounts = np.array([amount(edge, name) for name in names], dtype=object)
        return sum(
            amounts[s].prod() * rest[edge[1]] for s, rest in zip(subsets, later, strict=True)
        )

    return _totals(chain, per_edge)


def pmf_up_to(chain, last, name="time"):
    """[P(total = k) for k <= last], for whole amounts >= 0, by one linear system for each k."""
    place = {state: i for i, state in enumerate(chain.states)}
    edges, found = edge_rows(chain), []
    matrix = np.eye(len(chain), dtype=int).astype(object)
    for edge in edges:
        matrix[place[edge[0]], place[edge[1]]] -= edge[2] * (amount(edge, name) == 0)
    for k in range(last + 1):
        b = Counter({place[end]: int(k == 0) for end in chain.absorbing_states})
        for edge in edges:
            if 0 < (steps := int(amount(edge, name))) <= k:
                b[place[edge[0]]] += edge[2] * found[k - steps][place[edge[1]]]
        found.append(solve(matrix.tolist(), [b[i] for i in range(len(chain))]))
    return [sum(w * row[place[u]] for u, w in chain.start.items()) for row in found]


def ruin(size, up=0.5, start=None):
    """The gambler's ruin between 0 and `size`."""
    inner = np.arange(1, size)
    return Chain.from_arrays(
        np.tile(inner, 2),
        np.concatenate((inner + 1, inner - 1)),
        np.repeat([up, 1 - up], size - 1),
        start={size // 2 if start is None else start: 1},
    )


def grid_walk(side):
    """A walk from the middle of a square of side x side states, until it steps off."""
    x, y = np.divmod(np.arange(side**2), side)
    to_x, to_y = np.concatenate((x + 1, x - 1, x, x)), np.concatenate((y, y, y + 1, y - 1))
    inside = (np.minimum(to_x, to_y) >= 0) & (np.maximum(to_x, to_y) < side)
    return Chain.from_arrays(
        np.tile(x * side + y, 4),
        np.where(inside, to_x * side + to_y, side**2),
        np.full(4 * side**2, 0.25),
        start={side // 2 * (side + 1): 1},
    )


def grid_mean(side):
    """The mean time of `grid_walk`, from its Fourier series."""
    angle = np.pi * np.arange(1, side + 1, 2) / (side + 1)
    share = 2 / (side + 1) / np.tan(angle / 2) * np.sin(angle * (side // 2 + 1))
    return share @ (1 / np.add.outer(*[np.sin(angle / 2) ** 2] * 2)) @ share


def tangle(size, degree, leak, seed=0):
    """Random edges, which fill in when eliminated. Each state absorbs with the chance `leak`."""
    rng = np.random.default_rng(seed)
    weight = rng.random((size, degree)) + 0.1
    weight *= (1 - np.reshape(leak, (-1, 1))) / weight.sum(axis=1, keepdims=True)
    target = np.column_stack((rng.integers(size, size=(size, degree)), np.full(size, size)))
    probability = np.column_stack((weight, np.broadcast_to(leak, size)))
    return Chain.from_arrays(
        np.arange(size).repeat(degree + 1), target.ravel(), probability.ravel()
    )
