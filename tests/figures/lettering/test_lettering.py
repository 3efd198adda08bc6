from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from markovq.chain.typeset import Span, TypesetName
from markovq.figures.lettering.fonts import set_text
from markovq.figures.lettering.formula_labels import Complement
from markovq.figures.lettering.labels import Labeller, value_line
from markovq.figures.lettering.number_labels import probability_line
from markovq.figures.lettering.shortening import shortened
from markovq.figures.lettering.text import name_text
from tests.figures.chains import written

p, a, q, t = sympy.symbols("p a q t")


def label(formula, abbreviations=None):
    labeller = Labeller([formula], 3, abbreviations)
    return written([labeller.number(formula)]), [written(note) for note in labeller.notes()]


@pytest.mark.parametrize(
    ("value", "rest", "shown"),
    [
        (0.123456, 0.876544, "0.123"),
        (1.0, 0, "1"),
        (0.3125, 0.6875, "0.313"),
        (0.9995, 0.0005, "0.9995"),
        (0.9996, 0.0004, "0.9996"),
        (0.9999, 1e-4, "0.9999"),
        (1.0, 4e-20, "1 − 4×10^{−20}"),
        (1e-20, 1.0, "10^{−20}"),
        (9.9999e-6, 1.0, "10^{−5}"),
        (5e-324, 1.0, "4.94×10^{−324}"),
        (Fraction(3, 10), 0, "3/10"),
    ],
)
def test_probabilities(value, rest, shown):
    assert written([probability_line(value, rest, 3)]) == shown


@given(st.floats(1e-300, 0.5), st.integers(1, 15))
def test_no_probability_is_rounded_to_zero_or_one(small, digits):
    for value, rest in [(small, 1 - small), (1 - small, small)]:
        assert written([probability_line(value, rest, digits)]) not in ("0", "1", "1.", "1.0")


@pytest.mark.parametrize(("value", "shown"), [(1234.5, "1234"), (1.0004, "1.0004"), (0.0, "0")])
def test_other_floats(value, shown):
    assert written([value_line(value)]) == shown


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        (p - p**2, "pq"),
        (1 - 2 * p + 2 * p**2 - a * p**2, "q^{2} + (1 − a)p^{2}"),
        (p - a * p, "(1 − a)p"),
        (1 - a * p, "1 − ap"),
        (2 * p - 2 * p**2, "2pq"),
        (p / (2 - p), "p/(1 + q)"),
        ((a + t) / 2, "(a + t)/2"),
        (1 / (a * t), "1/(at)"),
        (sympy.sqrt(a), "a^{1/2}"),
        (1 - sympy.exp(-sympy.Symbol("lambda") * t), "1 − e^{−λt}"),
        (sympy.exp(-(t**2)), "exp(−t^{2})"),
        (sympy.Symbol("p_1") ** 2 * sympy.Symbol("tau'"), "p_{1}^{2}τ′"),
        (sympy.Symbol("churn") * a, "a·churn"),
        (0.25 * a, "0.25a"),
        (sympy.log(a) * t, "t·log(a)"),
    ],
)
def test_formulas(formula, shown):
    assert label(formula)[0] == shown


def test_an_abbreviation_is_defined_only_if_it_is_used():
    assert label(p * (1 - p)) == ("pq", ["q = 1 − p"])
    assert label(p**2) == ("p^{2}", [])
    assert label(p * (1 - p), {}) == ("p(1 − p)", [])
    assert label(q * (1 - p)) == ("(1 − p)q", [])  # q is taken


def test_a_long_label_moves_below_the_diagram():
    shown, notes = label(Fraction(10**15 + 1, 10**16))
    assert (shown, notes) == ("P_{1}", ["P_{1} = 1000000000000001/10000000000000000"])


TERMS = st.lists(st.sampled_from([p, a, 1 - p, 1 - a, 2 - p, sympy.Rational(-1, 2)]), max_size=4)


@given(st.lists(TERMS, min_size=1, max_size=3), TERMS)
def test_shortening_keeps_the_value(terms, divisor):
    formula = sympy.expand(sum(sympy.Mul(*term) for term in terms)) / sympy.Mul(*divisor)
    short = shortened(formula, ((q, 1 - p),)).replace(Complement, lambda x: 1 - x)
    assert sympy.cancel(short.subs(q, 1 - p) - formula) == 0


@given(st.lists(TERMS, min_size=1, max_size=3), TERMS)
def test_the_printed_formula_has_the_value(terms, divisor):
    from sympy.parsing import sympy_parser as parser

    formula = sympy.expand(sum(sympy.Mul(*term) for term in terms)) / sympy.Mul(*divisor)
    text = written([value_line(shortened(formula, ((q, 1 - p),)))])
    text = text.translate(str.maketrans("−·{}", "-*()")).replace("^", "**")
    steps = (*parser.standard_transformations, parser.split_symbols, parser.implicit_multiplication)
    read = parser.parse_expr(text, {"p": p, "a": a, "q": 1 - p}, steps)
    assert sympy.cancel(read - formula) == 0


def test_neighbouring_overlines_do_not_touch():
    name = TypesetName("[11][11]", [Span("11", "overline")] * 2)
    first, second = (piece.overline() for piece in set_text(name_text(name), 10))
    assert second[0].real - first[1].real > 1.5


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("a\x1b[2J\tb", r"a\x1b[2J\tb"),
        ("two\nlines", "two\nlines"),
        ((1, "x", frozenset("cab")), "(1, 'x', {a, b, c})"),
    ],
)
def test_names(name, shown):
    assert written(name_text(name)) == shown
