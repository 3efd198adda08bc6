import operator
from fractions import Fraction as F

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import markovq as mq
from markovq.chain.arithmetic import objects
from markovq.numeric.fields import Field

p, a = sympy.symbols("p a")
formulas = st.sampled_from([p, 1 - p, a * p / 3, (1 - p) / (2 - a), 1 / (p**2 - 1), F(-2, 3), 4])
operations = st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv])


@given(formulas, st.lists(st.tuples(operations, formulas), max_size=4))
def test_arithmetic_agrees_with_sympy_and_stays_cancelled(first, steps):
    field = Field([p, a])
    element, formula = field.convert(first), sympy.S.One * first
    for operation, operand in steps:
        lifted = field.convert(operand) if isinstance(operand, sympy.Basic) else operand
        element, formula = operation(element, lifted), operation(formula, operand)
    assert sympy.cancel(field.to_sympy(element) - formula) == 0
    for part in field.to_sympy(element).atoms(sympy.Add, sympy.Mul):
        assert part.func(*part.args) == part  # as SymPy itself would have built it
    again = field.convert(sympy.cancel(formula))
    assert (again, hash(again)) == (element, hash(element))


@pytest.mark.parametrize(
    "formula",
    [
        (3 - 2 * p) / (a * p * (2 - p)),
        1 - sympy.exp(-p),
        sympy.sqrt(p) + 2**a,
        1 + p - 7 * a**2 * p + a * p**3,
        sympy.Rational(2, 3),
        (3 - 10**16 * p) * (1 - p) / ((2 + 3 * a) ** 2 * (7 + 10**40 * a)),
        sympy.S.Zero,
    ],
)
def test_a_tidy_formula_comes_back_as_it_was(formula):
    field = Field([formula])
    assert field.to_sympy(field.convert(formula)) == formula


def test_object_arrays_and_constants():
    values = [p, 1 - p - 0.1, F(1, 10)]
    field = Field(values)
    array = objects(map(field.convert, values))
    assert array.sum() == 1
    assert field.dot(array, [1, 1, 11]) == 2
    assert (array[2] == F(1, 10), hash(array[2])) == (True, hash(F(1, 10)))
    assert list(map(field.to_sympy, 1 / array[::2])) == [1 / p, 10]


@pytest.mark.parametrize("formula", [p * sympy.oo, 1 / ((p + 1) ** 2 - p**2 - 2 * p - 1), 1j])
def test_bad_formulas(formula):
    with pytest.raises(mq.MarkovqError):
        Field([formula]).convert(formula)
