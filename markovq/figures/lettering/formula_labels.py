"""Typeset a SymPy expression on one line, as a person would write it: (1 − a)p², never p**2."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import sympy

from markovq.figures.lettering.number_labels import MINUS, math_run, number_line
from markovq.figures.lettering.text import Line, Run, joined, visible


class Complement(sympy.Function):
    """1 − x, as one factor that SymPy does not multiply out."""

    is_commutative = True


def formula_line(formula: sympy.Expr, digits: int = 3) -> Line:
    """Return `formula`, as it stands, as one line of text."""
    return joined(_Printer(digits).runs(formula))


class _Printer:
    def __init__(self, digits: int) -> None:
        self.digits = digits

    def runs(self, formula: sympy.Expr) -> list[Run]:
        if formula.is_Symbol:
            return _symbol(formula.name)
        if formula.is_Number:
            return list(number_line(formula, self.digits))
        if isinstance(formula, Complement):
            return [math_run(f"1 {MINUS} "), *self.factor(formula.args[0])]
        if formula.is_Add:
            return self.sum(formula.args)
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_negative):
            return self.product(formula)
        if formula.is_Pow or isinstance(formula, sympy.exp):
            return self.power(*formula.as_base_exp())
        if formula in (sympy.E, sympy.pi):
            return _symbol("e" if formula == sympy.E else "pi")
        if formula.is_Function and all(isinstance(part, sympy.Expr) for part in formula.args):
            inside = [run for part in formula.args for run in [math_run(", "), *self.runs(part)]]
            return [Run(visible(type(formula).__name__)), *_bracketed(inside[1:])]
        return [Run(visible(str(formula).replace("**", "^")))]

    def sum(self, terms: Iterable[sympy.Expr]) -> list[Run]:
        def order(term: sympy.Expr) -> tuple[object, ...]:
            factors = sympy.Mul.make_args(term.as_coeff_Mul()[1])
            return (not term.is_Number, len(factors), term.sort_key())

        runs: list[Run] = []
        terms = sorted(terms, key=order)
        lead = next((term for term in terms if not _is_negative(term)), terms[0])
        for term in [lead, *(term for term in terms if term is not lead)]:
            if _is_negative(term):
                runs += [math_run(f" {MINUS} " if runs else MINUS), *self.term(-term)]
            else:
                runs += [math_run(" + " if runs else ""), *self.runs(term)]
        return runs

    def term(self, formula: sympy.Expr) -> list[Run]:
        runs = self.runs(formula)
        return _bracketed(runs) if formula.is_Add or isinstance(formula, Complement) else runs

    def factor(self, formula: sympy.Expr) -> list[Run]:
        single = formula.is_Symbol or (formula.is_Integer and formula >= 0)
        return self.runs(formula) if single else _bracketed(self.runs(formula))

    def product(self, formula: sympy.Expr) -> list[Run]:
        if _is_negative(formula):
            return [math_run(MINUS), *self.term(-formula)]
        above, below = [], []
        for factor in sympy.Mul.make_args(formula):
            if factor.is_Rational:
                above.append(sympy.Integer(factor.p))
                below.append(sympy.Integer(factor.q))
            elif factor.is_Pow and factor.exp.is_negative:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        above, below = ([part for part in side if part != 1] for side in (above, below))
        runs = self.side_by_side(above) or [math_run("1")]
        if not below:
            return runs
        divisor = self.side_by_side(below)
        return [*runs, math_run("/"), *(_bracketed(divisor) if len(below) > 1 else divisor)]

    def side_by_side(self, factors: list[sympy.Expr]) -> list[Run]:
        def order(factor: sympy.Expr) -> tuple[object, ...]:
            base = factor.as_base_exp()[0]
            complement = isinstance(base, Complement)
            symbol = base.args[0] if complement else base
            return (not factor.is_Number, not symbol.is_Symbol, str(symbol), complement)

        runs: list[Run] = []
        for factor in sorted(factors, key=order):
            following = self.term(factor)
            if runs and (_is_word(runs[-1]) or _is_word(following[0]) or _is_digit(following[0])):
                runs.append(math_run("·"))
            runs += following
        return runs

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> list[Run]:
        raised = self.runs(exponent)
        if any(run.level for run in raised):  # there is only one level of scripts
            if base == sympy.E:
                return [Run("exp"), *_bracketed(raised)]
            return [*self.factor(base), Run("^"), *_bracketed(raised)]
        lower = _symbol("e") if base == sympy.E else self.factor(base)
        return lower + [run._replace(text=run.text.replace(" ", ""), level=1) for run in raised]


def _symbol(name: str) -> list[Run]:
    """Read a name as SymPy does: tau is Greek, p_1 and p1 have a subscript, and ' is a prime."""
    parts = re.fullmatch(r"\\?([^\W\d_]+)(?:_\{?([^\W_]+)\}?|(\d+))?('*)", name)
    if parts is None:
        return [Run(visible(name), italic=True)]
    stem, index, primes = _greek(parts[1]), _greek(parts[2] or parts[3] or ""), parts[4]
    runs = [
        Run(stem, italic=True, math=len(stem) == 1),
        math_run("′" * len(primes)),
        Run(index, -1, italic=len(index) == 1 and index.isalpha(), math=len(index) == 1),
    ]
    return [run for run in runs if run.text]


def _greek(word: str) -> str:
    case = "CAPITAL" if word.istitle() else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {word.upper().replace('LAMBDA', 'LAMDA')}")
    except KeyError:
        return word


def _bracketed(runs: list[Run]) -> list[Run]:
    return [math_run("("), *runs, math_run(")")]


def _is_negative(term: sympy.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _is_word(run: Run) -> bool:
    return not run.math and not run.level


def _is_digit(run: Run) -> bool:
    return run.text[:1].isdigit()
