"""Values in place of a chain's symbols."""

import math
from fractions import Fraction as F

import pytest
import sympy

import markovq as mq
from markovq import Chain, MarkovqError, MarkovqWarning
from tests.chain.plain import edge_rows

p, q = sympy.symbols("p q")


def two_tries(p, q):
    edges = [("a", "a", (1 - p) ** 2, q, {"r": p * q}), ("a", "b", 1 - (1 - p) ** 2)]
    return Chain.from_edges(edges, {"a": p, "b": 1 - p}, labels={"end": "b"})


@pytest.mark.parametrize("values", [(F(1, 3), 2), (0.25, 2), (F(1), 0), (q, p), (F(1, 2), q)])
def test_it_gives_the_chain_that_is_built_with_the_values(values):
    found, expected = two_tries(p, q).subs({p: values[0], "q": values[1]}), two_tries(*values)
    assert (found.kind, found.start, found.labels) == (
        expected.kind,
        expected.start,
        {"end": {"b"}},
    )
    assert found.reward("r").mean() == expected.reward("r").mean()
    assert found.absorption_time().var() == expected.absorption_time().var()


def test_tiny_and_irrational_values_keep_their_digits():
    assert two_tries(p, q).subs({p: 1e-20, q: 1}).mean_reward("time", "a") == pytest.approx(5e19)
    decay = Chain.from_edges([(0, 0, sympy.exp(-p)), (0, 1, 1 - sympy.exp(-p))])
    mean = decay.subs({p: F(1, 10**12)}).absorption_time().mean()
    assert mean == pytest.approx(-1 / math.expm1(-1e-12), rel=1e-14)


def test_a_repeater_and_its_blocks():
    lumped = mq.Repeater(3, p, q).lumped_chain()
    found = lumped.subs({p: F(1, 3), q: F(1, 2)})
    assert found.absorption_time().mean() == mq.Repeater(3, F(1, 3), F(1, 2)).waiting_time().mean()
    assert found.blocks == lumped.blocks


def test_rates_that_vanish():
    rates = [(0, 1, p, {"c": 2}), (0, 2, 1, {"c": 2}), (1, 2, q)]
    chain = Chain.from_edges(rates, continuous=True, accruing=["c"])
    assert edge_rows(chain.subs({p: 0, q: 4}))[0] == (0, 2, 1, 1, {"c": 2})
    with pytest.warns(MarkovqWarning, match="nothing leaves 1"):
        assert chain.subs({p: 1, q: 0}).accruing == ("c",)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"pp": 1}, "no symbol 'pp'.*symbols are p, q"),
        ({p: "1/2"}, "value of p is '1/2'; that is text"),
        ({p: math.nan}, "value of p is nan"),
        ({p: 3}, "'a' -> 'b' is -3"),
        ([(p, 1)], "mapping"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(MarkovqError, match=message):
        two_tries(p, q).subs(values)
