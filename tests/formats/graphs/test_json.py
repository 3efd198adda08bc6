import json
import math
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import markovq as mq
from tests.formats.helpers import probabilities

SMALL = {
    "format": "markovq",
    "version": 1,
    "states": ["a", "b"],
    "edges": [[0, 0, 0.1], [0, 1, 0.9]],
}


def test_version_1_opens_for_ever():
    """Never edit the sample: users have stored files like it."""
    chain = mq.read(Path(__file__).parent / "data" / "version-1.json")
    p, t = sympy.Symbol("p", positive=True), sympy.Symbol("t_{0}")
    nested, pair = (1, "b", (True, None)), frozenset([1, 2])
    assert chain.states == [
        "new",
        7,
        nested,
        pair,
        Fraction(1, 2),
        2.5,
        math.inf,
        b"\0\xff",
        "[11]",
    ]
    assert chain.states[-1].spans == (("11", "overline"),)
    assert probabilities(chain) == {("new", 7): p**2, ("new", nested): 1 - p**2, (7, pair): 1}
    assert chain.edges.duration.tolist() == [t, 0, Fraction(3, 2)]
    assert chain.edges.rewards["cost"].tolist() == [Fraction(-1, 2), sympy.exp(-p), 0]
    assert chain.start == {"new": Fraction(3, 4), 7: Fraction(1, 4)}
    assert dict(chain.labels) == {"done": {nested, pair}, "nobody": set()}
    assert (chain.holding, chain.blocks["new"]) == ("exponential", {"new", "fresh"})


def test_a_file_keeps_its_kind_and_floats_can_be_made_exact(saved):
    assert mq.read(saved(json.dumps(SMALL), "c.json")).kind == "float"
    assert mq.read(saved(json.dumps(SMALL | {"numbers": "exact"}), "c.json")).kind == "exact"
    exact = mq.read(saved(json.dumps(SMALL), "c.json"), exact=True)
    assert exact.absorption_time().mean() == Fraction(10, 9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version is 2"),
        ({"format": "other"}, 'lacks `"format": "markovq"`'),
        ({"states": ["a", "a"]}, "Two states are named 'a'"),
        ({"states": [{"pickle": "x"}, "b"]}, "not a state's name"),
        ({"states": 10**12}, "1,000,000,000,000 states; the limit"),
        ({"edges": [[0, 2, 1]]}, "position, 0 to 1, not 2"),
        ({"edges": [[0, True, 1]]}, "not True"),
        ({"edges": [[0, 1, None]]}, "a number, not None"),
        ({"edges": [[0, 1, math.nan]]}, "'nan' is not a number"),
        ({"edges": [[0, 1, 0.5]]}, "line 1: The probabilities"),
        ({"edges": [[0, 1, "__import__('os')"]], "symbols": {"p": {}}}, "not one of its symbols"),
        ({"rewards": ["cost"]}, "duration, reward]"),
        ({"start": [[0, 0.5]]}, "sum to 0.5"),
        ({"holding": "sometimes"}, "`holding` is 'sometimes'"),
        ({"symbols": {"p": {"positive": True, "negative": True}}}, "not assumptions"),
    ],
)
def test_faults_are_named(refusal, change, message):
    assert message in refusal(json.dumps(SMALL | change), "c.json")


def test_a_bad_edge_has_its_line(refusal):
    text = json.dumps(SMALL).replace("[0, 1, 0.9]", '\n\n[0, 1, "most"]')
    assert "line 3: In edge 2: 'most' is not a number" in refusal(text, "c.json")


def test_a_misspelt_key_is_not_passed_over(saved):
    with pytest.warns(mq.MarkovqWarning, match="Did you mean 'start'"):
        mq.read(saved(json.dumps(SMALL | {"strat": [[1, 1]]}), "c.json"))


def test_deep_nesting_is_refused(refusal):
    assert "nested too deep" in refusal('{"states": ' + "[" * 100_000, "c.json")


@pytest.mark.parametrize(
    ("name", "message"), [("tower.json", "power in it is too large"), ("deep_name.json", "deep")]
)
def test_a_tower_of_powers_or_of_brackets_is_refused(name, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.read(Path(__file__).parent / "data" / name)


@pytest.mark.parametrize("key", [*SMALL, "numbers", "symbols", "start", "labels", "accrued"])
def test_a_value_just_short_of_the_parsers_depth_is_refused(refusal, key):
    text = json.dumps(SMALL | {key: "here"})
    for depth in range(850, 1000, 10):
        assert "c.json" in refusal(text.replace('"here"', "[" * depth + "]" * depth), "c.json")


def test_a_name_too_deep_to_read_back_is_not_written(tmp_path):
    name = ()
    for _ in range(99):
        name = (name,)
    mq.Chain.from_edges([(name, 0, 1)]).write(tmp_path / "c.json")
    assert mq.read(tmp_path / "c.json").states == [name, 0]
    with pytest.raises(mq.MarkovqError, match="nested 100 deep"):
        mq.Chain.from_edges([((name,), 0, 1)]).write(tmp_path / "c.json")
