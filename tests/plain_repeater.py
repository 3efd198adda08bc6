"""The model written out plainly as a simulation, sharing no code with markovq, to check it."""

import math
import random
from dataclasses import dataclass

import numpy as np


@dataclass(eq=False)
class Link:
    left: int
    right: int
    age: int
    werner: float


def balanced(left, right, forks):
    """Fill `forks` with {(left, node, right): height}, and return the tree's height."""
    if right - left == 1:
        return 0
    node = left + (right - left + 1) // 2
    height = 1 + max(balanced(left, node, forks), balanced(node, right, forks))
    forks[left, node, right] = height
    return height


def each(value, count):
    return list(value) if isinstance(value, list) else [value] * count


class PlainRepeater:
    def __init__(self, segments, p, a=1, scheme="doubling", **options):
        self.n, self.scheme, self.option = segments, scheme, options.get
        self.p, self.a = each(p, segments), [None, *each(a, segments - 1)]
        self.werner = each(options.get("werner", 1), segments)
        self.time = each(options.get("coherence_time", math.inf), segments + 1)
        self.forks = {}
        self.cutoff = each(options.get("cutoff"), balanced(0, segments, self.forks) + 1)
        self.random = random.Random(1).random

    def sample(self, runs):
        """Return the waiting times and the delivered Werner parameters."""
        return np.array([self.run() for _ in range(runs)]).T

    def run(self):
        self.links, self.pauses, steps = [], [0] * self.n, 0
        while True:
            steps += 1
            self.generate()
            while not any(x.right - x.left == self.n for x in self.links) and (run := self.pick()):
                self.swap(run)
            for link in self.links:
                if link.right - link.left == self.n:
                    return steps, link.werner
            self.expire()

    def generate(self):
        for i in range(self.n):
            if self.option("reuse"):
                taken = sum(i in (x.left, x.right - 1) for x in self.links)
            else:
                taken = sum(x.left <= i < x.right for x in self.links)
            for _ in range(0 if self.pauses[i] else self.option("memories", 1) - taken):
                if self.random() < self.p[i]:
                    self.links.append(Link(i, i + 1, 0, self.werner[i]))
        self.pauses = [max(0, pause - 1) for pause in self.pauses]

    def pick(self):
        pairs = [[x, y] for x in self.links for y in self.links if x.right == y.left]
        if self.scheme == "doubling":
            pairs = [[x, y] for x, y in pairs if (x.left, x.right, y.right) in self.forks]
        pairs.sort(key=lambda r: (r[0].left, r[0].right, r[1].right, -r[0].age, -r[1].age))
        run = pairs[0] if pairs else None
        while run and self.scheme == "asap":
            following = [x for x in self.links if x.left == run[-1].right]
            if not following:
                break
            run += following
        return run

    def swap(self, run):
        left, right, nodes = run[0].left, run[-1].right, [x.left for x in run[1:]]
        self.links = [x for x in self.links if x not in run]
        if self.random() < math.prod(self.a[node] for node in nodes):
            age = 0 if self.option("cutoff_rule") == "wait" else max(x.age for x in run)
            self.links.append(Link(left, right, age, math.prod(x.werner for x in run)))
        elif self.option("cc"):
            delay = max(max(node - left, right - node) for node in nodes)
            self.pauses[left:right] = [max(delay, pause) for pause in self.pauses[left:right]]

    def expire(self):
        if self.option("cutoff_rule") == "wait":
            for (left, node, right), height in self.forks.items():
                children = [
                    x for x in self.links if (x.left, x.right) in ((left, node), (node, right))
                ]
                if any(x.age >= self.cutoff[height - 1] for x in children):
                    self.links = [x for x in self.links if x.right <= left or x.left >= right]
                    self.pauses[left:right] = [0] * (right - left)
        elif self.cutoff[0] is not None:
            young = [x for x in self.links if x.age < self.cutoff[0]]
            everything = self.option("cutoff_rule") == "all" and young != self.links
            self.links = [] if everything else young
        self.links = [x for x in self.links if self.random() >= self.option("loss", 0)]
        for link in self.links:
            link.age += 1
            link.werner *= math.exp(-1 / self.time[link.left] - 1 / self.time[link.right])


def agrees(sample, mean):
    """Whether a seeded sample's mean lies within four standard errors of `mean`."""
    return abs(sample.mean() - mean) <= 4 * sample.std() / math.sqrt(len(sample)) + 1e-12
