"""Bootstrap intervals for any answer of a chain that was estimated from observations.

The question is put to each of many resampled chains, and the interval holds the middle share
`level` of the answers (the percentile method). `build.observations` says what a resample is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from markovq import progress
from markovq.errors import MarkovqError, warn, without_warnings
from markovq.messages import shown
from markovq.size_limits import check_limit

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

ROUNDS = 1_000
_SEED = 0


def interval(
    chain: Chain, question: Callable[[Chain], Any], level: float, rng: Any, rounds: int
) -> tuple[Any, Any]:
    """Return the lower and the upper ends, each in the form of the question's answer."""
    _check_arguments(question, level, rounds)
    check_observed(chain)
    try:
        generator = np.random.default_rng(_SEED if rng is None else rng)
    except (TypeError, ValueError):
        raise MarkovqError(f"rng is {shown(rng)}; give a seed or a NumPy Generator.") from None
    resamples = _resamples(chain._in_floats(), generator)
    form = question(chain._in_floats())
    size = len(_numbers_in(form, form))
    check_limit("edges", rounds * size, "The answers would have {} entries", "Ask for less.")
    answers = np.empty((rounds, size))
    # The estimate itself has given the warnings.
    with progress.task(f"Resampling {rounds:,} times") as update, without_warnings():
        for done in range(rounds):
            update(done, rounds)
            answers[done] = _numbers_in(question(next(resamples)), form)
    # Answers themselves, not means of two, so that an infinite one does no harm.
    low = np.quantile(answers, (1 - float(level)) / 2, axis=0, method="lower")
    high = np.quantile(answers, (1 + float(level)) / 2, axis=0, method="higher")
    return _shaped(form, iter(low.tolist())), _shaped(form, iter(high.tolist()))


def check_observed(chain: Chain) -> None:
    """Refuse a chain that has nothing to resample."""
    while chain._derived_from:
        chain = chain._derived_from[0]
    if chain._observed is None or chain._in_floats().kind != "float":
        raise MarkovqError(
            "An interval needs the observations behind a chain of numbers, and this chain has "
            "none. Make it from paths, a log, or whole counts with `normalize=True` or "
            "`--normalize`. In Python, lump it or remove its zero-time edges within the question."
        )


def least_rounds(level: Any) -> int:
    """Return the number of rounds that leaves one beyond each end of the interval."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise MarkovqError(f"The level is {shown(level)}; give one between 0 and 1, such as 0.95.")
    return round(2 / (1 - float(level)))


def _check_arguments(question: Any, level: Any, rounds: Any) -> None:
    if not callable(question):
        raise MarkovqError(
            f"The question is {shown(question)}; give a function of a chain, such as "
            "lambda c: c.absorption_time().mean()."
        )
    check_rounds(level, rounds)


def check_rounds(level: Any, rounds: Any) -> None:
    """Refuse too few rounds for the level."""
    least = least_rounds(level)
    if not isinstance(rounds, Integral) or rounds < least:
        raise MarkovqError(
            f"rounds is {shown(rounds)}; the level {level} needs a whole number, {least:,} or more."
        )


def _resamples(chain: Chain, generator: np.random.Generator) -> Iterator[Chain]:
    if chain._derived_from:
        origin, method, states = chain._derived_from
        return (getattr(one, method)(states) for one in _resamples(origin._in_floats(), generator))
    observed = chain._observed
    assert observed is not None
    if observed.doubt:
        warn(observed.doubt)
    return iter(lambda: chain._like(observed.resampled(chain._parts, generator)), None)


def _numbers_in(answer: Any, form: Any) -> list[float]:
    """Flatten a number, or nested mappings and sequences of them, in the order of `form`."""
    try:
        if isinstance(form, Mapping):
            return [x for key in form for x in _numbers_in(answer[key], form[key])]
        if isinstance(form, list | tuple):
            return [x for pair in zip(answer, form, strict=True) for x in _numbers_in(*pair)]
        if isinstance(form, np.ndarray):
            return np.asarray(answer, dtype=float).reshape(form.size).tolist()
        if not isinstance(answer, str):
            return [float(answer)]
    except (TypeError, ValueError, KeyError):
        pass
    raise MarkovqError(
        f"The question's answer is {shown(answer)}. It must be a number, or a dict, list or array "
        "of numbers with the same form for each chain, as in lambda c: c.absorption_time().mean()."
    )


def _shaped(form: Any, numbers: Iterator[float]) -> Any:
    if isinstance(form, Mapping):
        return {key: _shaped(part, numbers) for key, part in form.items()}
    if isinstance(form, list | tuple):
        return [_shaped(part, numbers) for part in form]
    if isinstance(form, np.ndarray):
        return np.fromiter(numbers, float, form.size).reshape(form.shape)
    return next(numbers)
