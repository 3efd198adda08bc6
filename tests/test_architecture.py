"""Imports point one way, and the core knows nothing of what the plugins add."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import markovq as mq
from markovq.repeater.plugins.registry import bundled

ROOT = Path(__file__).resolve().parents[1]
# A folder imports only from the layers before its own. "a|b" are independent of each other.
LAYERS = {
    "markovq": "numeric|reports distribution chain repeater|formats|figures sweeps|testing cli",
    "markovq.chain": "build linear reduce walks pmf queries methods chain",
    "markovq.repeater": "model plugins protocol methods repeater theory",
    "markovq.repeater.methods": "solver table choosing tree|sure_swaps|explicit ages "
    "rescaling|simulation",
    "markovq.formats": "files text tables graphs|model_checkers|matrices data reading writing",
    "markovq.figures": "lettering diagrams plots",
    "markovq.cli": "display flags commands",
}
# These methods only hand over to a later package, which they import themselves.
DELEGATES = {"draw", "to_graphviz", "write", "plot", "from_route", "report"}
DELEGATES |= {"_repr_svg_", "_repr_html_", "_repr_mimebundle_"}


@cache
def sources(folder):
    files = sorted((ROOT / folder).rglob("*.py"))
    assert files
    return [(file.relative_to(ROOT), ast.parse(file.read_text("utf-8"))) for file in files]


def imports(node, skip=()):
    """Yield the dotted name of all that is imported at run time, except in the functions `skip`."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    elif not (isinstance(node, ast.FunctionDef) and node.name in skip):
        for child in ast.iter_child_nodes(node):
            yield from imports(child, skip)


@cache
def dependencies():
    """Return for each package which of its modules and folders import which others."""
    graphs = defaultdict(lambda: defaultdict(set))
    for file, tree in sources("markovq"):
        own = file.with_suffix("").parts
        for name in imports(tree, DELEGATES):
            assert not name.startswith("markovq_plugins"), file
            other = name.split(".")
            depth = next((i for i, part in enumerate(own) if other[i : i + 1] != [part]), 0)
            if depth and depth < len(other):
                place = ROOT.joinpath(*other[: depth + 1])
                exists = place.is_dir() or place.with_suffix(".py").exists()
                graphs[".".join(own[:depth])][own[depth]].add(
                    other[depth] if exists else "__init__"
                )
    return graphs


def test_no_cycle_at_any_level_not_even_by_a_local_import():
    assert "markovq.chain.linear" in dependencies()
    for graph in dependencies().values():
        graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("package", LAYERS)
def test_folders_import_one_way(package):
    rank = {name: i for i, layer in enumerate(LAYERS[package].split()) for name in layer.split("|")}
    folders = {x.parent.name for x in ROOT.joinpath(*package.split(".")).glob("*/__init__.py")}
    assert folders <= rank.keys()
    wrong = [
        (name, other)
        for name, others in dependencies()[package].items()
        for other in others
        if {name, other} <= rank.keys() and rank[other] >= rank[name]
    ]
    assert not wrong


def test_a_folder_says_what_it_does_and_stays_small():
    for file, tree in sources("markovq"):
        if file.name == "__init__.py":
            assert ast.get_docstring(tree), file
            assert len(list((ROOT / file.parent).glob("[a-z]*.py"))) <= 14, file


def test_the_repeater_has_few_loose_files():
    assert len(list(ROOT.glob("markovq/repeater/*.py"))) <= 7


def test_plugins_use_public_names_and_not_each_other():
    for file, tree in sources("plugins/markovq_plugins"):
        own = f"markovq_plugins.{Path(file.parts[2]).stem}."
        for name in imports(tree):
            assert not name.startswith("markovq") or name == "markovq" or name.startswith(own), file
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                private = re.match(r"_(?!_|replace$|make$)", node.attr)
                assert owner == "self" or not private, (file, owner)
                if owner == "mq" or re.fullmatch(r"mq\.[a-z_]+", owner):
                    module = mq if owner == "mq" else getattr(mq, owner[3:])
                    assert node.attr in module.__all__, (file, owner, node.attr)


def test_the_core_never_names_a_plugins_word():
    words = {x.name for p in bundled() for x in (*p.options, *p.schemes, *p.results)}
    words -= {"werner", "attempt_time", "gate_time"}  # fields of the core's own data too
    words -= {"sensitivities"}  # a question about any chain too, and a kind of plot
    assert {"cutoff", "asap", "link_quality"} <= words
    for file, tree in sources("markovq/repeater") + sources("markovq/cli"):
        # The paper's formulas use no repeater, and one command only presents a plugin's result.
        if file.name not in ("closed_forms.py", "best_policy.py"):
            used = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
            used |= {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword | ast.arg)}
            used |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
            assert not used & words, file


@pytest.mark.parametrize("package", ["chain", "formats"])
def test_chains_know_nothing_of_repeaters(package):
    for file, tree in sources(f"markovq/{package}"):
        code = re.sub(r">>> .*", "", ast.unparse(tree))  # an example may use one
        assert file.name == "__init__.py" or "repeater" not in code.lower(), file


def test_no_input_can_reach_eval():
    for file, tree in sources("markovq") + sources("plugins/markovq_plugins"):
        calls = {ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
        assert not [c for c in calls if re.search(r"^(eval|exec)$|sympify$|parse_expr$", c)], file


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("pass", {"numpy", "scipy", "networkx", "sympy"}),
        ("mq.Repeater(64, 0.1, 0.5).waiting_time().ppf(0.9)", {"sympy", "flint", "matplotlib"}),
        ("mq.Repeater(3, 0.1, 0.5, cutoff=2).waiting_time().std()", {"sympy", "flint"}),
    ],
)
def test_heavy_libraries_load_on_first_use(code, absent):
    program = f"import sys, markovq as mq; {code}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not absent & set(loaded)
