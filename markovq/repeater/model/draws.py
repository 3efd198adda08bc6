"""How a rule says that chance enters: as independent draws, each a few weighted changes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from types import CellType, FunctionType
from typing import Any

from markovq.numeric.kinds import Number, is_symbolic
from markovq.repeater.model.state import Link, State

Change = Callable[[State], State]
"""Any pure function of a state, such as a `Discard` or a `Restart`."""

_ROUNDING = 1e-12


class Draw:
    """One random choice of a rule. The solver follows every outcome, and a simulation picks one.

    Parameters
    ----------
    *changes
        Pairs of a weight and a change. The weights sum to one, and are floats, fractions or SymPy
        expressions. A change is a function from a state to a state, or None for no change. A lambda
        made in a loop keeps the loop's variables as they were when the draw was made.

    Raises
    ------
    ValueError
        If the weights are not probabilities that sum to one.
    TypeError
        If a change is neither a function nor None.

    Examples
    --------
    >>> draw = mq.Draw((0.25, mq.Discard(mq.Link(0, 1))), (0.75, None))
    >>> [weight for weight, change in draw.changes]
    [0.25, 0.75]
    """

    __slots__ = ("changes",)

    def __init__(self, *changes: tuple[Number, Change | None]) -> None:
        for weight, change in changes:
            if not is_symbolic(weight) and not 0 <= weight <= 1:
                raise ValueError(f"a draw has the weight {weight}; give one from 0 to 1")
            if change is not None and not callable(change):
                raise TypeError(
                    f"a draw's change is a {type(change).__name__}; give a function of a state, "
                    "such as Discard(link), or None"
                )
        total: Number = sum([weight for weight, _ in changes])
        if is_symbolic(total):
            total = total.cancel()
        if is_symbolic(total) or abs(total - 1) > _ROUNDING:
            raise ValueError(f"the weights of a draw sum to {total}; they must sum to one")
        self.changes = tuple([(w, _frozen(change)) for w, change in changes if w != 0])
        """The pairs of weight and change, without those of weight zero."""

    @classmethod
    def maybe(cls, chance: Number, change: Change) -> Draw:
        """Return the draw that makes a change with some chance, and otherwise none.

        Parameters
        ----------
        chance
            From 0 to 1.
        change
            A function from a state to a state.

        Returns
        -------
        Draw

        Examples
        --------
        >>> mq.Draw.maybe(0.25, mq.StartOver())
        Draw((0.25, StartOver()), (0.75, None))
        """
        return cls((chance, change), (1 - chance, None))

    @classmethod
    def surely(cls, change: Change) -> Draw:
        """Return the draw that makes a change for certain.

        Parameters
        ----------
        change
            A function from a state to a state.

        Returns
        -------
        Draw

        Examples
        --------
        >>> mq.Draw.surely(mq.Restart(0, 2))
        Draw((1, Restart(left=0, right=2)),)
        """
        return cls((1, change))

    def __repr__(self) -> str:
        return f"Draw{self.changes!r}"


def _frozen(change: Any, depth: int = 4) -> Any:
    """Copy a closure's variables. Otherwise every lambda of a loop would see the last values."""
    if type(change) is not FunctionType or not change.__closure__ or not depth:
        return change
    cells = tuple([_copied(cell, depth) for cell in change.__closure__])
    copy = FunctionType(change.__code__, change.__globals__, None, change.__defaults__, cells)
    copy.__kwdefaults__ = change.__kwdefaults__
    return copy


def _copied(cell: CellType, depth: int) -> CellType:
    try:
        return CellType(_frozen(cell.cell_contents, depth - 1))
    except ValueError:  # the variable has no value yet
        return cell


class Discard:
    """The change that removes some links.

    Parameters
    ----------
    *links
        The links. One that an earlier draw has removed is skipped.

    Examples
    --------
    >>> link = mq.Link(0, 1)
    >>> mq.Discard(link)(mq.State("end", (link, mq.Link(2, 3)))).links
    (Link(left=2, right=3, age=0, tags=()),)
    """

    __slots__ = ("links",)

    def __init__(self, *links: Link) -> None:
        self.links = links

    def __call__(self, state: State) -> State:
        for link in self.links:
            if not isinstance(link, Link):
                raise TypeError(f"Discard takes links one by one, not a {type(link).__name__}")
            if link in state.links:
                state = state.without(link)
        return state

    def __repr__(self) -> str:
        return f"Discard{self.links!r}"


@dataclass(frozen=True)
class Restart:
    """The change that starts the stretch between two nodes afresh.

    Its links go, and then every rule hears of it through `Rule.restarted`.

    Parameters
    ----------
    left, right
        The nodes at the ends of the stretch. A link that reaches beyond them stays.

    Examples
    --------
    >>> state = mq.State("end", (mq.Link(0, 1), mq.Link(2, 4)))
    >>> mq.Restart(0, 3)(state).links
    (Link(left=2, right=4, age=0, tags=()),)
    """

    left: int
    right: int

    def __call__(self, state: State) -> State:
        return state.without(
            *[link for link in state.links if self.left <= link.left and link.right <= self.right]
        )


@dataclass(frozen=True)
class StartOver:
    """The change that returns the repeater to its first state, with every rule's data.

    Examples
    --------
    >>> class Blackout(mq.Rule):
    ...     def end(self, state):
    ...         yield mq.Draw.maybe(0.1, mq.StartOver())
    >>> round(mq.Repeater(2, 0.5, plugins=[Blackout()]).waiting_time().mean(), 4)
    2.7586
    """

    def __call__(self, state: State) -> State:
        return state.without(*state.links)
