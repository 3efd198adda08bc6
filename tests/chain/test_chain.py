import pickle
import subprocess
import sys
from collections.abc import Sequence
from fractions import Fraction as F

import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given

from markovq import Chain, MarkovqError, MarkovqWarning
from tests.chain.plain import edge_rows
from tests.chain.strategies import chains

p = sympy.Symbol("p")


@pytest.fixture
def game():
    edges = [("end", "end", 1), ("a", "b", 0.5), ("a", "end", 0.5), ("b", (1, 2), 1, 2)]
    return Chain.from_edges(edges, labels={"over": ["end", (1, 2)], "b": "a"})


def test_what_a_chain_says_of_itself(game):
    assert len(game) == 4
    assert game.states == ["end", "a", "b", (1, 2)]
    assert game.absorbing_states == ("end", (1, 2))
    assert game.start == {"a": 1}
    assert game.labels == {"over": {"end", (1, 2)}, "b": {"a"}}
    assert game.blocks["a"] == {"a"}
    assert game.index((1, 2)) == game.states.index((1, 2)) == 3
    assert (game.states[-1], game.states[1:3]) == ((1, 2), ["a", "b"])
    assert repr(game) == "<Chain: 4 states (2 absorbing), 3 edges>"


@pytest.mark.parametrize(
    ("target", "indices"),
    [("a", [1]), ((1, 2), [3]), ("over", [0, 3]), ("b", [2]), ({"a", "over"}, [0, 1, 3]), ([], [])],
)
def test_targets_are_states_labels_or_collections(game, target, indices):
    assert game._resolve(target).tolist() == indices


def test_a_name_is_never_taken_for_an_index():
    chain = Chain.from_matrix([[0, 1, 0], [0, 0, 1], [0, 0, 1]], states=[2, 0, 7], start=0)
    assert chain._start == {1: 1}
    assert chain._resolve([2]).tolist() == [0]
    for ask in (chain.index, chain.absorb_at, chain._resolve_start):
        with pytest.raises(MarkovqError, match="no state 1"):
            ask(1)
    with pytest.raises(MarkovqError, match="no state -1"):
        Chain.from_matrix([[0, 1], [0, 1]], start=-1)


def test_unknown_names_get_a_suggestion(game):
    with pytest.raises(MarkovqError, match="Did you mean 'over'"):
        game.absorb_at("ovre")
    with pytest.raises(MarkovqError, match=r"no state \(1, 3\)"):
        game.absorb_at((1, 3))
    with pytest.raises(MarkovqError, match=r"no state '1'\. Did you mean 1\?"):
        Chain.from_matrix([[0, 1], [0, 1]], start="1")


def test_a_start_takes_the_kind_of_the_chain():
    chain = Chain.from_edges([("a", "b", F(1))], start={"a": 0.1, "b": 0.9})
    assert (chain.kind, chain.start) == ("exact", {"a": F(1, 10), "b": F(9, 10)})
    assert chain._resolve_start({"a": 0, "b": 1}) == {1: 1}
    assert Chain.from_edges([("a", "b", 1)], start={"a": p, "b": 1 - p}).kind == "symbolic"
    with pytest.warns(MarkovqWarning, match="rescaled"):
        assert chain._resolve_start({"a": 0.4999, "b": 0.4999}) == {0: F(1, 2), 1: F(1, 2)}


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"a": 0.5}, "sum to 0.5"),
        ({}, "sum to 0"),
        ({"a": 1.5, "b": -0.5}, "starting in 'b' is -0.5"),
        ({"a": float("nan")}, "starting in 'a' is nan"),
        ({"a": p, "b": 1 - p}, "has symbols"),
        (["a", "b"], "give one state"),
    ],
)
def test_bad_starts(game, start, message):
    with pytest.raises(MarkovqError, match=message):
        game._resolve_start(start)


def test_absorb_at_keeps_the_start_and_the_original(game):
    stopped = game.absorb_at("a")
    assert stopped.absorbing_states == ["end", "a", (1, 2)]
    assert (stopped.start, len(game.edges)) == ({"a": 1}, 3)


