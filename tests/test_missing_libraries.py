"""Where a compiled library has no wheel, the rest works, and a message says what is missing."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import markovq as mq
from tests.figures.chains import SWITCH

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheel"),
    [
        ("linux", "x86_64", "CPython", True),
        ("linux", "aarch64", "CPython", True),
        ("darwin", "x86_64", "CPython", True),
        ("darwin", "arm64", "CPython", True),
        ("win32", "AMD64", "CPython", True),
        ("win32", "ARM64", "CPython", False),
        ("linux", "ppc64le", "CPython", False),
        ("linux", "x86_64", "PyPy", False),
    ],
)
def test_pygraphviz_is_required_where_it_has_a_wheel(system, machine, python, has_wheel):
    required = map(Requirement, PROJECT["project"]["dependencies"])
    (marker,) = (each.marker for each in required if each.name == "pygraphviz")
    names = "sys_platform", "platform_machine", "platform_python_implementation"
    assert marker.evaluate(dict(zip(names, (system, machine, python), strict=True))) == has_wheel


def test_without_any_graphviz(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(mq.MarkovqError, match=r"needs Graphviz.*graphviz.org"):
        SWITCH.draw(tmp_path / "a.svg")
    assert SWITCH._repr_svg_() is None
    SWITCH.draw(tmp_path / "b.svg", positions={"on": (0, 0), "off": (1, 0), "dead": (2, 0)})
    mq.figures.draw_tree((0, 1), tmp_path / "c.svg")
    assert sorted(os.listdir(tmp_path)) == ["b.svg", "c.svg"]


def test_without_flint_floats_work_and_fractions_say_why_not():
    script = (
        "import sys; sys.modules['flint'] = None\n"
        "from fractions import Fraction\n"
        "import markovq as mq\n"
        "for half in 0.5, Fraction(1, 2):\n"
        "    print(mq.Chain.from_edges([(0, 0, half), (0, 1, half)]).absorption_time().mean())\n"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "2.0\n"
    assert "MarkovqError: Fractions and formulas need the library python-flint" in result.stderr
