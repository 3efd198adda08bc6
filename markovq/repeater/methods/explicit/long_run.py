"""The exact long run of a protocol that keeps running, from the stationary law of its chain.

The rate is the stationary weight of the delivered states over that of the states that take a step.

For quality, follow a delivered link back in time. The reversed chain says where its state came
from, and the genealogy of that edge which links were its parents. Let each step that such
ancestors were stored end the walk with the chance 1 - exp(-decay). The mean decay is then the
chance that the walk gets back to before the first ancestor, and nothing is subtracted.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from markovq.chain.build.explorer import Exploration, explore
from markovq.chain.chain import Chain
from markovq.numeric.kinds import Number
from markovq.repeater.methods.explicit.ancestry import guesses
from markovq.repeater.methods.explicit.ancestry.genealogy import Genealogy, genealogy
from markovq.repeater.methods.explicit.counting import Size, Stored, least_size, rehearsed
from markovq.repeater.methods.explicit.mean_decay import GUESSES
from markovq.repeater.model.noise import Rates
from markovq.repeater.protocol import Protocol
from markovq.size_limits import check_limit

_KIND_LIMITS = {"float": "states", "exact": "exact_states", "symbolic": "symbolic_states"}


def rate_and_decays(protocol: Protocol, rates: Sequence[Rates]) -> tuple[Number, list[float]]:
    """Return the deliveries per step, and their mean exp(-decay) for each of the `rates`."""
    _refuse_early(protocol)
    found: Genealogy | Exploration
    if rates:
        found = rehearsed(protocol, genealogy, Size.of, guesses.INSTEAD, GUESSES)
    else:
        found = rehearsed(protocol, _explored, Size.of, stored=Stored(zero_time=True))
    phases = np.array([state.phase for state in found.states])
    visits = visits_per_step(found.source, found.target, found.weight, phases == "generate")
    rate = sum(visits[phases == "delivered"].tolist())
    if not rate or isinstance(found, Exploration):
        return rate, []
    return rate, _mean_decays(protocol, found, visits, rates)


def _explored(protocol: Protocol) -> Exploration:
    return explore([protocol.start], protocol.outcomes, fan_out=protocol.fan_out)


def _refuse_early(protocol: Protocol) -> None:
    """The zero-time states stay, and there is about one for each outcome of generation."""
    size, what = least_size(protocol), "The chain of the running repeater has about {} states"
    instead = "Give floats, so that it can be simulated."
    check_limit("states", size.edges, what, instead)
    check_limit(_KIND_LIMITS[protocol.model.kind], size.states, what, instead)


def visits_per_step(
    source: np.ndarray, target: np.ndarray, weight: np.ndarray, timed: np.ndarray
) -> np.ndarray:
    """Return how often each state is visited in one step of the long run."""
    # Every edge lasts 1 here, since a share of the time would leave out the zero-time states.
    chain = Chain.from_arrays(source, target, weight, start={0: 1})
    shares = np.array(list(chain.stationary_distribution().values()))
    for members in chain.closed_classes():  # each has its own number of edges per step
        inside = np.fromiter(members, int)
        if steps := sum(shares[inside[timed[inside]]].tolist()):
            shares[inside] *= sum(shares[inside].tolist()) / steps
    return shares


def _mean_decays(
    protocol: Protocol, found: Genealogy, visits: np.ndarray, rates: Sequence[Rates]
) -> list[float]:
    """Walk back among pairs of a state and a guess, which says which links are the ancestors."""
    spans = [guesses.spans(state) for state in found.states]
    counts = np.array([len(guesses.guesses(links)) for links in spans])
    first, size = np.cumsum(counts) - counts, int(counts.sum())
    guesses.check_guessing("states", size)
    later, earlier, chance = _reversed(found, visits, first)

    decays_of = cache(lambda links: guesses.decays(links, rates))
    stored = np.repeat([state.phase == "generate" for state in found.states], counts)
    decays = np.where(stored[:, None], np.concatenate([decays_of(links) for links in spans]), 0)

    start = {}
    for i, state in enumerate(found.states):
        if state.phase == "delivered" and visits[i]:
            alone = 1 << state.links.index(protocol.delivered_link(state))
            start[int(first[i] + guesses.guesses(spans[i]).searchsorted(alone))] = visits[i]
    total = sum(start.values())
    start = {place: float(weight / total) for place, weight in start.items()}

    means, spoilt, walking = [], size, np.unique(later)
    for decay in decays.T:
        lost = np.bincount(later, -chance * np.expm1(-decay[earlier]))[walking]
        chain = Chain.from_arrays(
            np.concatenate([later, walking]),
            np.concatenate([earlier, np.full(len(walking), spoilt)]),
            np.concatenate([chance * np.exp(-decay[earlier]), lost]),
            states=range(size + 1),
            start=start,
        )
        means.append(float(chain.hitting_probability(set(first.tolist()))))
    return means


def _reversed(
    found: Genealogy, visits: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the edges back in time, and their chances. A state's first guess, none, has none."""
    flow = visits[found.source] * found.weight
    used = np.flatnonzero(flow)
    origins = [guesses.origins(*descent)[1:] for descent in found.descents]
    sizes = np.array([len(origin) for origin in origins])
    copies = sizes[found.kind[used]]
    guesses.check_guessing("edges", copies.sum())
    edge = np.repeat(used, copies)
    guess = np.arange(len(edge)) - np.repeat(np.cumsum(copies) - copies, copies)
    origin = np.concatenate(origins)[(np.cumsum(sizes) - sizes)[found.kind[edge]] + guess]
    source, target = found.source[edge], found.target[edge]
    chance = flow[edge] / np.bincount(found.target, flow)[target]
    return first[target] + guess + 1, first[source] + origin, chance
