"""Imports point one way, and the core knows nothing of what the plugins add."""

import ast
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import markovq as mq

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "chain": set(),
    "repeater": {"chain"},
    "formats": {"chain"},
    "figures": {"chain"},
    "testing": {"chain", "repeater"},
    "cli": {"chain", "repeater", "formats", "figures", "testing"},
}
# These methods only hand over to a later package, which they import themselves.
DELEGATES = {"draw", "to_graphviz", "write", "plot", "_repr_svg_", "_repr_mimebundle_"}


@cache
def sources(folder):
    files = sorted((ROOT / folder).rglob("*.py"))
    assert files
    return [(file.relative_to(ROOT), ast.parse(file.read_text("utf-8"))) for file in files]


def imports(node, skip=()):
    """Yield the dotted name of all that is imported, except inside the functions `skip`."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.FunctionDef) and node.name in skip):
        for child in ast.iter_child_nodes(node):
            yield from imports(child, skip)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    later = MAY_IMPORT.keys() - MAY_IMPORT[package] - {package}
    forbidden = ("markovq_plugins.", *(f"markovq.{name}." for name in later))
    wrong = [
        (str(file), name)
        for file, tree in sources(f"markovq/{package}")
        for name in imports(tree, DELEGATES)
        if f"{name}.".startswith(forbidden)
    ]
    assert not wrong


def test_plugins_use_public_names_and_not_each_other():
    for file, tree in sources("plugins/markovq_plugins"):
        own = f"markovq_plugins.{Path(file.parts[2]).stem}."
        for name in imports(tree):
            assert not name.startswith("markovq") or name == "markovq" or name.startswith(own), file
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                assert owner == "self" or not re.match(r"_(?!_|replace$)", node.attr), (file, owner)
                if owner == "mq" or re.fullmatch(r"mq\.[a-z_]+", owner):
                    module = mq if owner == "mq" else getattr(mq, owner[3:])
                    assert node.attr in module.__all__, (file, owner, node.attr)


def test_the_core_never_names_a_plugins_word():
    words = {"dynamic", "asap", "optimal", "simultaneous", "cc", "reuse", "memories"}
    words |= {"cutoff", "cutoff_rule", "coherence_time"}
    for file, tree in sources("markovq/repeater") + sources("markovq/cli"):
        if file.name != "closed_forms.py":  # the paper's formulas, which use no repeater
            used = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
            used |= {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword | ast.arg)}
            assert not used & words, file


@pytest.mark.parametrize("package", ["chain", "formats"])
def test_chains_know_nothing_of_repeaters(package):
    for file, tree in sources(f"markovq/{package}"):
        if file.name != "__init__.py":
            assert "repeater" not in ast.unparse(tree).lower(), file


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
