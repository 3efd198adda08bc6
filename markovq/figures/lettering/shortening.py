"""Find a short way to write a probability.

A probability is usually a sum of products of chances x and their complements 1 − x, but it arrives
multiplied out. Writing a polynomial of degree d in x as the sum of c_k x^k (1 − x)^(d − k) brings
that form back: 1 − 2p + 2p² − ap² is (1 − p)² + (1 − a)p². The shortest form tried is kept.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import comb

import sympy

from markovq.errors import MarkovqError
from markovq.figures.lettering.formula_labels import Complement, formula_line
from markovq.numeric.kinds import Number

_MOST_OPERATIONS = 400  # past these, no form is short and the search is slow
_MOST_SYMBOLS_IN_A_SUM = 6
_MOST_DEGREE = 40

Abbreviations = tuple[tuple[sympy.Symbol, sympy.Expr], ...]


def abbreviations_for(
    values: Iterable[Number], given: Mapping[str, Number] | None
) -> Abbreviations:
    """Check the caller's abbreviations, or else offer q for 1 − p, q_1 for 1 − p_1, and so on."""
    symbols = {symbol for value in values for symbol in getattr(value, "free_symbols", ())}
    taken = {symbol.name for symbol in symbols}
    if given is None:
        chances = [s for s in symbols if s.name.rstrip("_0123456789") == "p"]
        offers = {"q" + chance.name[1:]: 1 - chance for chance in chances}
        given = {name: offers[name] for name in sorted(offers.keys() - taken)}
    for name, meaning in given.items():
        if str(name) in taken or not isinstance(meaning, sympy.Expr):
            raise MarkovqError(
                f"Cannot abbreviate {meaning!r} as {name!r}. Give a name that the chain does not "
                "use and a SymPy formula, such as {'b': 1 - a}."
            )
    return tuple((sympy.Symbol(str(name)), meaning) for name, meaning in given.items())


@lru_cache(maxsize=4096)
def shortened(formula: sympy.Expr, abbreviations: Abbreviations = ()) -> sympy.Expr:
    """Return a formula of equal value that is short in print."""
    if sympy.count_ops(formula) > _MOST_OPERATIONS:
        return formula
    forms = [_abbreviated(formula, abbreviations)]
    if formula.is_rational_function() and not formula.has(sympy.Float):
        forms.insert(0, _factored(formula, abbreviations))
    return min(forms, key=_length)


def _factored(formula: sympy.Expr, abbreviations: Abbreviations) -> sympy.Expr:
    factors = []
    for factor in sympy.Mul.make_args(sympy.factor(formula)):
        base, exponent = factor.as_base_exp()
        if base.is_Add:
            # A factor's sign is arbitrary: take the one that is positive for small chances.
            small = base.xreplace(dict.fromkeys(base.free_symbols, sympy.Rational(1, 101)))
            sign = sympy.Integer(-1 if small.is_negative else 1)
            factors += [sign**exponent, _short_sum(sign * base, abbreviations) ** exponent]
        else:
            factors.append(factor)
    coefficient, rest = sympy.Mul(*factors, 1).as_coeff_Mul()
    if len(sums := [part for part in factors if not part.is_Number]) == 1 and sums[0].is_Add:
        # SymPy would multiply a lone sum out.
        coefficient, rest = sympy.Mul(*[part for part in factors if part.is_Number]), sums[0]
        return rest if coefficient == 1 else sympy.Mul(coefficient, rest, evaluate=False)
    return coefficient * rest


@lru_cache(maxsize=4096)
def _short_sum(polynomial: sympy.Expr, abbreviations: Abbreviations) -> sympy.Expr:
    symbols = sorted(polynomial.free_symbols, key=str)
    forms = []
    for x in symbols if len(symbols) <= _MOST_SYMBOLS_IN_A_SUM else []:
        powers = sympy.Poly(polynomial, x).all_coeffs()[::-1]
        degree = len(powers) - 1
        if degree > _MOST_DEGREE:
            continue
        terms = []
        for k in range(degree + 1):
            weight = sum(comb(degree - j, k - j) * powers[j] for j in range(k + 1))
            rest = _abbreviated(1 - x, abbreviations) ** (degree - k)
            terms.append(_factored(sympy.expand(weight), abbreviations) * x**k * rest)
        forms.append(sympy.Add(*terms))
        if (name := _abbreviated(1 - x, abbreviations)).is_Symbol:  # 2 − p is 1 + q
            forms.append(sympy.expand(polynomial.xreplace({x: 1 - name})))
    return min([*forms, _abbreviated(polynomial, abbreviations)], key=_length)


def _abbreviated(formula: sympy.Expr, abbreviations: Abbreviations) -> sympy.Expr:
    named = formula.xreplace({meaning: name for name, meaning in abbreviations})
    return named.xreplace({1 - x: Complement(x) for x in named.free_symbols})


def _length(formula: sympy.Expr) -> float:
    """Count characters. A sum of products is easier to read than a difference, so signs cost."""
    text = "".join(run.text for run in formula_line(formula))
    differences = text.count("−") - formula.count(Complement)
    return len(text.replace(" ", "")) + text.count("+") + 2.5 * differences
