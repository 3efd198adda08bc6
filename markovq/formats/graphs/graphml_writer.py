"""Write GraphML, whose attributes are flat: each label and reward is one of its own."""

from __future__ import annotations

import json
from collections.abc import Iterator
from xml.sax.saxutils import escape, quoteattr

from markovq.chain.build.flat_attributes import ACCRUED, ACCRUING, LABEL, NAME, REWARD
from markovq.chain.chain import Chain
from markovq.errors import MarkovqError
from markovq.formats.draft import unused
from markovq.formats.files.file import some
from markovq.formats.graphs.declared_kind import symbol_table
from markovq.formats.text.name_text import encode_names
from markovq.formats.text.number_text import number_text, number_texts


def graphml_lines(chain: Chain) -> Iterator[str]:
    edges = chain.edges
    if unfit := [name for name in (*chain.labels, *edges.rewards) if not name.isprintable()]:
        raise MarkovqError(f"XML cannot hold the name {some(unfit)}. Rename it, or write .json.")
    number = "double" if chain.kind == "float" else "string"
    graph = {"holding": chain.holding, "numbers": chain.kind}
    if symbols := symbol_table(chain):
        graph["symbols"] = json.dumps(symbols)
    columns = {
        "probability": edges.probability,
        "duration": edges.duration,
        **{
            (ACCRUING if name in chain.accruing else REWARD) + name: amounts
            for name, amounts in edges.rewards.items()
        },
        **{ACCRUED + name: part for name, part in edges.accrued.items()},
    }
    attributes = {
        **dict.fromkeys(graph, ("graph", "string")),
        NAME: ("node", "string"),
        "start": ("node", number),
        **{LABEL + name: ("node", "boolean") for name in chain.labels},
        **dict.fromkeys(columns, ("edge", number)),
    }
    key = {name: f"d{at}" for at, name in enumerate(attributes)}

    def data(values: dict[str, str]) -> str:
        return "".join(f'<data key="{key[name]}">{escape(v)}</data>' for name, v in values.items())

    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for name, (owner, kind) in attributes.items():
        yield (
            f'  <key id="{key[name]}" for="{owner}" '
            f'attr.name={quoteattr(name)} attr.type="{kind}"/>\n'
        )
    yield f'  <graph edgedefault="directed">\n    {data(graph)}\n'
    ids, nodes = _nodes(chain)
    for node_id, values in zip(ids, nodes, strict=True):
        yield f"    <node id={node_id}>{data(values)}</node>\n"
    rows = zip(*map(number_texts, columns.values()), strict=True)
    for u, v, row in zip(edges.source.tolist(), edges.target.tolist(), rows, strict=True):
        values = dict(zip(columns, row, strict=True))
        yield f"    <edge source={ids[u]} target={ids[v]}>{data(values)}</edge>\n"
    yield "  </graph>\n</graphml>\n"


def _nodes(chain: Chain) -> tuple[list[str], list[dict[str, str]]]:
    """Return the quoted ids and the attributes. A name that is not plain text is kept as JSON."""
    names = encode_names(chain.states)
    taken = {name for name in names if isinstance(name, str) and name.isprintable()}
    ids: list[str] = []
    nodes: list[dict[str, str]] = []
    for state, name in zip(chain.states, names, strict=True):
        if isinstance(name, str) and name.isprintable():
            ids.append(name)
            nodes.append({})
        else:
            ids.append(unused(str(state) if str(state).isprintable() else ascii(state), taken))
            taken.add(ids[-1])
            nodes.append({NAME: json.dumps(name)})
    for at, probability in chain._start.items():
        nodes[at]["start"] = number_text(probability)
    for label, members in chain._label_indices.items():
        for at in members.tolist():
            nodes[at][LABEL + label] = "true"
    return [quoteattr(node_id) for node_id in ids], nodes
