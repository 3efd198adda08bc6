"""Chains whose probabilities span many decades, against matrix powers in 320 digits."""

import math

import flint
import numpy as np
import pytest
from flint import arb, arb_mat

from markovq import Chain, MarkovqWarning
from markovq.chain.pmf.ticks import tick_law

NOTHING = 1e-280


@pytest.fixture(autouse=True)
def many_digits():
    with flint.ctx.workdps(320):
        yield


def random_case(seed, holding):
    """A chain, its start, and an outcome or None. The last two states absorb; -1 and -2 trap."""
    rng = np.random.default_rng(seed)
    size, period, edges = rng.integers(1, 7), rng.integers(1, 4), []
    decades = rng.choice([0, 0, 3, 8, 15, 30], 2)
    for u in range(size):
        onward = [v for v in range(size) if (v - u - 1) % period == 0 and rng.random() < 0.6]
        exits = [v for v in (size, size + 1) if rng.random() < 0.3 or u == size - 1]
        targets = [*onward, u + 1, *exits, *[-1] * (rng.random() < 0.06)]
        rare = [10.0 ** -decades[0] if v < 0 or v >= size else 1 for v in targets]
        weights = rare * 10 ** (-rng.choice([0, decades[1]], len(targets)) - rng.random(len(rare)))
        wait = 10 ** (-decades[1] * rng.random()) if holding == "exponential" else 1
        edges += [(u, v, w, wait) for v, w in zip(targets, weights, strict=True)]
    chain = Chain.from_edges([*edges, (-1, -2, 1), (-2, -1, 1)], holding=holding, normalize=True)
    start = {0: 0.75, int(rng.integers(1, size + 2)): 0.25} if rng.random() < 0.3 else {0: 1.0}
    return chain, start, int(size) if rng.random() < 0.4 else None


class Reference:
    """The law of the time, from the matrix Q of the states that neither absorb nor trap."""

    def __init__(self, chain, start, given):
        moving = [u for u in chain.states if u >= 0 and u not in chain.absorbing_states]
        wanted = chain.absorbing_states if given is None else [given]
        size, self.continuous = len(moving), chain.holding == "exponential"
        self.one = arb_mat(np.eye(size).tolist())
        self.Q, self.exit, rates = arb_mat(size, size), arb_mat(size, 1), arb_mat(size, size)
        for u in moving:
            i, edges = moving.index(u), list(chain.graph.out_edges(u, data=True))
            total = sum(arb(data["probability"]) for *_, data in edges)
            for _, v, data in edges:
                rates[i, i] = 1 / arb(data["duration"])
                if v in moving:
                    self.Q[i, moving.index(v)] += data["probability"] / total
                self.exit[i, 0] += data["probability"] / total * (v in wanted)
        self.A, self.exit = rates * (self.one - self.Q), rates * self.exit
        self.start = arb_mat([[start.get(u, 0) for u in moving]])
        self.ended, self.chance = sum(start.get(u, 0) for u in wanted), self.A.solve(self.exit)
        self.finite = self.ended + self._from_start(self.chance)
        self.all = arb(1) if given is None else self.finite

    def _from_start(self, column):
        return (self.start * column)[0, 0]

    def _after(self, k):
        return (self.A * -k).exp() if self.continuous else self.Q ** int(k)

    def pmf(self, k):
        return self._from_start(self._after(k if self.continuous else k - 1) * self.exit) / self.all

    def cdf(self, k):
        return (self.finite - self._from_start(self._after(k) * self.chance)) / self.all

    def sf(self, k):
        return 1 - self.cdf(k)

    def pgf(self, z):
        shift = -arb(z).log() if self.continuous else 1 / arb(z) - 1
        return (
            self.ended + self._from_start((self.A + self.one * shift).solve(self.exit))
        ) / self.all

    def mean_and_variance(self):
        """Of the finite times."""
        once = self.A.solve(self.chance)
        mean, twice = (self._from_start(x) / self.finite for x in (once, self.A.solve(once)))
        return mean, 2 * twice - (0 if self.continuous else mean) - mean**2


def close(expected, rel):
    return pytest.approx(float(expected), rel=rel, abs=NOTHING)


@pytest.mark.parametrize("holding", ["fixed", "exponential"])
@pytest.mark.parametrize("seed", range(14))
def test_every_answer_keeps_its_digits(seed, holding):
    chain, start, given = random_case(seed, holding)
    time, reference = chain.absorption_time(start, given), Reference(chain, start, given)
    mean, variance = reference.mean_and_variance()
    if float(1 - reference.finite / reference.all) > NOTHING:
        assert time.mean() == math.inf
    else:
        assert time.mean() == close(mean, 1e-14)
        assert time.var() == close(variance, 1e-11)
    for z in (0.5, 1 - 1e-9, 1 - 1e-15):
        assert time.pgf(z) == close(reference.pgf(z), 1e-13)

    points = np.append([1, 2, 3], float(mean) * np.array([1e-6, 0.3, 1, 40]))
    points = points if time.continuous else np.ceil(points).clip(1, 2**53)
    for name in ("pmf", "cdf", "sf"):
        found = getattr(time, "pdf" if time.continuous and name == "pmf" else name)(points)
        assert list(found) == [close(getattr(reference, name)(k), 1e-10) for k in points]

    for level in float(reference.finite / reference.all) * np.array([0.001, 0.51, 0.999]):
        k = time.ppf(level)
        if k < 2**63:
            assert float(reference.cdf(k)) >= level * (1 - 1e-12)
            before = k * (1 - 1e-9) if time.continuous else k - 1 - k // 10**9
            assert k == 0 or float(reference.cdf(before)) <= level * (1 + 1e-12)


def test_slow_modes_are_not_trusted_below_the_rounding_of_their_weights(monkeypatch):
    monkeypatch.setattr(tick_law, "_ALWAYS_SQUARED", 0)
    monkeypatch.setattr(tick_law, "_SECONDS", 0)
    monkeypatch.setattr(tick_law.Squaring, "seconds_to", lambda self, k: math.inf)
    chain, start, given = random_case(12, "exponential")
    with pytest.warns(MarkovqWarning, match="only to within"):
        found = chain.absorption_time(start, given).cdf(1)
    assert found == pytest.approx(float(Reference(chain, start, given).cdf(1)), abs=1e-11)
