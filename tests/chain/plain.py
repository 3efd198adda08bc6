"""Slow and obvious versions of the algorithms, in fractions, to check the fast ones against."""

from collections import Counter, defaultdict
from fractions import Fraction


def edge_rows(chain):
    """Each edge as (u, v, probability, duration, rewards), by name."""
    edges, names = chain.edges, list(chain.states)
    return [
        (
            names[edges.source[i]],
            names[edges.target[i]],
            edges.probability[i],
            edges.duration[i],
            {name: values[i] for name, values in edges.rewards.items()},
        )
        for i in range(len(edges))
    ]


def outcomes(chain, start=None, reward=None, z=Fraction(2, 3), y=Fraction(3, 7)):
    """{end: E[z^time y^reward; the chain ends there]}, which pins down the joint law.

    An exponential wait of mean d has the transform 1 / (1 + z d) in place of z^d.
    """
    weight = defaultdict(Counter)
    for u, v, probability, duration, rewards in edge_rows(chain):
        delay = z**duration if chain.holding == "fixed" else 1 / (1 + z * duration)
        weight[u][v] += probability * delay * y ** rewards.get(reward, 0)
    origin = object()
    weight[origin].update(chain.start if start is None else {start: Fraction(1)})
    for state in [u for u in weight if u is not origin]:
        row = weight.pop(state)
        stay = row.pop(state, 0)
        for other in weight.values():
            through = other.pop(state, 0)
            for v, value in row.items():
                other[v] += through * value / (1 - stay) if value and stay != 1 else 0
    return {end: value for end, value in weight[origin].items() if value}


def coarsest_blocks(chain, keep=None):
    """The coarsest lumpable partition, by recomputing every signature until none changes."""
    kept = [*chain.labels, *chain.reward_names] if keep is None else keep
    block = {
        state: (
            (state,) if keep is None and state in chain.absorbing_states else (),
            *(state in members for name, members in chain.labels.items() if name in kept),
        )
        for state in chain.states
    }
    rows = edge_rows(chain)
    while True:
        flow = defaultdict(Counter)
        for u, v, probability, duration, rewards in rows:
            earned = tuple(value for name, value in rewards.items() if name in kept)
            flow[u][block[v], duration, earned] += probability
        groups = defaultdict(set)
        for state in chain.states:
            groups[block[state], frozenset(flow[state].items())].add(state)
        if len(groups) == len(set(block.values())):
            return {frozenset(members) for members in groups.values()}
        block = {state: at for at, members in enumerate(groups.values()) for state in members}
