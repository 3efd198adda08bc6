"""The best key rate by plain value iteration on arrays. It shares no code with markovq.

A shape of k links is an array with k axes, one for each link's storage. A link that passes `top`
is lost. The secret fraction is replaced by its tangent, which moves to the policy's own means.
"""

import math
from itertools import pairwise

import numpy as np


def shapes(n, start=0):
    if start == n:
        return [()]
    longer = [
        ((start, right), *rest)
        for right in range(start + 1, n + 1)
        if right - start < n
        for rest in shapes(n, right)
    ]
    return shapes(n, start + 1) + longer


def entropy(chance):
    return -sum(x * math.log2(x) for x in (chance, 1 - chance) if x > 0)


def secret_fraction(x, z):
    return 1 - entropy((1 - x) / 2) - entropy((1 - z) / 2)


class PlainModel:
    """`weights` are whole numbers by node. `rates` are those of x and z at a node of weight 1."""

    def __init__(self, n, p, a, fresh, weights, rates):
        self.n, self.p, self.a = n, np.broadcast_to(p, n), np.broadcast_to(a, n - 1)
        self.shapes = sorted(shapes(n), key=len)
        growth = {x: weights[x[0]] + weights[x[1]] for shape in self.shapes for x in shape}
        unit = math.gcd(*growth.values())
        self.growth = {span: step // unit for span, step in growth.items()}
        self.quality = lambda storage: [fresh * np.exp(-unit * r * storage) for r in rates]

    def iterate(self, reward, top, values=None, choices=None, tolerance=1e-9):
        """Return the gain, the values and the choices. Given `choices` are followed."""
        values = values or {shape: np.zeros((top + 1,) * len(shape)) for shape in self.shapes}
        sums = np.add.outer(np.arange(top + 1), np.arange(top + 1))
        x, z = self.quality(sums)
        earned = reward[0] + reward[1] * x + reward[2] * z
        while True:
            offers = {}
            new = self._sweep(values, earned, sums, top, choices, offers)
            changes = [new[shape] - values[shape] for shape in self.shapes]
            low, high = min(x.min() for x in changes), max(x.max() for x in changes)
            values = {shape: new[shape] - new[()] for shape in self.shapes}
            if high - low <= tolerance * abs(high):
                stacks = {shape: np.broadcast_arrays(*x) for shape, x in offers.items()}
                return (low + high) / 2, values, {s: np.argmax(x, 0) for s, x in stacks.items()}

    def _sweep(self, values, earned, sums, top, choices, offers):
        for segment, p in enumerate(self.p):
            before, values, new = values, {}, (segment, segment + 1)
            for shape, value in before.items():
                if not any(left <= segment < right for left, right in shape):
                    grown = tuple(sorted([*shape, new]))
                    value = (1 - p) * value + p * before[grown].take(0, grown.index(new))
                values[shape] = value
        best = {}
        for shape in self.shapes:
            waited = np.full_like(values[shape], -1e9)
            steps = [self.growth[span] for span in shape]
            older = values[shape][tuple(slice(step, None) for step in steps)]
            waited[tuple(map(slice, np.shape(older)))] = older
            own = offers[shape] = [waited]
            own += [np.expand_dims(best[shape[:j] + shape[j + 1 :]], j) for j in range(len(shape))]
            for j, ((left, node), (middle, right)) in enumerate(pairwise(shape)):
                if node == middle:
                    failed = np.expand_dims(best[shape[:j] + shape[j + 2 :]], (j, j + 1))
                    if right - left == self.n:
                        joined = earned + failed
                    else:
                        longer = best[(*shape[:j], (left, right), *shape[j + 2 :])]
                        within = (sums <= top).reshape(sums.shape + (1,) * (len(shape) - j - 2))
                        joined = np.where(within, longer.take(sums, j, mode="clip"), failed)
                    own.append(self.a[node - 1] * joined + (1 - self.a[node - 1]) * failed)
            best[shape] = np.choose(choices[shape], own) if choices else _greatest(own)
        return best

    def best_key_rate(self, start=0.87, tolerance=1e-9):
        """Return the key rate at which the tangent comes to rest, from one at `start`."""
        x, z = np.minimum(start, self.quality(0))
        z = z if self.quality(1)[1] < self.quality(0)[1] else min(self.quality(0)[1], 1 - 1e-12)
        rate, values, top = 0, None, 0
        while True:
            slopes = np.arctanh([x, z]) / math.log(2)
            reward = [secret_fraction(x, z) - slopes @ (x, z), *slopes]
            while reward[0] + slopes @ self.quality(top + 1) > 0:
                top, values = top + 1, None
            gain, values, choices = self.iterate(reward, top, values, None, tolerance)
            if abs(gain - rate) <= 10 * tolerance * gain:
                return gain
            links, x, z = (self.iterate(r, top, None, choices, tolerance)[0] for r in np.eye(3))
            x, z = np.minimum([x / links, z / links], 1 - 1e-12)
            rate = links * secret_fraction(x, z)


def _greatest(arrays):
    greatest = arrays[0]
    for array in arrays[1:]:
        greatest = np.maximum(greatest, array)
    return greatest


def plain_model(segments, p, a=1, werner=1, coherence_time=math.inf, dephasing_time=math.inf):
    """Return the model of a repeater whose nodes are alike, or do not decay."""
    z = 1 / np.broadcast_to(np.array(coherence_time, float), segments + 1)
    x = z + 1 / np.array(dephasing_time, float)
    return PlainModel(segments, p, a, werner**segments, (x > 0).astype(int), (x.max(), z.max()))
