from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import markovq as mq
from tests.formats.helpers import chains, everything, probabilities

DATA = Path(__file__).parent / "data"
COIN = {("a", "a"): 0.25, ("a", "b"): 0.75}


def document(body, keys='<key id="w" for="edge" attr.name="probability"/>', kind="directed"):
    return f'<graphml>\n{keys}\n<graph edgedefault="{kind}">\n{body}\n</graph></graphml>'


@pytest.mark.parametrize("attribute", ["probability", "weight", "Prob"])
def test_a_graph_from_networkx(tmp_path, attribute):
    graph = nx.DiGraph((u, v, {attribute: p}) for (u, v), p in COIN.items())
    nx.write_graphml(graph, tmp_path / "g.xml", encoding="utf-16")
    assert probabilities(mq.read(tmp_path / "g.xml")) == COIN


def test_defaults_of_keys_apply(saved):
    keys = '<key id="w" for="edge" attr.name="rate"><default>4</default></key>'
    body = '<node id="a"/><node id="b"/><edge source="a" target="b"/>'
    assert mq.read(saved(document(body, keys), "g.graphml")).absorption_time().var() == 1 / 16


def test_captions_drawn_in_yed(saved):
    nodes = "".join(
        f'<node id="n{at}"><data key="g"><y:NodeLabel>{name}<y:LabelModel><y:Smart/>'
        "</y:LabelModel></y:NodeLabel></data></node>"
        for at, name in enumerate("ab")
    )
    edges = "".join(
        f'<edge source="n0" target="n{at}">'
        f'<data key="g"><y:EdgeLabel>{p}</y:EdgeLabel></data></edge>'
        for at, p in enumerate(["1/4", "3/4"])
    )
    path = saved(document(nodes + edges, '<key id="g" yfiles.type="graphics"/>'), "g.graphml")
    assert probabilities(mq.read(path)) == COIN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document('<node id="a"/>\n<edge source="a" target="x"/>'), "line 5: There is no node 'x'"),
        (document('<node id="a"/><edge source="a" target="a"/>'), "no attribute 'probability'"),
        (document('<node id="a"/>\n<node id="a"/>'), "line 5: Two nodes"),
        (document('<edge source="a" target="a"/>', kind="undirected"), "undirected"),
        (document('<node id="a"><graph/></node>'), "without groups"),
        ('<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "entities are not read"),
        ("<html></html>", "no GraphML nodes"),
    ],
)
def test_faults_are_named(refusal, text, message):
    assert message in refusal(text, "g.graphml")


@pytest.mark.parametrize("name", ["start_on_graph", "saved_by_igraph", "prefixed"])
def test_the_start_and_the_names_survive_other_programs(name):
    chain = mq.read(DATA / f"{name}.graphml")
    assert (chain.states, chain.start) == (["a", "b", "c"], {"b": 1})
    assert chain.absorption_time().mean() == 1
    assert dict(chain.labels) == ({} if name == "start_on_graph" else {"end": {"c"}})


def test_an_attribute_may_have_a_key_for_each_type():
    assert mq.read(DATA / "mixed_types.graphml").reward("cost").mean() == 3.5


def test_a_file_means_what_its_graph_means(tmp_path):
    graph = nx.DiGraph(start="b", holding="exponential")
    graph.add_edges_from(["ab", "bc"], probability=1, duration=2)
    graph.add_node("c", labels="end")
    nx.write_graphml(graph, tmp_path / "g.graphml")
    assert everything(mq.read(tmp_path / "g.graphml")) == everything(mq.Chain(graph))


def test_nodes_marked_as_the_start_share_it(tmp_path):
    graph = nx.DiGraph([("a", "c", {"p": 1}), ("b", "c", {"p": 1})])
    nx.set_node_attributes(graph, {"a": True, "b": True, "c": False}, "start")
    nx.write_graphml(graph, tmp_path / "g.graphml")
    assert mq.read(tmp_path / "g.graphml").start == {"a": 0.5, "b": 0.5}


def test_a_start_that_is_no_node_is_refused(refusal):
    text = (DATA / "start_on_graph.graphml").read_text().replace(">b<", ">x<")
    assert "line 7: The graph's start is 'x'" in refusal("\n\n" + text, "g.graphml")


@given(chain=chains(st.sampled_from("abcde"), words=st.sampled_from(["Cost", "cost", "a b"])))
def test_our_file_keeps_everything_through_networkx(tmp_path_factory, chain):
    path = tmp_path_factory.mktemp("trip") / "g.graphml"
    chain.write(path)
    graph = nx.read_graphml(path)
    structure, start, labels = everything(chain)
    carried = {name: members for name, members in labels.items() if members}
    assert everything(mq.Chain(graph)) == (structure, start, carried)
    assert everything(mq.read(path)) == everything(chain)


def test_the_two_parts_of_a_reward_come_through_networkx(tmp_path):
    graph = nx.DiGraph(holding="exponential")
    graph.add_edge("a", "b", probability=Fraction(1), rewards={"Cost": 5}, accrued={"Cost": 3})
    mq.Chain(graph).write(tmp_path / "g.graphml")
    cost = mq.Chain(nx.read_graphml(tmp_path / "g.graphml")).reward("Cost")
    assert (cost.mean(), cost.var()) == (5, 9)


def test_a_start_in_a_graph_of_ones_own_is_no_probability():
    graph = nx.DiGraph([("a", "b", {"probability": 1}), ("b", "c", {"probability": 1})])
    graph.nodes["b"]["start"] = 1
    assert mq.Chain(graph).start == {"a": 1}
