"""How a rule says that chance enters: as independent draws, each a few weighted changes.

A state does not hold its links' quality. So such a change returns the state with a note at the end
of its data, and the protocol takes the note off before any other rule sees it. A change thus stays
a pure function, and one whose result is thrown away has no effect.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from types import CellType, FunctionType
from typing import Any, Final

from markovq.numeric.kinds import Number, is_symbolic
from markovq.repeater.model import checks
from markovq.repeater.model.operations import Operation
from markovq.repeater.model.state import Link, State, state_of

Change = Callable[[State], State]
"""Any pure function of a state, such as a `Discard` or a `Restart`."""

DEGRADES: Final = "degrades links"
"""Begins the note (DEGRADES, link, whether the state had it, werner, dephasing)."""
OPERATES: Final = "operates on links"
"""Begins the note (OPERATES, operation, first, second, the new link or None)."""

Note = tuple[Any, ...]

_NOTES = "(changes of quality)"
_ROUNDING = 1e-12
_HALF = Fraction(1, 2)


class Draw:
    """One random choice of a rule. The solver follows every outcome, and a simulation picks one.

    Parameters
    ----------
    *changes
        Pairs of a weight and a change. The weights sum to one, and are floats, fractions or SymPy
        expressions. A change is a function from a state to a state, or None for no change. It
        should change the state that it is given, on which earlier draws have acted. To change a
        stored link, use ``lambda s: s.without(link).adding(link.set(name, value))``. A lambda made
        in a loop keeps the loop's variables as they were when the draw was made.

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
        if type(chance) is float and 0 < chance < 1 and callable(change):
            return cls._unchecked((chance, _frozen(change)), (1 - chance, None))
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
        return cls._unchecked((1, _frozen(change))) if callable(change) else cls((1, change))

    @classmethod
    def operating(
        cls,
        operation: Operation,
        first: Link,
        second: Link,
        into: Link,
        *,
        otherwise: Change | None = None,
    ) -> Draw:
        """Return the draw that uses up two links in an operation, such as distillation.

        Its chance of success depends on the quality of the two links, so the waiting time does
        too. A state does not hold that quality. The two `changes` of this draw therefore have the
        weight 1/2, and the solver or the simulator puts the true chances in their place. Use it in
        `Rule.act` or `Rule.end`.

        Parameters
        ----------
        operation
            What becomes of the two links. It is given them in the order `first`, `second`.
        first, second
            Two links of the state. Both go, whatever the outcome.
        into
            The link that appears on success, with the quality that the operation gives. Make it
            from one of the two, with `Link.set` or ``_replace``, so that it has every rule's tags.
        otherwise
            A further change to make after a failure, such as starting a pause.

        Returns
        -------
        Draw

        Raises
        ------
        TypeError
            If an argument is of the wrong kind.

        Examples
        --------
        >>> @mq.Operation
        ... def compare_z(a, b):
        ...     x, y = a.x * b.x + a.y * b.y, a.x * b.y + a.y * b.x
        ...     return (1 + a.z * b.z) / 2, x / 2, y / 2, (a.z + b.z) / 2
        >>> class Compare(mq.Rule):
        ...     tags = {"passed": False}
        ...
        ...     def act(self, state):
        ...         if len(raw := [x for x in state.links if not x.get("passed")]) == 2:
        ...             return mq.Draw.operating(compare_z, *raw, raw[0].set("passed", True))
        ...
        ...     def delivers(self, state, link):
        ...         return link.get("passed")
        >>> r = mq.Repeater(1, 1.0, memories=2, werner=0.8, plugins=[Compare()])
        >>> round(1 / r.waiting_time().mean(), 9), round(r.link_quality().error_z, 4)
        (0.82, 0.0122)
        """
        if not isinstance(operation, Operation):
            raise TypeError(
                f"the operation is {checks.shown(operation)}; wrap the function in mq.Operation"
            )
        for name, link in ("first", first), ("second", second), ("into", into):
            if not isinstance(link, Link):
                raise TypeError(f"`{name}` of Draw.operating is {checks.shown(link)}, not a Link")
        if otherwise is not None and not callable(otherwise):
            raise TypeError(f"`otherwise` is {checks.shown(otherwise)}; give a function of a state")
        return cls._unchecked(
            (_HALF, _Operating(operation, first, second, into, None)),
            (_HALF, _Operating(operation, first, second, None, _frozen(otherwise))),
        )

    @classmethod
    def _unchecked(cls, *changes: tuple[Number, Change | None]) -> Draw:
        """A simulation makes millions of draws, most of which are plainly right."""
        draw = cls.__new__(cls)
        draw.changes = changes
        return draw

    def __repr__(self) -> str:
        return f"Draw{self.changes!r}"


