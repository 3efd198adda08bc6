import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import markovq as mq
from tests.formats.helpers import probabilities, recorded_warnings

PATHS = [list("aabz"), list("abz"), list("az")]
CHANCES = {("a", "a"): 0.25, ("a", "b"): 0.5, ("a", "z"): 0.25, ("b", "z"): 1}
EDGES = [(u, v, p) for (u, v), p in CHANCES.items()]
LOG = pd.DataFrame(
    [(at, step, state) for at, path in enumerate(PATHS) for step, state in enumerate(path)],
    columns=["id", "step", "state"],
)
MATRIX = pd.DataFrame([[0.25, 0.5, 0.25], [0, 0, 1], [0, 0, 1]], list("abz"), list("abz"))
GRAPH = nx.DiGraph([(u, v, {"probability": p}) for u, v, p in EDGES])
FORMS = {
    **{
        f"log by {orient}": LOG.to_json(orient=orient)
        for orient in ("records", "columns", "index", "split")
    },
    "log with a schema": LOG.to_json(orient="table", index=False),
    "lines": LOG.to_json(orient="records", lines=True),
    "columns": LOG.to_dict("list"),
    "rows": [list(LOG), *LOG.values.tolist()],
    "wrapped": {"exported": "today", "events": LOG.to_dict("records")},
    "cases": [{"id": at, "events": [{"state": s} for s in path]} for at, path in enumerate(PATHS)],
    "traces": [[{"activity": state} for state in path] for path in PATHS],
    "traces by id": {f"u{at}": [{"state": s} for s in path] for at, path in enumerate(PATHS)},
    "paths": PATHS,
    "paths by id": {f"u{at}": path for at, path in enumerate(PATHS)},
    "paths in records": [{"path": path, "count": 2} for path in PATHS],
    "wrapped paths": {"paths": PATHS},
    "edges": EDGES,
    "edge records": [{"source": u, "target": v, "p": p} for u, v, p in EDGES],
    "objects": {"a": {"a": 0.25, "b": "1/2", "z": 0.25}, "b": {"a": None, "z": 1}, "z": {}},
    "wrapped objects": {"chain": MATRIX.to_dict("index")},
    "named rows": dict(zip("abz", MATRIX.values.tolist(), strict=True)),
    "named matrix": {"states": list("abz"), "matrix": MATRIX.values.tolist()},
    "split matrix": MATRIX.to_json(orient="split"),
    "networkx": nx.to_dict_of_dicts(GRAPH),
}


@pytest.fixture
def read(saved):
    def read_json(content, **options):
        text = content if isinstance(content, str) else json.dumps(content, indent=1)
        return mq.read(saved(text, "data.json"), **options)

    return read_json


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_chain(read, form):
    with recorded_warnings() as caught:
        found = probabilities(read(FORMS[form]))
    assert {edge: p for edge, p in found.items() if edge != ("z", "z")} == CHANCES
    assert len(caught) == (form == "wrapped")


def test_objects_take_the_options_of_a_matrix(read):
    with pytest.raises(mq.MarkovqError, match="--transpose"):
        read(MATRIX.to_json())
    assert read(MATRIX.to_json(), transpose=True).absorption_time().mean() == 2
    counts = {"1": {"1": 3, "2": 1}}
    assert probabilities(read(counts, normalize=True)) == {(1, 1): 0.75, (1, 2): 0.25}
    assert read({"up": {"down": 0.5}}, continuous=True).absorption_time().mean() == 2


def test_whole_numbers_are_paths_unless_they_may_be_a_matrix(read):
    assert read([0, 0, 1]).absorption_time().mean() == 2
    assert read([[0, 0, 1], [0, 1]]).absorption_time().mean() == 1.5
    with pytest.raises(mq.MarkovqError, match="--layout paths"):
        read([[0, 0, 1], [0, 0, 1]])
    assert read([[0, 0, 1]] * 3, layout="paths").absorption_time().mean() == 2


def test_one_of_several_parts_is_chosen(read):
    content = {"train": PATHS, "test": [list("az")]}
    with pytest.raises(mq.MarkovqError, match="--sheet train"):
        read(content)
    assert probabilities(read(content, sheet="test")) == {("a", "z"): 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a": {"z": 0.5, "z": 0.5}}', "the key 'z' twice"),
        ({"a": {"z": "often"}}, "row 'a': 'often' is not a number"),
        ({"a": ["b", "z"], "b": ["z"]}, "neighbours"),
        ([[0.5, 0.5], [1]], "must be square"),
        ([10, 30, 20], "No value recurs"),
        ([["a", "z"], "z"], "mixed"),
        ({"name": "none"}, "no matrix, records or paths"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(mq.MarkovqError, match=message):
        read(content)


@pytest.mark.parametrize("dtype", ["int32", "uint8", "float32", "U1"])
def test_trajectories_of_numpy(tmp_path, dtype):
    first, second = np.array([0, 0, 1], dtype), np.array([0, 1], dtype)
    for shape in (-1, (-1, 1), (1, -1)):
        np.save(tmp_path / "one.npy", first.reshape(shape))
        assert mq.read(tmp_path / "one.npy").absorption_time(start=0).mean() == 2
    np.savez(tmp_path / "two.npz", first, second)
    assert mq.read(tmp_path / "two.npz").absorption_time().mean() == 1.5


def test_other_vectors_are_no_trajectories(tmp_path):
    np.save(tmp_path / "shares.npy", [0.25, 0.75])
    np.savez(tmp_path / "parts.npz", states=[0, 0, 1], times=[1, 2, 3])
    for name, message in [("shares.npy", "'0.25' is no state"), ("parts.npz", "several arrays")]:
        with pytest.raises(mq.MarkovqError, match=message):
            mq.read(tmp_path / name)