def test_a_chain_cannot_be_changed():
    source, probability = np.array([0, 0]), np.array([0.5, 0.5])
    chain = Chain.from_arrays(source, [1, 2], probability, rewards={"r": probability})
    source[0] = probability[0] = 2
    chain.start.clear()
    assert edge_rows(chain)[0] == (0, 1, 0.5, 1, {"r": 0.5})
    assert chain.start == {0: 1}
    for column in (chain.edges.probability, chain.edges.rewards["r"]):
        with pytest.raises(ValueError, match="read-only"):
            column[0] = 1
    with pytest.raises(AttributeError):
        chain.states = []
    with pytest.raises(nx.NetworkXError, match="Frozen"):
        chain.graph.add_node(5)


def test_a_chain_can_be_sent_to_another_process(game):
    chain = game.lump([])
    copy = pickle.loads(pickle.dumps(chain))
    assert (edge_rows(copy), copy.blocks) == (edge_rows(chain), chain.blocks)


def test_lazy_names_are_not_read_until_needed():
    class Names(Sequence):
        reads = 0

        def __len__(self):
            return 4

        def __getitem__(self, at):
            Names.reads += 1
            return "abcd"[at]

    chain = Chain.from_arrays([0, 1, 2], [1, 2, 3], 1, [1, 0, 1], states=Names(), labels={"x": [3]})
    small = chain.eliminate_zero_time().lump()
    assert (len(small), len(small.blocks), list(small.labels), Names.reads) == (3, 3, ["x"], 0)
    assert small.states == ["a", "c", "d"]


def test_the_graph_has_the_start_first_and_the_labels(game):
    assert type(game.graph) is nx.DiGraph
    assert list(game.graph) == ["a", "end", "b", (1, 2)]
    assert game.graph.edges["b", (1, 2)] == {"probability": 1, "duration": 2}
    assert game.graph.nodes["end"] == {"labels": {"over"}}
    assert Chain(game.graph).labels == game.labels


@given(chains(durations=(0, 1, 2), rewards=["cost"], absorbing=False, holding="exponential"))
def test_the_graph_gives_the_chain_back(chain):
    pairs = [row[:2] for row in edge_rows(chain)]
    assert chain.graph.is_multigraph() == (len(set(pairs)) < len(pairs))
    again = Chain(chain.graph)
    assert sorted(map(repr, edge_rows(again))) == sorted(map(repr, edge_rows(chain)))
    assert (again.start, again.holding) == (chain.start, "exponential")


@pytest.mark.parametrize("start", ["b", {"a": 0.25, "b": 0.75}])
def test_the_graph_keeps_an_unusual_start(start):
    chain = Chain.from_edges([("a", "b", 1)], start)
    assert Chain(chain.graph).start == chain.start
    assert Chain(chain.graph, "a").start == {"a": 1}


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph([(1, 2)]), "undirected"),
        ([(1, 2, 1)], "from_edges"),
        (nx.DiGraph(), "no states"),
        (nx.DiGraph([(1, 2, {"weight": 1})]), "1 -> 2 needs the attribute 'probability'.*weight"),
        (nx.DiGraph([(1, 2, {"prob": 1, "probabilty": 1})]), "'probabilty'"),
    ],
)
def test_bad_graphs(graph, message):
    with pytest.raises(MarkovqError, match=message):
        Chain(graph)


def test_a_label_may_be_one_string_and_a_node_may_stand_alone():
    graph = nx.DiGraph()
    graph.add_node("only", labels="goal")
    chain = Chain(graph)
    assert (chain.labels, chain.start) == ({"goal": {"only"}}, {"only": 1})
    assert chain.lump().eliminate_zero_time().absorbing_states == ["only"]


def test_heavy_libraries_load_on_first_use():
    script = (
        "import sys, markovq.numeric.kinds, markovq.distribution.base, markovq as mq;"
        "mq.Chain.from_edges([(0, 1, 1.0, 0), (1, 2, 1)]).eliminate_zero_time().lump();"
        "print(*{'networkx', 'scipy.sparse', 'sympy', 'flint'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
