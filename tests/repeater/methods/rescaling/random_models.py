"""Random repeaters with a long cutoff, solved both by rescaling and by their full chain."""

import numpy as np

import markovq as mq
from markovq.repeater.methods.rescaling import means
from markovq.repeater.methods.rescaling.clocks import Clock
from markovq.repeater.methods.rescaling.ladder import Ladder
from markovq.repeater.methods.rescaling.probabilities import Probabilities
from tests.repeater.methods import full_chain

FULL_CHAIN_ERROR = 2e-11


def random_model(seed, most_states):
    """Return the keywords of a repeater whose chain has about `most_states` states or fewer."""
    rng = np.random.default_rng(seed)

    def between(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    n = int(rng.choice([2, 3, 4, 5], p=[0.15, 0.35, 0.35, 0.15]))
    longest = min(3000, (most_states / n) ** (1 / ((n + 1) // 2)))
    cutoff = max(20, int(between(longest / 2, longest)))
    spread = rng.choice([1, 2, 5, 30]) ** 0.5
    p = between(0.01, 100) / cutoff * between(1 / spread, spread, n)
    return {
        "segments": n,
        "p": p.clip(max=0.9).tolist(),
        "a": rng.uniform(0.2, 1.2, n - 1).clip(max=1).tolist(),
        "scheme": str(rng.choice(["doubling", "sequential", "dynamic", "asap"])),
        "cutoff": cutoff,
        "cutoff_rule": str(rng.choice(["link", "link", "all"])),
        "cc": bool(rng.random() < 0.4),
        "coherence_time": (cutoff * between(0.3, 100) * between(0.5, 2, n + 1)).tolist(),
    }


def errors_of(keywords, finest):
    """Return {result: (true error, estimated error)}; those of the cdf are absolute.

    The limits allow no clock with more than about `finest` steps to the period.
    """
    r = mq.Repeater(**keywords)
    true, rates = Clock.of(r.protocol), [r.model.noise.depolarising]
    full, ladder = true.time, Ladder(true, rivalled=True)
    right = full.mean(), full.var(), full_chain.mean_decays(r.protocol, rates)[0]
    with mq.limits(states=true.coarser(finest + 1).size(marked=True).states):
        found = means.moment(ladder, 1), means.variance(ladder), *means.decays(ladder, rates, None)
        law = Probabilities(ladder)
        times = np.arange(1.0, 8 * true.steps)
        cdf, stated = law.probabilities("cdf", times)[0], law.error_until(np.inf)
    errors = {
        name: (abs(x.value / value - 1), x.relative)
        for name, x, value in zip(("mean", "variance", "quality"), found, right, strict=True)
    }
    return {**errors, "cdf": (abs(cdf - full.cdf(times)).max(), stated)}


def is_covered(true, estimated):
    """Whether the estimate holds, or is so large that the result is never returned."""
    return estimated > 1e-3 or true <= estimated + FULL_CHAIN_ERROR
