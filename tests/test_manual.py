"""Nothing public is missing from the manual, and the manual agrees with the code."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import markovq as mq
from markovq.repeater.plugins.loading import HOOKS
from markovq.repeater.plugins.registry import installed

ROOT = Path(__file__).resolve().parents[1]
EXPORTED = [getattr(mq, name) for name in mq.__all__]
MODULES = [
    mq,
    *filter(inspect.ismodule, EXPORTED),
    *(import_module(f"markovq.{name}") for name in ("chain", "formats")),
]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def missing(names, *pages):
    """Return the names that the pages never set as code."""
    prose = re.sub(r"```.*?```", "", "".join(map(page, pages)), flags=re.DOTALL)
    return set(names) - set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", prose))))


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("markovq")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return [name for name in names if not name.startswith("_")]


def test_a_missing_name_is_noticed():
    assert missing(["Repeater", "Undocumented"], "api.md") == {"Undocumented"}


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_public_names(module):
    assert not missing(module.__all__, "api.md")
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


@pytest.mark.parametrize("kind", [mq.Repeater, mq.Chain, mq.Distribution])
def test_methods(kind):
    assert not missing(members(kind), "api.md")


def test_hooks_and_what_they_return():
    kinds = mq.Rule, mq.Scheme, mq.State, mq.Link, mq.Draw, mq.Move, mq.Option, mq.Result
    kinds += mq.Leaf, mq.Join, mq.Fork, mq.Model, mq.Protocol
    assert not missing([*HOOKS, *(name for kind in kinds for name in members(kind))], "hooks.md")


def test_the_bundled_plugins():
    for plugin in installed().plugins:
        if plugin.distribution == "markovq":
            assert not missing([x.name for x in plugin.options + plugin.schemes], "model.md")
            parts = [part for result in plugin.results for part in (result, *result.options)]
            assert not missing([part.name for part in parts], "designing.md")


def test_limits_and_their_defaults():
    for name, default in dataclasses.asdict(mq.Limits()).items():
        assert f"| `{name}` | {default:,} |" in page("limits.md")


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert not [x.name for x in ROOT.glob("docs/*.md") if f"(docs/{x.name})" not in readme]


def test_the_tutorial_builds_the_template():
    assert (ROOT / "plugins/markovq-loss/markovq_loss.py").read_text() in page("plugins.md")
