"""Derivatives by each edge, against those of a formula with a symbol on that edge."""

import pickle
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq import Chain, MarkovqError
from tests.chain.strategies import as_floats, edge_lists

h = sympy.Symbol("h")


def nudged(edges, u, v, continuous):
    """The edges with h more on the pair (u, v)."""
    own = sum(edge[2] for edge in edges if edge[:2] == (u, v))
    others = 1 if continuous or own == 1 else (1 - own - h) / (1 - own)
    grown = 1 if own == 1 and not continuous else (own + h) / own
    return [
        (a, b, p * (1 if a != u else grown if b == v else others), *rest)
        for a, b, p, *rest in edges
    ]


@pytest.mark.parametrize("question", ["time", "r", "accruing", "target"])
@pytest.mark.parametrize("continuous", [False, True])
@settings(max_examples=5)
@given(data=st.data())
def test_derivatives_are_those_of_the_formula(question, continuous, data):
    durations = (1,) if continuous else (0, 1, 3)
    edges = data.draw(
        edge_lists(max_states=5, durations=durations, rewards=["r"], absorbing=question != "target")
    )
    options = {
        "continuous": continuous,
        "accruing": ["r"] * (continuous and question == "accruing"),
    }
    if options["accruing"]:
        edges = [(*edge[:4], {"r": 1 + int(edge[0][1:])}) for edge in edges]
    chain, name = Chain.from_edges(edges, "s0", **options), question.replace("accruing", "r")
    asked = {"target": chain.states[-1]} if question == "target" else {"reward": name}
    found = chain.sensitivities(**asked)
    for (u, v), derivative in found.items():
        other = Chain.from_edges(nudged(edges, u, v, continuous), "s0", **options)
        answer = (
            other.hitting_probability(**asked) if "target" in asked else other.mean_reward(name)
        )
        assert (sympy.S(answer).subs(h, 0), sympy.diff(answer, h).subs(h, 0)) == (
            found.value,
            derivative,
        )
    assert as_floats(chain).sensitivities(**asked) == pytest.approx(found, rel=1e-11, abs=1e-13)


def stiff_edges(seed, rare):
    """Two wells, each a path that drifts back, which are joined and left only rarely."""
    rng = np.random.default_rng(seed)
    edges = [
        ((0, 3), (1, 0), rare),
        ((1, 3), (0, 0), rare),
        ((0, 3), "x", rare),
        ((1, 2), "y", rare),
    ]
    for well in 0, 1:
        for at in range(3):
            edges += [((well, at), (well, at + 1), rare), ((well, at + 1), (well, at), F(1))]
    return [(u, v, rate * int(rng.integers(1, 99))) for u, v, rate in edges]


@pytest.mark.parametrize("rare", [F(1, 10**2), F(1, 10**4), F(1, 10**6)])
@pytest.mark.parametrize("asked", [{}, {"target": "x"}])
@pytest.mark.parametrize("kind", ["continuous", "normalize"])
def test_a_very_slow_chain_keeps_the_digits_of_every_derivative(rare, asked, kind):
    for seed in range(4):
        chain = Chain.from_edges(stiff_edges(seed, rare), (0, 0), **{kind: True})
        expected = chain.sensitivities(**asked)
        for row in as_floats(chain).sensitivities(**asked).rows():
            if derivative := expected[row["from"], row["to"]]:
                assert row["derivative"] == pytest.approx(derivative, rel=1e-8, abs=0)
            else:
                assert abs(row["elasticity"]) < 1e-9


def test_an_exit_of_1e_minus_20():
    found = Chain.from_edges([("a", "a", 1.0), ("a", "b", 1e-20)]).sensitivities()
    assert found == pytest.approx({("a", "a"): 1e40, ("a", "b"): -1e40}, rel=1e-14)


def test_formulas_starts_and_immediate_states():
    p = sympy.Symbol("p")
    coin = Chain.from_edges([("a", "a", 1 - p), ("a", "b", p)]).sensitivities()
    assert coin == {("a", "a"): 1 / p**2, ("a", "b"): -1 / p**2}
    assert coin.rows()[1]["elasticity"] == -1
    edges = [("s", "a", 0.25, 0), ("s", "b", 0.75, 0), ("a", "b", 1, 4)]
    chain = Chain.from_edges(edges, holding="exponential")
    assert chain.sensitivities() == {("s", "a"): 4, ("s", "b"): -4, ("a", "b"): -4}
    assert "rate or probability" in chain.sensitivities().table()
    assert chain.sensitivities(start="a") == {("s", "a"): 0, ("s", "b"): 0, ("a", "b"): -16}
    assert not any(chain.sensitivities(start="b").values())


def test_the_result_is_ranked_shown_and_stored():
    edges = [("<s>", "a", 0.1), ("<s>", "x", 0.9), ("a", "x", 0.5), ("a", "y", 0.5)]
    found = Chain.from_edges(edges).sensitivities(target="y")
    assert list(found.values()) == pytest.approx([0.5, -0.5, -0.1, 0.1])
    assert found.table(1).splitlines()[1:] == [
        "<s>   a   0.1          0.5         1",
        "(3 more)",
    ]
    assert "&lt;s&gt;" in found._repr_html_()
    assert pickle.loads(pickle.dumps(found)).rows() == found.rows()


def test_refusals():
    edges = [(0, 1, 0.5, 1, {"r": 2}), (0, 3, 0.5), (1, 2, 1), (2, 1, 1)]
    chain = Chain.from_edges(edges)
    assert chain.sensitivities("r")[0, 1] == 2
    for asked, message in [
        ({}, "not finite"),
        ({"reward": "q"}, "no reward 'q'"),
        ({"reward": "r", "target": 3}, "not both"),
    ]:
        with pytest.raises(MarkovqError, match=message):
            chain.sensitivities(**asked)


def test_the_bars_begin_with_the_largest(tmp_path):
    with mq.figures.plot_file(tmp_path / "bars.svg") as ax:
        mq.figures.plot_sensitivities({"$a$": 1, ("u", "v"): -3, "b": F(2), "c": 0}, ax, most=3)
        assert [bar.get_width() for bar in ax.patches] == [-3, 2, 1]
        assert [text.get_text() for text in ax.get_yticklabels()] == ["u → v", "b", r"\$a\$"]
        assert (ax.yaxis_inverted(), ax.get_ylabel()) == (True, "Largest 3 of 4")
    for values, message in ({}, "one at least"), ({"a": h}, "subs"), ({"a": np.nan}, "finite"):
        with pytest.raises(MarkovqError, match=message):
            mq.figures.plot_sensitivities(values)
