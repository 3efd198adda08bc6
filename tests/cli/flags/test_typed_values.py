import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from markovq import MarkovqError
from markovq.cli.flags.typed_values import parse_assignment, parse_count, parse_value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4", 4),
        ("1e3", 1000),
        ("2^20", 2**20),
        ("2**4", 16),
        ("0.3", 0.3),
        (".5", 0.5),
        ("1.0", 1.0),
        ("1E-6", 1e-6),
        (" 3 / 10 ", 0.3),
        ("inf", math.inf),
        ("None", None),
        ("true", True),
        ("wait", "wait"),
        ("0.1, 0.2", [0.1, 0.2]),
        ("[0.1]", [0.1]),
        ("((0,1),2)", ((0, 1), 2)),
        ("(0,1),2", [(0, 1), 2]),
        ("[[0, 1], [2, 3]]", [[0, 1], [2, 3]]),
        ("1+1", "1+1"),
    ],
)
def test_values(text, value):
    assert repr(parse_value(text, "-p")) == repr(value)


def test_exact_keeps_decimals_and_quotients_as_fractions():
    assert parse_value("0.3,3/10,1e-400,2", "-p", exact=True) == [
        Fraction(3, 10),
        Fraction(3, 10),
        Fraction(1, 10**400),
        2,
    ]


def test_names_are_plain_symbols_even_where_sympy_has_a_meaning_for_them():
    import sympy

    assert parse_value("E,pi,lambda", "-p", symbols=True) == list(sympy.symbols("E pi lambda"))
    with pytest.raises(MarkovqError, match="a name such as"):
        parse_value("1-q", "-p", symbols=True)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "a value is missing"),
        ("0.1,", "a value is missing"),
        ("0.1,,0.2", "missing before ','"),
        ("((0,1),2", r"'\)' is missing"),
        ("(0,1]", "closes no bracket"),
        ("(0,1)(2,3)", "a comma is missing"),
        ("1/0", "divides by zero"),
        ("1e-400", "beyond floats"),
        ("1.0e400", "beyond floats"),
        ("1e999999999", "too many digits"),
    ],
)
def test_refusals_name_the_flag_and_the_reason(text, reason):
    with pytest.raises(MarkovqError, match=f"--flag.*{reason}"):
        parse_value(text, "--flag")


def test_a_tree_may_be_deeper_than_the_stack():
    tree = parse_value("(" * 5000 + "0" + "".join(f",{i})" for i in range(1, 5001)), "--scheme")
    assert tree[1] == 5000
    assert tree[0][1] == 4999


@given(
    st.recursive(
        st.integers() | st.floats(allow_nan=False, allow_infinity=False),
        lambda inner: st.lists(inner, min_size=1) | st.tuples(inner, inner),
        max_leaves=8,
    )
)
def test_python_notation_reads_back(value):
    assert parse_value(repr(value), "-p") == value


@given(st.text("0123456789.e-+/^*,()[] x", max_size=12), st.booleans())
def test_any_text_gives_a_value_or_a_message(text, exact):
    try:
        parse_value(text, "-p", exact=exact)
    except MarkovqError as error:
        assert "-p" in str(error)


def test_counts():
    assert [parse_count(text, "--runs") for text in ("7", "1e6", "2.5e3")] == [7, 10**6, 2500]
    for text in ("0", "1.5", "many", "true"):
        with pytest.raises(MarkovqError, match=r"--runs .* 1 or more"):
            parse_count(text, "--runs")


def test_assignments():
    assert parse_assignment("exact-states=a=b", "--limit") == ("exact_states", "a=b")
    with pytest.raises(MarkovqError, match="NAME=VALUE"):
        parse_assignment("states", "--limit")
