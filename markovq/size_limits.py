"""Limits on the size of the work, each checked before the memory is spent."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace
from numbers import Real

from markovq.errors import MarkovqError, TooLargeError, suggestion


@dataclass(frozen=True)
class Limits:
    """The sizes beyond which work is refused. Change them with `limits`.

    Examples
    --------
    >>> mq.Limits().states
    2000000
    """

    states: int = 2_000_000
    """States stored in one chain."""
    edges: int = 50_000_000
    """Edges stored in one chain, and entries of a dense result."""
    joins: int = 5_000
    """Distinct joins in a swap tree."""
    exact_states: int = 20_000
    """States in work with fractions."""
    symbolic_states: int = 2_000
    """States in work with symbols."""
    diagram_states: int = 120
    """States in a diagram."""
    horizon: int = 2**24
    """Steps of a distribution held as an array."""
    file_bytes: int = 2**30
    """Unpacked size of a file."""
    sweep_points: int = 1_000_000
    """Points in one sweep."""


_current: ContextVar[Limits] = ContextVar("limits", default=Limits())  # noqa: B039 (frozen)


def current_limits() -> Limits:
    """Return the limits in force.

    Returns
    -------
    Limits

    Examples
    --------
    >>> mq.current_limits().diagram_states
    120
    """
    return _current.get()


@contextmanager
def limits(**changes: float) -> Iterator[Limits]:
    """Change some limits inside a ``with`` block, for the current thread.

    Parameters
    ----------
    **changes
        New values for fields of `Limits`.

    Yields
    ------
    Limits
        Those in force in the block.

    Raises
    ------
    MarkovqError
        For a name that is no limit, or a value that is not a finite number from 1 up.

    Examples
    --------
    >>> with mq.limits(states=10_000_000):
    ...     mq.current_limits().states
    10000000
    """
    names = [field.name for field in fields(Limits)]
    for name, value in changes.items():
        if name not in names:
            raise MarkovqError(
                f"There is no limit {name!r}.{suggestion(name, names)} "
                f"The limits are {', '.join(names)}."
            )
        if not isinstance(value, Real) or not 1 <= value < float("inf"):
            raise MarkovqError(f"The limit {name} is {value!r}; give a finite number, 1 or more.")
    token = _current.set(replace(_current.get(), **{k: int(v) for k, v in changes.items()}))
    try:
        yield _current.get()
    finally:
        _current.reset(token)


def check_limit(name: str, size: float, what: str, instead: str = "") -> None:
    """Raise `TooLargeError` if `size` passes the limit `name`.

    `what` is a clause with ``{}`` for the size, such as ``"The diagram would have {} states"``;
    `instead` is a sentence that says what would work.
    """
    limit = getattr(_current.get(), name)
    if size > limit:
        raise TooLargeError(
            f"{what.replace('{}', _count(size), 1)}; the limit is {limit:,}. "
            f"{instead + ' ' if instead else ''}"
            f"To raise the limit, use `with markovq.limits({name}=N):` or `--limit {name}=N`."
        )


def _count(size: float) -> str:
    if size < 1e15:
        return f"{int(size):,}"
    return f"{float(size):.1e}" if size < 1e300 else "over 1e300"
