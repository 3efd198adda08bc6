"""Estimate the size of a chain from those of the same model with fewer segments.

Pauses, failed swaps, links inside others and zero-time states all multiply the size that `least`
counts. Each further segment raises that excess by a factor that soon settles, so the last factor
seen is continued to all segments. This is no proof. So a chain is refused only if the estimate
passes a limit by a margin, and only once its own search has proved laborious.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import islice, pairwise
from typing import TypeVar

import numpy as np

from markovq.chain.build.explorer import effort_meter, explore
from markovq.errors import MarkovqError, TooLargeError
from markovq.progress import shown_by
from markovq.repeater.methods.explicit.counting.advice import instead_of
from markovq.repeater.methods.explicit.counting.least import Size, countable, least_size
from markovq.repeater.methods.explicit.counting.sightings import Stored, forecasts
from markovq.repeater.model.parameters import Model
from markovq.repeater.model.schemes import TreeScheme
from markovq.repeater.model.state import State
from markovq.repeater.model.trees import NAMED_TREES
from markovq.repeater.protocol import Protocol
from markovq.repeater.protocol.possible import Possible
from markovq.size_limits import check_limit, limits

Built = TypeVar("Built")

_NOTICEABLE, _BUDGET = 40_000, 250_000
"""The effort after which a search is rehearsed, and the most that the rehearsal may take."""
_MOST_EDGES = 3_000_000
_MARGIN = 1.2
_BY_WALKS = "how fast new states keep appearing"
_STEEP, _MOST_FOUND = 4, 20_000

_rehearsing = ContextVar("rehearsing", default=False)


def rehearsed(
    protocol: Protocol,
    build: Callable[[Protocol], Built],
    size: Callable[[Built], Size | None] | None,
    instead: str = "",
    stored: Stored = Stored(),  # noqa: B008 (immutable)
) -> Built:
    """Return ``build(protocol)``, unless smaller models or random walks show it to be too large.

    Without `size`, nothing but the protocol itself is given to `build`.
    """
    if effort_meter.get() is not None:  # this is a part of some larger work
        return build(protocol)
    effort, judge = 0, partial(_judge, protocol, instead)

    def meter(more: int) -> None:
        nonlocal effort
        effort += more
        if not effort - more < _NOTICEABLE <= effort:
            return
        if size and not protocol._structure.why_no_outline and countable(protocol):
            judge("fewer segments", estimates(protocol, lambda smaller: size(build(smaller))))
            return
        with closing(forecasts(protocol, stored)) as walks:  # the cheapest first
            judge(_BY_WALKS, islice(walks, 3))
            judge("fewer segments", steep_estimates(protocol, stored))
            judge(_BY_WALKS, walks)

    with _set(effort_meter, meter):
        # The first step alone can take long, and reports its effort only afterwards.
        if protocol.fan_out(protocol.start) > _NOTICEABLE / 4 and least_size(protocol).fits:
            meter(_NOTICEABLE)
        return build(protocol)


def refuse_by_first_forecast(protocol: Protocol, stored: Stored) -> None:
    """Raise `TooLargeError` if the shortest random walks already show a chain to be too large."""
    with closing(forecasts(protocol, stored)) as walks, shown_by(None):
        _judge(protocol, "", _BY_WALKS, islice(walks, 1))


def _judge(protocol: Protocol, instead: str, way: str, sizes: Iterable[Size]) -> None:
    for estimate in sizes:
        for name, least in estimate._asdict().items():
            what = f"Judging by {way}, the chain has {{}} {name} or more"
            check_limit(name, float(f"{least:.2g}"), what, instead or instead_of(protocol))


def is_rehearsing() -> bool:
    """Whether the chain being built is only a smaller stand-in, and so not worth keeping."""
    return _rehearsing.get()


def estimates(protocol: Protocol, measure: Callable[[Protocol], Size | None]) -> Iterator[Size]:
    """Yield low estimates of what `measure` gives, from models of ever more segments."""
    model, outline = protocol.model, countable(protocol)
    if outline is None or outline.windows or (model.tree and model.scheme not in NAMED_TREES):
        return
    least, last, excesses, effort = np.array(least_size(protocol)), np.zeros(2), [], 0

    def meter(more: int) -> None:
        nonlocal effort
        if (effort := effort + more) > _BUDGET:
            raise _Spent

    for segments in range(2, model.segments - 1):
        smaller, found = _with_segments(protocol, segments), None
        with _set(effort_meter, meter), _set(_rehearsing, True), shown_by(None):  # noqa: SIM117
            with limits(edges=_MOST_EDGES), suppress(_Spent, MarkovqError):
                found = measure(smaller)
        if found is None or not found.fits:
            return
        excesses.append(np.divide(found, least_size(smaller)))
        if len(excesses) > 2:  # odd and even numbers of segments differ, so compare like with like
            further = model.segments - segments
            guess = least * excesses[-1] * (excesses[-1] / excesses[-3]) ** (further / 2)
            # Allow an error for each further segment, unless the last guess agrees more closely.
            agreed = np.minimum(last, guess * np.minimum(1, guess / np.maximum(last, 1)))
            yield Size(*np.maximum(guess / _MARGIN**further, agreed) / _MARGIN)
            last = guess


def steep_estimates(protocol: Protocol, stored: Stored) -> Iterator[Size]:
    """Yield a low estimate of the states, if each further segment multiplies them many times over.

    Countdowns do that. Most of their states are too unlikely for any walk to find.
    """
    model, counts = protocol.model, list[float]()
    if model.tree and model.scheme not in NAMED_TREES:
        return
    growth = 0.0
    for segments in range(2, model.segments):
        count, is_whole = _states_found(_with_segments(protocol, segments), stored)
        counts.append(count)
        # Odd and even numbers of segments differ, so the lesser of the last two factors counts.
        growth = min([b / max(a, 1) for a, b in pairwise(counts[-3:])], default=_STEEP)
        if growth < _STEEP or not is_whole or count * growth > 4 * _MOST_FOUND:
            break
    if len(counts) > 1 and growth >= _STEEP:
        # Only every other segment adds a link with an age of its own.
        steady = 0.5 if protocol._max_age and len(counts) == 2 else 0.75
        further = min(steady * (model.segments - 1 - len(counts)), 20)
        yield Size(counts[-1] * growth**further / _MARGIN, 0)


def _states_found(protocol: Protocol, stored: Stored) -> tuple[float, bool]:
    """Return the states that a short search finds, and whether they are all."""
    twin, count = Possible(protocol), 0.0

    def found(state: State) -> float:
        nonlocal count
        count += (stored.zero_time or state.phase == "generate") and stored.copies(state)
        return twin.fan_out(state)

    with (
        _set(effort_meter, None),
        limits(states=_MOST_FOUND, edges=4 * _MOST_FOUND),
        shown_by(None),
    ):
        try:
            explore([twin.start], twin.outcomes, fan_out=found)
        except TooLargeError:
            return count, False
        except MarkovqError:  # a rule was made for this repeater alone
            return 0, False
    return count, True


class _Spent(Exception):
    """The rehearsal has used up its budget."""


def _with_segments(protocol: Protocol, segments: int) -> Protocol:
    """Return a stand-in. Of p and a, only whether a swap can fail matters to the size."""
    model = protocol.model
    tree = NAMED_TREES[model.scheme][0](segments) if model.tree else None
    a = 1.0 if 1 in map(model.a, range(1, model.segments)) else 0.5
    smaller = Model(segments, 0.5, a, model.scheme, tree, model.options)
    return protocol.replace(model=smaller, scheme=TreeScheme(tree) if tree else None)


@contextmanager
def _set(variable: ContextVar[Built], value: Built) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
