import networkx as nx
import pytest

import markovq as mq
from tests.formats.helpers import probabilities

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
