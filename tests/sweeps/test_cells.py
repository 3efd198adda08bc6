import pytest
from hypothesis import given
from hypothesis import strategies as st

from markovq.sweeps.cells import cell_of, value_of

numbers = st.integers() | st.floats(allow_nan=False)


@given(st.none() | st.booleans() | numbers | st.lists(numbers | st.text() | st.lists(numbers)))
def test_values_read_back(value):
    assert repr(value_of(cell_of(value))) == repr(value)


@pytest.mark.parametrize(
    "text", ["=A1", "+1", "-x", "@a", "'a", "1-2", "01", "true", "inf", "[1]", ""]
)
def test_text_that_looks_like_something_else_stays_text(text):
    assert cell_of(text) == f"'{text}"
    assert value_of(cell_of(text)) == text


@given(st.text())
def test_text_is_one_harmless_line(text):
    cell = cell_of(text)
    assert cell.isprintable()
    assert cell[0].isalpha() or cell[0] == "'"
    assert isinstance(value_of(cell), str)
