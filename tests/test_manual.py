"""Everything public has a docstring, and the manual agrees with the code."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import markovq as mq
from markovq.repeater.plugins.registry import bundled

ROOT = Path(__file__).resolve().parents[1]
EXPORTED = [getattr(mq, name) for name in mq.__all__]
MODULES = [
    mq,
    *filter(inspect.ismodule, EXPORTED),
    *(import_module(f"markovq.{name}") for name in ("chain", "formats")),
]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("markovq")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return [name for name in names if not name.startswith("_")]


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_public_names(module):
    for name in module.__all__:
        thing = getattr(module, name)
        assert thing.__doc__, name
        for member in members(thing) if inspect.isclass(thing) else ():
            value = getattr(thing, member, None)
            if inspect.isroutine(value) or isinstance(value, property):
                assert inspect.getdoc(value), f"{name}.{member}"


def callables():
    """Yield each public class, function and method once, with its name."""
    things = {getattr(module, name) for module in MODULES for name in module.__all__}
    for thing in sorted(filter(callable, things - {mq.hookimpl}), key=lambda x: x.__name__):
        yield thing.__name__, thing
        for name in sorted(members(thing)) if inspect.isclass(thing) else ():
            if inspect.isroutine(method := getattr(thing, name, None)) and callable(method):
                yield f"{thing.__name__}.{name}", method


def test_docstrings_have_an_example_and_every_parameter():
    lacking = []
    for name, thing in callables():
        text = inspect.getdoc(thing)
        if ">>>" not in text:
            lacking.append(f"{name}: an example")
        if not inspect.isclass(thing):
            listed = text.partition("Parameters\n")[2]
            parameters = inspect.signature(thing).parameters.keys() - {"self"}
            lacking += [f"{name}: {x}" for x in parameters if not re.search(rf"\b{x}\b", listed)]
    assert not lacking


def test_the_model_defines_every_bundled_option():
    code = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", page("model.md")))))
    for plugin in bundled():
        names = {x.name for x in plugin.options + plugin.schemes}
        assert {name for name in names if not name.endswith("_seconds")} <= code


def test_the_page_on_methods_lists_those_of_the_table_in_its_order():
    table = page("methods.md").partition("| The model |")[2].partition("\n\n")[0]
    named = [
        name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)`", row.split("|")[2])
    ]
    assert list(dict.fromkeys(named)) == [row["method"] for row in mq.Repeater(2, 0.5).methods()]


def test_limits_and_their_defaults():
    for name, default in dataclasses.asdict(mq.Limits()).items():
        assert f"| `{name}` | {default:,} |" in page("methods.md")


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert not [x.name for x in ROOT.glob("docs/*.md") if f"(docs/{x.name})" not in readme]


def test_the_tutorial_builds_the_template():
    assert (ROOT / "plugins/markovq-loss/markovq_loss.py").read_text() in page("plugins.md")
