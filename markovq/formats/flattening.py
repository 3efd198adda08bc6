"""A chain as model checkers hold it: one edge for each pair of states, and no durations.

Durations become a reward or, with exponential waits, rates. Where a format has one value for
several edges, it gets their mean, weighted by probability: that keeps every mean total.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from markovq.chain.chain import Chain
from markovq.errors import MarkovqError, warn
from markovq.formats.draft import TIME_REWARD, unused
from markovq.formats.files.file import quoted, some
from markovq.numeric.arrays import run_starts, sums


@dataclass
class Flat:
    """Sorted edges, with a loop on each absorbing state."""

    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    """Probabilities, or rates."""
    rewards: list[str]
    """The names of all rewards. Each is in one of the next two mappings, or in both."""
    on_jumps: dict[str, np.ndarray]
    """The gain on each edge or, if the format asks, on leaving each state."""
    per_time: dict[str, np.ndarray]
    """The gain per unit of time in each state."""


def flatten(chain: Chain, format_name: str, rewards_by_state: bool) -> Flat:
    edges, size = chain.edges, len(chain)
    if TIME_REWARD in edges.rewards:
        raise MarkovqError(f"In {format_name} the reward {TIME_REWARD!r} is taken. Rename yours.")
    weight = rates_of(chain, format_name) if chain.holding == "exponential" else edges.probability
    on_jumps, per_time = _reward_parts(chain)
    pairs, first, pair = np.unique(
        edges.source * size + edges.target, return_index=True, return_inverse=True
    )
    by_state = _average(per_time, edges.source, edges.probability)
    averaged = _average(on_jumps, edges.source if rewards_by_state else pair, edges.probability)
    if names := dict.fromkeys("time" if n == TIME_REWARD else n for n in averaged + by_state):
        warn(
            f"{format_name} holds one value for each "
            f"{'state' if by_state or rewards_by_state else 'pair'}, so it gets the mean of "
            f"{some(names)} there. Mean totals stay right; spreads, and means given an outcome, "
            "may not. A .json file keeps everything."
        )

    loops = chain._absorbing
    source = np.append(edges.source[first], loops)
    order = np.argsort(source, kind="stable")
    source = source[order]

    def with_loops(values: np.ndarray, whole: int) -> np.ndarray:
        filler = float(whole) if chain.kind == "float" else Fraction(whole)
        return np.append(values, np.full(len(loops), filler))[order]

    def columns(amounts: dict[str, np.ndarray], by_state: bool) -> dict[str, np.ndarray]:
        rows = run_starts(source) if by_state else slice(None)
        return {name: with_loops(values[first], 0)[rows] for name, values in amounts.items()}

    return Flat(
        source,
        np.append(edges.target[first], loops)[order],
        with_loops(weight if len(pairs) == len(pair) else sums(pair, weight, len(pairs)), 1),
        list({**edges.rewards, **on_jumps}),
        columns(on_jumps, rewards_by_state),
        columns(per_time, by_state=True),
    )


def _reward_parts(chain: Chain) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Return for each edge the rewards' gains at the jump, and those per unit of time."""
    edges = chain.edges
    on_jumps, per_time = {}, {}
    for name, whole in edges.rewards.items():
        if name in chain.accruing:
            per_time[name] = _per_time(chain, name, whole)
        elif name in edges.accrued:
            per_time[name] = _per_time(chain, name, edges.accrued[name])
            on_jumps[name] = whole - edges.accrued[name]
        else:
            on_jumps[name] = whole
    if chain.holding == "fixed" and (edges.duration != 1).any():
        on_jumps[TIME_REWARD] = edges.duration
    return on_jumps, per_time


def _average(amounts: dict[str, np.ndarray], group: np.ndarray, weight: np.ndarray) -> list[str]:
    """Give all edges of a group their mean amount. Return the names of those that changed."""
    varying = [name for name, values in amounts.items() if _varies(values, group)]
    for name in varying:
        count = int(group.max()) + 1
        total, mass = sums(group, weight * amounts[name], count), sums(group, weight, count)
        amounts[name] = total[group] / mass[group]
    return varying


def _per_time(chain: Chain, reward: str, gains: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        rates = gains / chain.edges.duration
    if (abs(rates) == np.inf).any():
        raise MarkovqError(f"The rate of {quoted(reward)} is beyond floats. Write .json.")
    return rates


def _varies(values: np.ndarray, group: np.ndarray) -> bool:
    order = np.argsort(group, kind="stable")
    values, group = values[order], group[order]
    return bool(((values[1:] != values[:-1]) & (group[1:] == group[:-1])).any())


def rates_of(chain: Chain, format_name: str) -> np.ndarray:
    edges = chain.edges
    if _varies(edges.duration, edges.source) or (edges.duration == 0).any():
        raise MarkovqError(
            f"A continuous-time chain in {format_name} needs one positive mean wait for each "
            "state, and this one has waits that are zero or differ by edge. Write .json or .csv."
        )
    with np.errstate(over="ignore"):
        rates = edges.probability / edges.duration
    if ((rates == 0) | (rates == np.inf)).any():
        raise MarkovqError("This chain's rates are beyond the range of floats. Write .json.")
    return rates


def identifiers(names: Iterable[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """Map each name to a distinct word that a model checker accepts."""
    names, taken = list(names), set(reserved)
    words = {n: n for n in names if re.fullmatch(r"[A-Za-z_]\w*", n, re.ASCII) and n not in taken}
    taken |= set(words)
    for name in names:
        if name not in words:
            word = re.sub(r"^(?![A-Za-z_])|\W", "_", name, flags=re.ASCII)
            words[name] = unused(word, taken)
            taken.add(words[name])
    return {name: words[name] for name in names}


def starts_evenly(chain: Chain, format_name: str) -> bool:
    """Whether marking the initial states describes the start. Warns if not."""
    if len(set(chain._start.values())) == 1:
        return True
    warn(
        f"{format_name} marks initial states but cannot weigh them, so a model checker will not "
        f"know the start {quoted(chain.start)}."
    )
    return False


def labels_by_state(chain: Chain, labels: dict[str, np.ndarray]) -> dict[int, list[str]]:
    """Return the labels of each state that has any, with "init" on those of the start."""
    found: dict[int, list[str]] = {}
    for name, members in {"init": np.array(list(chain._start)), **labels}.items():
        for state in members.tolist():
            found.setdefault(state, []).append(name)
    return dict(sorted(found.items()))
