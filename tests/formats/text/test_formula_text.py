import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from markovq.formats.text.formula_text import formula_text, parse_formula
from markovq.formats.text.number_text import BadValueError

p, a = sympy.symbols("p a")
SYMBOLS = {"p": p, "a": a}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-p^2", -(p**2)),
        ("1/2/p", 1 / (2 * p)),
        ("2^3^2", 512),
        ("a - p - 1", a - p - 1),
        ("p**-2 * 0.1", p**-2 / 10),
        ("(-1 * ((p) * (a+(-1))))/(1)", -p * (a - 1)),
    ],
)
def test_precedence(text, value):
    assert sympy.cancel(parse_formula(text, SYMBOLS) - value) == 0


formulas = st.recursive(
    st.sampled_from([p, a, sympy.Rational(-2, 3), sympy.Integer(5), sympy.sqrt(p), sympy.exp(a)]),
    lambda inner: st.builds(
        lambda x, y, how: [x + y, x - y, x * y, x / (y**2 + 1), x**3][how],
        *(inner, inner, st.integers(0, 4)),
    ),
    max_leaves=5,
)


@given(formulas)
def test_printed_formulas_read_back(formula):
    point = {p: sympy.Rational(3, 7), a: sympy.Rational(2, 9)}
    read = parse_formula(formula_text(formula), SYMBOLS)
    assert float(read.subs(point)) == pytest.approx(float(formula.subs(point)), rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        *("", "p +", "(p", "p)", "2p", "q", "p.real", "__import__('os')", "1/(p - p)", "sqrt(-1)"),
        *("9^9^9^9", "(p^99)^99", "(1 + p + a)^900", "1e99999999", "exp(9^900)"),
        *("exp(exp(exp(exp(exp(1)))))", "2^exp(exp(exp(2)))", "exp(p + exp(exp(9)))"),
        *("exp(exp(999)^999)", "((exp(999)^999)^999)^999", "exp(1/log(1 + exp(-999)))"),
        pytest.param("(" * 5000 + "p" + ")" * 5000, id="deep"),
        pytest.param("*".join(f"(p + a + {n})" for n in range(1, 600)), id="product"),
        pytest.param(f"sqrt({'7' * 3000}1)", id="root"),
        pytest.param("log(" * 40 + "9" + ")" * 40, id="logarithms"),
        pytest.param("-" * 5000 + "p", id="signs"),
    ],
)
def test_anything_else_is_refused_at_once(text):
    with pytest.raises(BadValueError):
        parse_formula(text, SYMBOLS)
