"""Check a chain's description, and bring it into the one form that the algorithms rely on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from markovq.chain.arithmetic import Arithmetic, objects
from markovq.chain.edges import Edges
from markovq.chain.number_columns import (
    Describe,
    as_column,
    check_not_negative,
    common_kind,
    converted,
    is_whole,
)
from markovq.chain.row_sums import stochastic
from markovq.chain.start import checked_start
from markovq.chain.states import States, is_collection
from markovq.errors import MarkovqError, suggestion
from markovq.messages import shown
from markovq.numeric.arrays import mask
from markovq.numeric.kinds import Kind, Number, is_symbolic
from markovq.size_limits import check_limit

HOLDINGS = ("fixed", "exponential")


@dataclass
class Description:
    """A chain as a user gave it, with states already numbered. See `Chain.from_arrays`."""

    source: Any
    target: Any
    probability: Any
    duration: Any = None
    states: Any = None
    start: Mapping[int, Number] | None = None
    rewards: Mapping[str, Any] | None = field(default_factory=dict)
    labels: Mapping[str, Any] | None = field(default_factory=dict)
    holding: str = "fixed"
    accruing: Iterable[str] = ()
    accrued: Mapping[str, Any] | None = None
    unearned: frozenset[str] = frozenset()
    hint: str = ""
    """One more cure for probabilities that do not sum to one."""


class Parts(NamedTuple):
    """A valid chain."""

    edges: Edges
    states: States
    start: dict[int, Number]
    labels: dict[str, np.ndarray]
    holding: str
    kind: Kind
    declared_accruing: frozenset[str] = frozenset()
    unearned: frozenset[str] = frozenset()
    """The rewards that were given on the loop of an absorbing state, which is no edge."""

    @property
    def accruing(self) -> tuple[str, ...]:
        """Those declared that are still on the edges, since lumping may drop a reward."""
        return tuple(name for name in self.edges.rewards if name in self.declared_accruing)


def validated(given: Description, normalize: bool) -> Parts:
    """Return the chain that `given` describes, or raise an error that says what is wrong."""
    if given.holding not in HOLDINGS:
        raise MarkovqError(
            f"holding is {shown(given.holding)}; it must be 'fixed' or 'exponential'."
            + suggestion(given.holding, HOLDINGS)
        )
    source, target = _indices(given.source, "source"), _indices(given.target, "target")
    if len(source) != len(target):
        raise MarkovqError(
            f"There are {len(source):,} sources but {len(target):,} targets. Give one per edge."
        )
    states = as_states(given.states, max(source.max(initial=-1), target.max(initial=-1)) + 1)
    check_size(len(states), len(source))
    _check_range(source, len(states), "source")
    _check_range(target, len(states), "target")

    written, kind = _checked_numbers(given, source, target, states)
    edges = _canonical(written, states, kind, normalize, given.hint)
    unearned = given.unearned | rewards_outside(written, mask(edges.source, len(states)))
    labels = {}
    for name, members in _named(given.labels, "label").items():
        indices = _indices(members, f"the label {name!r}")
        _check_range(indices, len(states), f"the label {name!r}")
        labels[name] = np.flatnonzero(mask(indices, len(states)))
    if given.start is None:
        start = {int(edges.source[0]) if len(edges) else 0: 1}
    else:
        start = dict(given.start)
        _check_range(_indices(start, "start"), len(states), "start")
    start = checked_start(start, states, kind)
    accruing = _accruing(given, edges)
    return Parts(edges, states, start, labels, given.holding, kind, accruing, unearned)


def rewards_outside(edges: Edges, moving: np.ndarray) -> frozenset[str]:
    """Return the rewards on the possible edges out of the states that are not flagged `moving`."""
    if not edges.rewards:
        return frozenset()
    rows = np.flatnonzero(~moving[edges.source])
    rows = rows[edges.probability[rows] != 0]
    return frozenset(name for name, values in edges.rewards.items() if (values[rows] != 0).any())


def check_size(states: int, edges: int, kind: Kind = "float") -> None:
    """Refuse a chain that passes one of the limits."""
    if not states:
        raise MarkovqError("The chain has no states. Give at least one edge or state.")
    check_limit("states", states, "The chain has {} states")
    check_limit("edges", edges, "The chain has {} edges")
    if kind != "float":
        numbers = "fractions" if kind == "exact" else "symbols"
        check_limit(
            f"{kind}_states", states, f"The chain with {numbers} has {{}} states", "Use floats."
        )


def as_states(names: Any, default_count: int) -> States:
    """Wrap the names of the states. Those held in memory are copied and checked at once."""
    if names is None:
        return States(range(default_count))
    if isinstance(names, States):
        return names
    if isinstance(names, set | frozenset) or not np.iterable(names):
        raise MarkovqError(f"states is {shown(names)}; give a list of names, in order.")
    if hasattr(names, "tolist"):
        names = names.tolist()
    if isinstance(names, Sequence) and not isinstance(names, list | tuple | str):
        return States(names)
    states = States(tuple(names))
    states._positions  # noqa: B018 (raises for a repeated or unhashable name)
    return states


def _checked_numbers(
    given: Description, source: np.ndarray, target: np.ndarray, states: States
) -> tuple[Edges, Kind]:
    rewards, accrued = _named(given.rewards, "reward"), _named(given.accrued, "accrued part")
    _require_rewards("accrued", accrued, rewards)
    if "time" in rewards:
        raise MarkovqError("A reward cannot be called 'time', which names the durations.")
    raw = {
        "probability": given.probability,
        "duration": np.ones(len(source), dtype=np.int8)
        if given.duration is None
        else given.duration,
        **{f"reward {name!r}": values for name, values in rewards.items()},
        **{f"accrued part of {name!r}": values for name, values in accrued.items()},
    }
    columns = {what: as_column(values, len(source), f"the {what}") for what, values in raw.items()}
    # Floats in the start do not make an exact chain a float one.
    start = objects(p for p in (given.start or {}).values() if is_symbolic(p) or _is_ratio(p))
    kind = common_kind([start, *(columns[what] for what in raw if not is_whole(raw[what]))])
    check_size(len(states), len(source), kind)

    def describe(what: str) -> Describe:
        return lambda row: (
            f"The {what} of {shown(states[source[row]])} -> {shown(states[target[row]])}"
        )

    probability, duration, *amounts = (
        converted(column, kind, describe(what)) for what, column in columns.items()
    )
    check_not_negative(probability, describe("probability"))
    check_not_negative(duration, describe("duration"))
    accrued = dict(zip(accrued, amounts[len(rewards) :], strict=True))
    rewards = dict(zip(rewards, amounts[: len(rewards)], strict=True))
    return Edges(source, target, probability, duration, rewards, accrued), kind


def _accruing(given: Description, edges: Edges) -> frozenset[str]:
    names: list[Any] = list(given.accruing) if is_collection(given.accruing) else [given.accruing]
    if (names or edges.accrued) and given.holding != "exponential":
        raise MarkovqError("A reward can accrue only during a wait. Give holding='exponential'.")
    _require_rewards("accruing", names, edges.rewards)
    if both := [name for name in names if name in edges.accrued]:
        raise MarkovqError(
            f"The reward {both[0]!r} is listed in accruing, so all of it accrues, but it has an "
            "accrued part too. Remove it from one of the two."
        )
    wholly = {name: edges.rewards[name] for name in names}
    for name, gains in (*wholly.items(), *edges.accrued.items()):
        if ((edges.duration == 0) & (gains != 0)).any():
            raise MarkovqError(
                f"The reward {name!r} accrues with time, so what accrues must be 0 on zero-time "
                "edges."
            )
    return frozenset(names)


def _require_rewards(argument: str, names: Iterable[Any], rewards: Mapping[str, Any]) -> None:
    for name in names:
        if not isinstance(name, str) or name not in rewards:
            raise MarkovqError(
                f"{argument} names {shown(name)}, which is not a reward on any edge."
                + (suggestion(name, rewards) or " Remove it.")
            )


def _is_ratio(value: Number) -> bool:
    return hasattr(value, "denominator")


def _canonical(edges: Edges, states: States, kind: Kind, normalize: bool, hint: str) -> Edges:
    """Sort and merge the edges, drop impossible ones and absorbing loops, and check the sums."""
    arithmetic = Arithmetic.of(kind, edges)
    written = edges.probability
    edges = replace(edges, probability=arithmetic.lift(written))
    lifted = edges.probability
    key = edges.source * len(states) + edges.target
    if not (key[1:] > key[:-1]).all():
        edges = arithmetic.merged(edges)
    if not (possible := edges.probability != 0).all():
        edges = edges._take(possible)
    edges = replace(edges, probability=stochastic(edges, states, arithmetic, normalize, hint))
    if (loop := edges.source == edges.target).any():
        moves = mask(edges.source[~loop], len(states))[edges.source]
        edges = edges if moves.all() else edges._take(moves)
    if kind != "symbolic":
        return edges
    # A formula stays as the user wrote it, unless it had to be added to or rescaled.
    as_written = dict(zip(map(id, lifted), written, strict=True))
    probability = objects(as_written.get(id(value)) for value in edges.probability)
    changed = np.array([value is None for value in probability], dtype=bool)
    probability[changed] = arithmetic.lower(edges.probability[changed])
    duration = np.where(arithmetic.lift(edges.duration) == 0, 0 * probability[:1], edges.duration)
    return replace(edges, probability=probability, duration=duration)


def _named(mapping: Any, what: str) -> dict[str, Any]:
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise MarkovqError(f"The {what}s are {shown(mapping)}; give a mapping from their names.")
    for name in mapping:
        if not isinstance(name, str):
            raise MarkovqError(f"A {what} is called {shown(name)}; its name must be a string.")
    return dict(mapping)


def _indices(values: Any, what: str) -> np.ndarray:
    if is_collection(values) and not hasattr(values, "__array__"):
        values = list(values)
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1 or (len(array) and array.dtype.kind not in "iu"):
        raise MarkovqError(
            f"The indices of {what} are {shown(values)}; give a flat sequence of whole numbers."
        )
    return array.astype(np.intp)


def _check_range(indices: np.ndarray, count: int, what: str) -> None:
    for extreme in (indices.min(initial=0), indices.max(initial=0)):
        if not 0 <= extreme < count:
            raise MarkovqError(
                f"The indices of {what} include {extreme}; "
                f"with {count:,} states they must lie from 0 to {count - 1:,}."
            )
