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
    names = {*vars(kind), *inspect.get_annotations(kind)}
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
