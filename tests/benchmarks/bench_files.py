"""Reading, solving and lumping two large models, beside Storm and SciPy's `spsolve`.

The models are crowds-5-15.drn.xz and nand-40-1.drn.xz, from the Quantitative Verification
Benchmark Set. MARKOVQ_CHAINS names the folder that holds them, or their folder qvbs.
"""

import lzma
import math
import os
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

from tests.benchmarks.harness import duration, header, measure, row

VARIABLE = "MARKOVQ_CHAINS"
# States, mean steps and lumped states, as Storm finds them in exact arithmetic.
MODELS = {
    "crowds-5-15": {"read": 572_153, "mean steps": 72.62360391781198, "lumping": 92},
    "nand-40-1": {"read": 1_004_862, "mean steps": 481.0, "lumping": 559_844},
}


def ours(path, task):
    import markovq.chain.queries.questions
    import markovq.chain.reduce.lumping
    import markovq.formats.model_checkers.drn_reader

    read = markovq.read
    if task == "read":
        return lambda: len(read(path))
    chain = read(path)
    if task == "mean steps":
        return lambda: chain.absorption_time().mean()
    return lambda: len(chain.lump(keep=["target"]))


def storm(path, task):
    import stormpy

    if task == "read":
        return lambda: stormpy.build_model_from_drn(path).nr_states
    model = stormpy.build_model_from_drn(path)
    steps, reach = stormpy.parse_properties('T=? [F "absorbed"]; P=? [F "target"]')
    if task == "mean steps":
        start = next(iter(model.initial_states))
        return lambda: stormpy.model_checking(model, steps).get_value(start)
    ends = stormpy.parse_properties('P=? [F "absorbed"]')
    return lambda: stormpy.transformations.perform_bisimulation(model, [reach, *ends]).nr_states


def spsolve(path):
    import numpy as np
    from scipy import sparse
    from scipy.sparse import linalg

    import markovq

    chain = markovq.read(path)
    matrix, moving = chain.matrix(), np.unique(chain.edges.source)

    def solve():
        system = sparse.eye_array(len(moving)) - matrix[moving][:, moving]
        return float(linalg.spsolve(system.tocsc(), np.ones(len(moving)))[0])

    return solve


def best_of_three(*work):
    """Each in a fresh process, since a chain keeps what it has solved."""
    return min(measure(*work) for _ in range(3))


def folder_of_models():
    folder = os.environ.get(VARIABLE)
    for candidate in (Path(folder), Path(folder, "qvbs")) if folder else ():
        if all((candidate / f"{name}.drn.xz").is_file() for name in MODELS):
            return candidate
    return None


def shown(measurement, expected):
    """Return the time and the peak memory, and the answer if it is not the known one."""
    if measurement is None:
        return "-"
    text = f"{duration(measurement.seconds)}, {measurement.megabytes:.0f} MB"
    is_right = math.isclose(measurement.value, expected, rel_tol=1e-9)
    return text if is_right else f"{text} (gives {measurement.value:.10g})"


def run():
    folder = folder_of_models()
    if folder is None:
        names = " and ".join(f"{name}.drn.xz" for name in MODELS)
        print(f"\nSkipped the benchmark of files: set {VARIABLE} to a folder with {names}.")
        return
    has_storm = find_spec("stormpy") is not None
    if not has_storm:
        print("\nStorm is left out: install stormpy to compare with it.")
    columns = "model", "task", "markovq", "Storm", "spsolve", "markovq / Storm"
    header("Large files: time and peak memory", *columns)
    with tempfile.TemporaryDirectory() as scratch:
        for name, answers in MODELS.items():
            path = f"{scratch}/{name}.drn"  # both read it unpacked
            with lzma.open(folder / f"{name}.drn.xz") as packed, open(path, "wb") as plain:
                shutil.copyfileobj(packed, plain)
            for task, expected in answers.items():
                mine = best_of_three(ours, path, task)
                assert math.isclose(mine.value, expected, rel_tol=1e-12), (name, task, mine.value)
                theirs = best_of_three(storm, path, task) if has_storm else None
                plainly = measure(spsolve, path) if task == "mean steps" else None
                row(
                    f"{name} ({answers['read']:,} states)",
                    task,
                    *(shown(one, expected) for one in (mine, theirs, plainly)),
                    f"{mine.seconds / theirs.seconds:.2f}" if theirs else "-",
                )
