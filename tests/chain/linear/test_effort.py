"""Long exact work: its shortcuts against plain arithmetic, and its refusals."""

import random
from fractions import Fraction as F
from itertools import product

import flint
import pytest
import sympy

import markovq as mq
from markovq.chain.linear.exact import over_fractions, over_polynomials
from markovq.numeric.fields import Field
from markovq.numeric.polynomial_division import _by_digits, divided

p, a = sympy.symbols("p a")


def dense(degrees, bits, seed):
    rng, ring = random.Random(seed), flint.fmpz_mpoly_ctx.get(("x", len(degrees)), "lex")
    powers = product(*(range(degree + 1) for degree in degrees))
    return ring.from_dict({k: rng.randrange(-(2**bits), 2**bits) for k in powers})


@pytest.mark.parametrize("degrees", [(500,), (9, 24), (24, 9), (4, 9, 5)])
@pytest.mark.parametrize("bits", [1, 70])
def test_long_polynomials_divide_by_digits(degrees, bits):
    quotient, divisor = dense(degrees, bits, 1), dense(degrees, bits, 2)
    dividend = quotient * divisor
    assert _by_digits(dividend, divisor) == divided(dividend, divisor) == quotient
    assert divided(dividend + 1, divisor) is None
    assert divided(dividend, 2 * divisor) is None


def test_a_quotient_with_longer_coefficients_than_its_dividend():
    (x,) = flint.fmpz_mpoly_ctx.get(("x", 1), "lex").gens()
    quotient, divisor = (1 + x) ** 500, (1 - x) ** 250 * dense((300,), 8, 0)
    assert _by_digits(quotient * divisor, divisor) != quotient
    assert divided(quotient * divisor, divisor) == quotient


def test_a_long_formula_keeps_its_repeated_and_simple_factors():
    long = sympy.expand((1 + p + 2 * a) ** 14 + 1)
    formula = (2 - p) * (1 - p) ** 2 * long / a * sympy.Rational(-3, 7)
    field = Field([p, a])
    assert field.to_sympy(field.convert(formula)) == formula


@pytest.mark.parametrize("question", ["mean", "var"])
def test_a_hopeless_formula_is_refused_while_its_polynomials_are_short(question, monkeypatch):
    primitive = over_polynomials._primitive

    def watched(row):
        assert max(map(len, row.values())) < 4000
        return primitive(row)

    monkeypatch.setattr(over_polynomials, "_primitive", watched)
    with pytest.raises(mq.TooLargeError, match=r"Give numbers .* symbolic_states"):
        getattr(mq.Repeater(7, p, a).waiting_time(), question)()


def test_a_costly_exact_moment_is_refused_before_the_mean_is_solved(monkeypatch):
    chain = mq.Repeater(6, F(3, 10), F(7, 10), "dynamic").lumped_chain()
    with mq.limits(exact_states=len(chain)):
        assert chain.absorption_time().mean() > 0
        monkeypatch.setattr(over_fractions, "_solved", None)
        with pytest.raises(mq.TooLargeError, match="exact_states"):
            chain.absorption_time().moment(4)
