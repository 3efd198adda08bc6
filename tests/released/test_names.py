"""Released names and arguments stay, and an outsider who used a name before we did keeps it."""

import inspect
import json
import pkgutil
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

import markovq as mq
from markovq.aliases import ALIASES
from markovq.repeater.model.rules import NEWER_METHODS
from markovq.repeater.plugins import registry
from markovq.repeater.plugins.loading import load
from tests.cli.running import json_of

RELEASED = [
    entry
    for file in sorted(Path(__file__).with_name("data").glob("release-*-names.json"))
    for entry in json.loads(file.read_text()).items()
]
NEWER = [
    *(x.name for plugin in registry.bundled() for x in plugin.options + plugin.results if x.yields),
    *("estimate", "methods", "max_distill", "precision", "report"),
]


def test_every_name_takes_its_arguments():
    """A name's arguments are listed in order; those that end in = are keyword-only."""
    for name, arguments in RELEASED:
        thing = pkgutil.resolve_name(name)
        words = [word for word in arguments.split() if word[0] != "*"]
        if words:
            now = [x for x in inspect.signature(thing).parameters if x != "self"]
            positional = [word for word in words if word[-1] != "="]
            assert now[: len(positional)] == positional, name
            assert {word.rstrip("=") for word in words} <= set(now), name


@pytest.mark.parametrize("alias", ALIASES)
def test_an_alias_is_the_module_itself(alias):
    assert import_module(alias) is import_module(ALIASES[alias])


class Halved(mq.Rule):
    def chance(self, state, segment, p):
        return p / 2


def with_option(name):
    return SimpleNamespace(
        markovq_options=mq.hookimpl(lambda: [mq.Option(name, "Theirs.")]),
        markovq_rules=mq.hookimpl(lambda model: [Halved()] if model.options[name] == 3 else []),
    )


def with_result(name):
    result = mq.Result(name, lambda repeater: {"whose": "theirs"}, "Theirs.")
    return SimpleNamespace(markovq_results=mq.hookimpl(lambda: [result]))


@pytest.mark.parametrize("name", NEWER)
def test_their_option_wins(name):
    ours = {"cc": True, "cutoff": 4, "cutoff_rule": "wait", "coherence_time": 30}
    theirs = mq.Repeater(3, 0.4, 0.5, plugins=[with_option(name)], **ours, **{name: 3})
    halved = mq.Repeater(3, 0.2, 0.5, **ours)
    assert theirs.waiting_time().mean() == pytest.approx(halved.waiting_time().mean())
    assert theirs.link_quality().werner == pytest.approx(halved.link_quality().werner)


@pytest.mark.parametrize("name", NEWER)
def test_their_result_wins(name):
    r = mq.Repeater(2, 0.4, plugins=[with_result(name)])
    assert getattr(r, name)() == r.result(name) == {"whose": "theirs"}


@pytest.mark.parametrize("name", NEWER)
def test_their_flag_wins(name, monkeypatch):
    entries = [SimpleNamespace(name="theirs", dist=None, load=lambda: with_option(name))]
    entries += registry.entry_points(group="markovq")
    monkeypatch.setattr(registry, "entry_points", lambda group: entries)
    registry.installed.cache_clear()
    try:
        flag = f"--{name.replace('_', '-')} 3"
        assert json_of(f"solve -n 1 -p 0.5 {flag} --json")["mean"] == pytest.approx(4)
        assert json_of(f"simulate -n 1 -p 1 {flag} --runs 200 --seed 1 --json")["mean"] > 1.5
    finally:
        registry.installed.cache_clear()


@pytest.mark.parametrize("value", [True, lambda self: 1 / 0, lambda self, a, b: 1 / 0])
@pytest.mark.parametrize("name", [*NEWER_METHODS, "model"])
def test_their_attribute_of_a_rule_is_left_alone(name, value):
    members = {name: value, "chance": lambda self, state, i, p: p / 2 if hasattr(self, name) else 0}
    rule = type("Theirs", (mq.Rule,), members)()
    # A method that nothing calls may be the new hook with a slip in it, which earns a warning.
    unused = callable(value) and name != "model"
    with pytest.warns(mq.MarkovqWarning, match=f"has `{name}`") if unused else nullcontext():
        theirs = mq.Repeater(3, 0.4, 0.5, cutoff=3, coherence_time=20, plugins=[rule])
    halved = mq.Repeater(3, 0.2, 0.5, cutoff=3, coherence_time=20)
    assert theirs.link_quality().werner == pytest.approx(halved.link_quality().werner)
    assert theirs.throughput().rate == pytest.approx(1 / halved.waiting_time().mean())
    assert len(theirs.simulate(3, rng=0)) == 3


def test_a_released_name_still_clashes():
    with pytest.raises(mq.PluginError, match="both use the keyword 'cutoff'"):
        registry.installed().extended([load(with_option("cutoff")).source])


def test_link_quality_is_still_an_attribute_of_the_class():
    assert mq.Repeater.link_quality(mq.Repeater(2, 0.5, werner=0.5)).werner == pytest.approx(0.25)