@dataclass(repr=False, slots=True, eq=False)
class _Operating:
    """One outcome of `Draw.operating`: a success if there is a link `into`."""

    operation: Operation
    first: Link
    second: Link
    into: Link | None
    then: Change | None

    def __call__(self, state: State) -> State:
        try:
            state = state.without(self.first, self.second)
        except ValueError:
            if self.first == self.second and self.first in state.links:
                raise ValueError(f"it uses {self.first} twice; give two links") from None
            missing = self.second if self.first in state.links else self.first
            raise ValueError(
                f"{missing} is not in the state. If an earlier draw took or changed it, the link "
                "is used twice"
            ) from None
        state = state if self.into is None else state.adding(self.into)
        state = with_note(state, (OPERATES, self.operation, self.first, self.second, self.into))
        return state if self.then is None else self.then(state)

    def __repr__(self) -> str:
        return f"Draw.operating({self.operation.name}, ...)"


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
class Degrade:
    """The change that makes a link worse, beyond the decay of its memories.

    Put it in a draw of `Rule.act` or `Rule.end`, surely or by chance. A method that returns a
    state, such as `Rule.attempted` or `Rule.swapped`, returns ``Degrade(link, ...)(state)``.
    Several of them multiply. The link keeps its age and its tags, so no rule sees a difference.
    For a noisy swap, degrade the new link in `Rule.swapped`, whose state already holds it.

    Parameters
    ----------
    link
        A link of the state. If an earlier draw of the same call has removed it, nothing happens.
    werner
        The factor on its x, y and z, from 0 to 1.
    dephasing
        A further factor on its x and y, from 0 to 1.

    Raises
    ------
    ValueError
        If a factor lies outside [0, 1].
    TypeError
        If `link` is no `Link`.

    Examples
    --------
    >>> class NoisyLink(mq.Rule):
    ...     def generated(self, state):
    ...         for link in state.links:
    ...             state = mq.Degrade(link, dephasing=0.8)(state)
    ...         return state
    >>> quality = mq.Repeater(1, 0.5, plugins=[NoisyLink()]).link_quality()
    >>> round(quality.error_x, 9), round(quality.error_z, 9)
    (0.1, 0.0)
    """

    link: Link
    werner: Number = 1
    dephasing: Number = 1

    def __post_init__(self) -> None:
        if not isinstance(self.link, Link):
            raise TypeError(f"Degrade takes one link, not {checks.shown(self.link)}")
        for name, factor in ("werner", self.werner), ("dephasing", self.dephasing):
            is_number = isinstance(factor, float | int | Real)
            if not (0 <= factor <= 1 if is_number else is_symbolic(factor)):
                raise ValueError(
                    f"Degrade has {name}={checks.shown(factor)}; give a factor from 0 to 1"
                )

    def __call__(self, state: State) -> State:
        note = DEGRADES, self.link, self.link in state.links, self.werner, self.dephasing
        return with_note(state, note)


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


def has_notes(state: State) -> bool:
    """Whether a change has left a note on this state."""
    return bool(state.data) and state.data[-1][0] == _NOTES


def without_notes(state: State) -> tuple[State, tuple[Note, ...]]:
    """Return the state as the rules know it, and its notes in order."""
    if not has_notes(state):
        return state, ()
    notes: Any = state.data[-1][1]
    return state_of((state.phase, state.links, state.data[:-1])), notes


def with_note(state: State, note: Note) -> State:
    """Return the state with one more note."""
    state, notes = without_notes(state)
    return state_of((state.phase, state.links, (*state.data, (_NOTES, (*notes, note)))))
