"""Guesses at which of a state's links will end up in the delivered one.

Only those links count for its quality, so decay is no plain weight on edges. Instead each new link
is guessed to survive or not, and only survivors decay. A guess is dropped once a survivor is lost
or is swapped with another link, which leaves exactly one right guess for each run.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from markovq.errors import TooLargeError
from markovq.repeater.methods.explicit.ancestry.follower import Parents
from markovq.repeater.model.noise import Rates
from markovq.repeater.model.state import State
from markovq.size_limits import check_limit

Spans = tuple[tuple[int, int], ...]

INSTEAD = (
    "Link quality takes several times the states of the waiting time. Estimate it by simulation "
    "(`r.estimate()` or `markovq simulate`), or take fewer segments."
)


def spans(state: State) -> Spans:
    """Return the ends of a state's links."""
    return tuple([link[:2] for link in state.links])


@lru_cache(2**14)
def guesses(links: Spans) -> np.ndarray:
    """Return each set of links that do not overlap, as bits, in rising order."""
    if len(links) > 62:
        raise TooLargeError(
            f"A state has {len(links)} links; link quality can follow 62. {INSTEAD}"
        )
    found = np.zeros(1, np.int64)
    for i, (left, _) in enumerate(links):
        overlapping = sum(1 << j for j in range(i) if links[j][1] > left)
        found = np.concatenate([found, found[found & overlapping == 0] | 1 << i])
        check_guessing("states", len(found))
    return found


def count(state: State) -> int:
    """Return the number of a state's `guesses`, without listing them."""
    ending: list[tuple[int, int]] = []  # each link's right end, and the guesses whose last it is
    for left, right in spans(state):
        ending.append((right, 1 + sum([ways for end, ways in ending if end <= left])))
    return 1 + sum([ways for _, ways in ending])


def survivors(links: Spans) -> np.ndarray:
    """Return a row for each guess, which says for each link whether it survives."""
    return (guesses(links)[:, None] >> np.arange(len(links)) & 1).astype(bool)


def decays(links: Spans, rates: Sequence[Rates]) -> np.ndarray:
    """Return the survivors' decay in one step: a row for each guess, a column for each rate."""
    each = np.array([[rate(left) + rate(right) for rate in rates] for left, right in links], float)
    return np.where(survivors(links)[:, :, None], each.reshape(len(links), len(rates)), 0).sum(1)


@lru_cache(2**16)
def origins(before: Spans, after: Spans, parents: Parents) -> np.ndarray:
    """Return, for each guess after a transition, the number of the guess that it continues."""
    bits = np.array([sum([1 << place for place in own]) for own in parents], np.int64)
    return np.searchsorted(guesses(before), survivors(after) @ bits).astype(np.int32)


def check_guessing(limit: str, size: float) -> None:
    """Refuse a chain of guesses that passes the limit on ``"states"`` or ``"edges"``."""
    check_limit(limit, size, f"The chain for link quality has {{}} {limit} or more", INSTEAD)
