"""What is written reads back the same, or the writer says what it could not keep."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import markovq as mq
from markovq.chain.typeset import Span, TypesetName
from tests.formats.helpers import (
    chains,
    everything,
    probabilities,
    recorded_warnings,
    structure,
    texts,
)


@pytest.fixture(scope="module")
def again(tmp_path_factory):
    def write_and_read(chain, name, **options):
        path = tmp_path_factory.mktemp("trip") / name
        chain.write(path, **options)
        return mq.read(path, exact=chain.kind == "exact")

    return write_and_read


def assert_same_numbers(read, written, rounded=False):
    """Rates are divided and multiplied, so floats agree only to rounding."""
    assert (read.holding, set(read.accruing)) == (written.holding, set(written.accruing))
    assert read.edges.source.tolist() == written.edges.source.tolist()
    assert read.edges.target.tolist() == written.edges.target.tolist()
    pairs = [(read.edges.probability, written.edges.probability)]
    pairs += [(read.edges.duration, written.edges.duration)]
    pairs += [(read.edges.rewards[name], v) for name, v in written.edges.rewards.items()]
    for found, expected in pairs:
        if not rounded and (written.kind == "exact" or written.holding == "fixed"):
            assert found.tolist() == expected.tolist()
        else:
            np.testing.assert_allclose(found.astype(float), expected.astype(float), rtol=1e-14)


@pytest.mark.parametrize("name", ["c.json", "c.graphml"])
@given(chain=chains(words=texts.filter(str.isprintable)))
def test_json_and_graphml_keep_everything(again, name, chain):
    assert everything(again(chain, name)) == everything(chain)


@pytest.mark.parametrize("name", ["c.csv", "c.tsv", "c.xlsx"])
@given(chain=chains(texts, marked=False) | chains(st.integers(), marked=False))
def test_edge_lists_keep_names_durations_and_rewards(again, name, chain):
    assert everything(again(chain, name)) == everything(chain)


def test_rewards_may_be_named_after_states(again):
    chain = mq.Chain.from_edges(
        [("well", "ill", 1, 2, {"well": 2}), ("ill", "dead", 1, 3, {"ill": 3})]
    )
    assert everything(again(chain, "c.csv")) == everything(chain)


@pytest.mark.parametrize("name", ["c.csv", "c.xlsx"])
@given(chain=st.one_of(chains(n, timed=False, marked=False) for n in (texts, st.integers(-2, 9))))
def test_matrices_keep_names_and_probabilities(again, name, chain):
    assert everything(again(chain, name, layout="matrix")) == everything(chain)


@given(chain=chains(by_state=True))
def test_drn_keeps_all_that_depends_on_the_state_alone(again, chain):
    with recorded_warnings() as caught:
        read = again(chain, "c.drn")
    assert len(caught) == (len(set(chain.start.values())) > 1)
    assert (read.states, read.start, dict(read.labels)) == (
        chain.states,
        chain.start,
        dict(chain.labels),
    )
    assert_same_numbers(read, chain)


@pytest.mark.parametrize(
    ("name", "format"), [("c.tra", None), ("c.pexp", None), ("c.tra.gz", None), ("c.tra", "storm")]
)
@given(chain=chains(st.integers(), by_state=True, words=st.sampled_from(["a", "goal", "r2"])))
def test_explicit_files_keep_numbers_labels_and_rewards(again, name, format, chain):
    with recorded_warnings() as caught:
        read = again(chain, name, format=format)
    assert_same_numbers(read, chain, any("only decimals" in str(w.message) for w in caught))
    assert {n: at.tolist() for n, at in read._label_indices.items()} == {
        n: at.tolist() for n, at in chain._label_indices.items()
    }
    uneven = len(set(chain.start.values())) > 1
    assert any("cannot weigh" in str(warning.message) for warning in caught) == uneven
    weights = [1 / len(chain.start)] * len(chain.start) if uneven else chain._start.values()
    assert read._start == dict(zip(chain._start, weights, strict=True))
    assert format == "storm" or read.states == chain.states


@pytest.mark.parametrize(
    "name", ["c.json", "c.graphml", "c.csv", "c.xlsx", "c.drn", "c.tra", "c.pexp", "storm.tra"]
)
def test_a_reward_that_accrues_is_kept_apart_from_one_that_does_not(again, name):
    wait = Fraction(1, 4)
    edges = [(0, 1, Fraction(1), wait, {"fee": 3, "rent": 3})]
    chain = mq.Chain.from_edges(edges, holding="exponential", accruing=["rent"])
    read = again(chain, name, format="storm" if name == "storm.tra" else None)
    assert (read.reward("fee").mean(), read.reward("fee").var()) == (3, 0)
    assert (read.reward("rent").mean(), read.reward("rent").var()) == (3, 9)


@pytest.mark.parametrize("name", ["c.drn", "c.pexp"])
def test_amounts_that_differ_by_edge_keep_their_means_with_a_warning(again, name):
    half, quarter = Fraction(1, 2), Fraction(1, 4)
    chain = mq.Chain.from_edges(
        [(0, 0, half, 2, {"cost": 1}), (0, 1, quarter, 1, {"cost": 8}), (0, 1, quarter, 5)]
    )
    with pytest.warns(mq.MarkovqWarning, match="gets the mean of 'cost', 'time'"):
        read = again(chain, name)
    assert (read.absorption_time().mean(), read.reward("cost").mean()) == (5, 5)


@pytest.mark.parametrize("name", ["c.json", "c.graphml", "c.drn", "c.csv", "c.xlsx"])
def test_formulas(again, name):
    p, a = sympy.symbols("p a")
    edges = [("s", "t", p**2 / (1 + a), a, {"c": -p}), ("s", "s", 1 - p**2 / (1 + a), a, {"c": -p})]
    read = again(mq.Chain.from_edges(edges), name)
    assert sympy.cancel(read.absorption_time().mean() - a * (1 + a) / p**2) == 0
    assert sympy.cancel(read.reward("c").mean() + (1 + a) / p) == 0


@pytest.mark.parametrize("name", ["c.json", "c.graphml"])
def test_symbols_keep_their_assumptions_and_odd_names(again, name):
    rate = sympy.Symbol(r"\lambda_{1}", positive=True)
    chain = mq.Chain.from_edges([(0, 0, sympy.exp(-rate)), (0, 1, 1 - sympy.exp(-rate))])
    assert structure(again(chain, name)) == structure(chain)


def test_json_keeps_blocks_and_typeset_names(again):
    name = TypesetName("[11]", [Span("11", "overline")])
    chain = mq.Chain.from_edges([(name, "a", 0.5), (name, "b", 0.5), ("a", 0, 1), ("b", 0, 1)])
    read = again(chain.lump(), "c.json")
    assert read.blocks["a"] == {"a", "b"}
    assert read.states[0].spans == name.spans


@pytest.mark.parametrize("name", ["c.csv", "c.xlsx"])
def test_a_continuous_chain_is_written_as_its_generator(again, name):
    chain = mq.Chain.from_generator([[-5, 2, 3], [1, -4, 3], [0, 0, 0]])
    assert_same_numbers(again(chain, name, layout="matrix"), chain)


@pytest.mark.parametrize("name", ["c.json", "c.graphml", "c.drn", "c.csv", "c.xlsx", "c.tra"])
def test_a_chain_of_one_state(again, name):
    assert again(mq.Chain.from_matrix([[1]]), name).absorbing_states == [0]


@pytest.mark.parametrize("name", ["c.json.gz", "c.csv.bz2", "c.drn.xz"])
def test_compressed_files_and_very_long_fractions(again, name):
    tiny = Fraction(1, 7**6000)
    chain = mq.Chain.from_edges([(0, 0, 1 - tiny), (0, 1, tiny)])
    assert probabilities(again(chain, name)) == probabilities(chain)
