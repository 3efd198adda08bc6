"""What an operation makes of two links: a map that is bilinear in their (1, x, y, z).

Its chance is bilinear too, so means of (1, x, y, z) pass through it exactly. That is all that the
tree engine needs, whether the operation is a swap or a round of distillation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product
from numbers import Rational
from typing import Any

from markovq.errors import MarkovqError
from markovq.repeater.model.noise import Correlations

Term = tuple[int, int, int, Fraction]
"""(result, i, j, factor): that result gains factor * one[i] * other[j], counted in (1, x, y, z)."""

_CORNERS = (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)
_BELL_STATES = (1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)
_ORDINARY = ("0.7", "0.5", "0.3"), ("0.2", "0.4", "0.6")
_ROUNDING = 1e-12


class Operation:
    """An operation that makes one link of two, such as a swap or a round of distillation.

    Give it as ``distill_rule=``, apply it in a step with `Draw.operating`, or place it in a tree
    with `Rule.distillation_rounds` or `Rule.swap_operation`.

    Parameters
    ----------
    function
        Takes the `Correlations` of the two links, and returns four numbers: the chance of success,
        and then the new link's x, y and z, each times that chance. All four must be linear in each
        link, as they are for any physical operation. It is called a few times, with fractions, and
        is not kept. Its name becomes the operation's `name`.

    Raises
    ------
    MarkovqError
        If the function is not bilinear, or makes of two links something that is no link.

    Examples
    --------
    >>> @mq.Operation
    ... def compare_z(a, b):
    ...     x, y = a.x * b.x + a.y * b.y, a.x * b.y + a.y * b.x
    ...     return (1 + a.z * b.z) / 2, x / 2, y / 2, (a.z + b.z) / 2
    >>> link = mq.Correlations(0.8, 0.8, 0.8)
    >>> chance, better = compare_z(link, link)
    >>> round(chance, 4), round(better.z, 4)
    (0.82, 0.9756)
    """

    def __init__(self, function: Callable[[Correlations, Correlations], Sequence[Any]]) -> None:
        self.name: str = getattr(function, "__name__", "operation").strip("<>")
        """The name of the function."""
        self.terms: tuple[Term, ...] = _terms(function, self.name)
        """The map, as (result, i, j, factor) with all three counted in (1, x, y, z)."""
        self._hash = hash(self.terms)
        self._mirrored = sorted((c, j, i, f) for c, i, j, f in self.terms) == list(self.terms)
        for one, other in _ORDINARY, *product(_BELL_STATES, repeat=2):
            self._check(function, _exactly(one), _exactly(other))

    def __call__(self, one: Correlations, other: Correlations) -> tuple[Any, Correlations]:
        """Return the chance of success on two links, and the link that a success gives.

        Parameters
        ----------
        one, other
            The links, in floats or fractions. The answer is of the same kind.

        Returns
        -------
        chance : float or Fraction
        link : Correlations
            All zeros if the chance is 0.

        Examples
        --------
        >>> swap = mq.Join(1).operation
        >>> swap(mq.Correlations(0.5, 0.5, 1.0), mq.Correlations(0.5, 0.5, 0.5))
        (1.0, Correlations(x=0.25, y=0.25, z=0.5))
        """
        chance, *weighted = self._results(one, other)
        if not all(isinstance(value, Rational) for value in (*one, *other)):
            chance = float(chance)
        chance = min(max(chance, 0), 1)  # against rounding
        return chance, Correlations(*(value / chance if chance else 0 for value in weighted))

    @property
    def symmetric(self) -> bool:
        """Whether the two links may change places."""
        return self._mirrored

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Operation) and self.terms == other.terms)

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"Operation({self.name})"

    def _results(self, one: Sequence[Any], other: Sequence[Any]) -> list[Any]:
        one, other, results = (1, *one), (1, *other), [Fraction(0)] * 4
        for result, i, j, factor in self.terms:
            results[result] += factor * one[i] * other[j]
        return results

    def _check(self, function: Any, one: Correlations, other: Correlations) -> None:
        """Every link is a mixture of the Bell states, so what holds for those holds for all."""
        chance, x, y, z = given = _answer(function, self.name, one, other)
        at = "for the links {} and {}".format(*(tuple(map(float, link)) for link in (one, other)))
        if any(
            abs(a - b) > _ROUNDING for a, b in zip(given, self._results(one, other), strict=True)
        ):
            raise MarkovqError(
                f"The operation {self.name} is not linear in each link, {at}. "
                "Return the new x, y and z times the chance: do not divide by it."
            )
        if not -_ROUNDING <= chance <= 1 + _ROUNDING:
            raise MarkovqError(
                f"The operation {self.name} has the chance {float(chance):g} {at}. "
                "Return a probability first, and then x, y and z."
            )
        if any(chance + a * x + b * y + c * z < -_ROUNDING for a, b, c in _BELL_STATES):
            raise MarkovqError(
                f"The operation {self.name} makes something that is no link {at}. Return the new "
                "x, y and z times the chance, with the signs in which a perfect link is (1, 1, 1)."
            )


def _exactly(values: Sequence[Any]) -> Correlations:
    return Correlations._make(map(Fraction, values))


def _answer(function: Any, name: str, one: Correlations, other: Correlations) -> list[Fraction]:
    try:
        chance, x, y, z = function(one, other)
        return [Fraction(value) for value in (chance, x, y, z)]
    except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
        raise MarkovqError(
            f"The operation {name} failed: {error}. Give a function of two links that returns "
            "four numbers: the chance, and the new x, y and z times the chance."
        ) from error


def _terms(function: Any, name: str) -> tuple[Term, ...]:
    """Read the factors off the values at the origin and one step along each axis."""
    corners = [_exactly(corner) for corner in _CORNERS]
    at = [[_answer(function, name, one, other) for other in corners] for one in corners]
    terms = []
    for c, i, j in product(range(4), repeat=3):
        factor = at[i][j][c] - (at[0][j][c] if i else 0)
        factor -= at[i][0][c] - (at[0][0][c] if i else 0) if j else 0
        if factor.denominator > 2**40:  # the function has floats: 0.9 is meant as 9/10
            factor = Fraction(repr(round(float(factor), 15)))
        if factor:
            terms.append((c, i, j, factor))
    return tuple(terms)


def swap(one: Correlations, other: Correlations) -> tuple[float, float, float, float]:
    """Multiply the correlations one by one. The chance of a swap is apart, in `Join.a`."""
    return 1, one.x * other.x, one.y * other.y, one.z * other.z


SWAP = Operation(swap)
