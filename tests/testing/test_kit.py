import random
from dataclasses import replace

import pytest

import markovq as mq
from markovq.repeater.methods.simulation import step_by_step
from markovq.repeater.plugins.registry import installed
from tests.repeater.outsiders import Distil, Loss, LossPlugin, Rightmost

BUNDLED = [
    p for p in installed().plugins if p.distribution == "markovq" and (p.options or p.schemes)
]


@pytest.mark.parametrize("plugin", BUNDLED, ids=lambda plugin: plugin.name)
def test_the_bundled_plugins_pass(plugin):
    assert plugin.examples
    report = mq.testing.check_plugin(plugin.source, segments=(1, 3))
    assert len(report.passed) >= 5
    assert not any("limit" in reason for reason in report.skipped.values())


def test_outsiders_pass_and_are_combined_with_the_bundled_plugins():
    report = mq.testing.check_plugin(LossPlugin(), leak=0.1, segments=2)
    assert any("cutoff_rule='wait'" in model for model in report.passed)
    assert "scheme='rightmost'" in mq.testing.check_plugin(Rightmost(), segments=3).passed[0]
    report = mq.testing.check_plugin(Distil(0.9), segments=2)
    assert any("'asap'" in model for model in report.skipped)


class Remembers(mq.Rule):
    calls = 0

    def chance(self, state, segment, p):
        self.calls += 1
        return p if self.calls < 3 else p / 2


class Gambles(mq.Rule):
    def __init__(self):
        self.random = random.Random(0).random

    def generated(self, state):
        return state.without(*state.links) if self.random() < 0.3 else state


class Unhashable(mq.Rule):
    data = {"seen": ()}

    def generated(self, state):
        return state._replace(data=(("seen", [1]),))


class Unsorted(mq.Rule):
    def generated(self, state):
        return state._replace(links=state.links[::-1])


class Leaks(mq.Rule):
    def end(self, state):
        yield mq.Draw((0.7, None), (0.2, mq.Discard(*state.links)))


class Blocks(mq.Rule):
    def allows(self, state, run):
        return False


class Counts(mq.Rule):
    data = {"steps": 0}

    def generated(self, state):
        return state.set("steps", state.get("steps") + 1)


class WrongShortcut(Loss):
    def join(self, fork, join):
        return replace(join, pause=1)


class DislikesAges(mq.Rule):
    max_age = 0

    def swapped(self, state, run, ok):
        if any(link.age > 1 for link in run):
            raise ValueError("too old")
        return state


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (Remembers(), r"chance\(state 0.*must be pure"),
        (Gambles(), r"generated\(state .*must be pure"),
        (Unhashable(), r"generated\(state 0.*not hashable"),
        (Unsorted(), r"generated\(state 11.*not sorted"),
        (Leaks(), r"end\(state 0.*must sum to one"),
        (Blocks(), "does not absorb.*from the state 00"),
        (Counts(), "without end.*'steps'"),
        (WrongShortcut(0.2), "shortcut disagrees.*state 00"),
        (DislikesAges(), r"swapped\(state .*too old.*cutoff=2"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_failure_names_the_plugin_the_rule_and_the_state(rule, message):
    name = type(rule).__name__
    with mq.limits(states=3000), pytest.raises(mq.PluginError, match=message) as raised:
        mq.testing.check_plugin(rule, segments=(1, 2))
    assert f"{name} of the plugin '{name}'" in str(raised.value)


def test_a_simulation_that_disagrees_fails(monkeypatch):
    honest = step_by_step.simulate
    monkeypatch.setattr(step_by_step, "simulate", lambda *arguments: honest(*arguments) + 1)
    with pytest.raises(mq.PluginError, match=r"Simulation disagrees.*Loss"):
        mq.testing.check_plugin(Loss(0.1))


@pytest.mark.parametrize(
    ("plugins", "keywords", "message"),
    [((), {}, "Give check_plugin"), ([LossPlugin()], {}, "leak="), ((), {"cutof": 1}, "cutoff")],
)
def test_a_check_that_would_try_nothing_is_refused(plugins, keywords, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.testing.check_plugin(*plugins, **keywords)


class Fading(mq.Rule):
    max_age = 2

    def swap_chance(self, run, a):
        return a * 0.9 ** max(link.age for link in run)


def test_a_rule_that_reads_ages_beyond_its_own_is_caught():
    with pytest.raises(mq.PluginError, match=r"age beyond 2.*Fading.*Raise `max_age`"):
        mq.testing.check_plugin(Fading())


def test_draws_that_interfere_are_caught():
    class Stale(mq.Rule):
        def end(self, state):
            return [mq.Draw.maybe(0.3, lambda _, x=link: state.without(x)) for link in state.links]

    with pytest.raises(mq.PluginError, match=r"Stale.*end\(state .*other order"):
        mq.testing.check_plugin(Stale(), segments=3)


def test_a_rule_that_changes_nothing_is_reported():
    class Forgetful(mq.Rule):
        def end(self, state):
            for link in state.links:
                mq.Draw.maybe(0.3, mq.Discard(link))

    with pytest.warns(mq.MarkovqWarning, match="changed nothing"):
        mq.testing.check_plugin(Forgetful(), segments=2)


def test_a_default_that_is_not_neutral_is_caught():
    class Leaky(LossPlugin):
        @mq.hookimpl
        def markovq_options(self):
            return [mq.Option("leak", "The chance of loss.", 0.05)]

    with pytest.raises(mq.PluginError, match=r"off at its defaults, leak=0\.05"):
        mq.testing.check_plugin(Leaky(), leak=0.1, segments=2)


def test_an_outline_that_leaves_out_a_little_is_caught():
    class Understated(mq.Rule):
        def swap_chance(self, run, a):
            return 0.97 * a

        def outlined(self, outline):
            return outline

    with pytest.raises(mq.PluginError, match=r"Understated.*Check `outlined`"):
        mq.testing.check_plugin(Understated(), segments=2)


@mq.Operation
def compare_z(a, b):
    x, y = a.x * b.x + a.y * b.y, a.x * b.y + a.y * b.x
    return (1 + a.z * b.z) / 2, x / 2, y / 2, (a.z + b.z) / 2


class FirstSegmentChecked(mq.Rule):
    def distillation_rounds(self, left, right, height):
        return [mq.Join(0.9, pause=1, operation=compare_z)] if right == 1 else []


def test_an_operation_passes_without_a_chain():
    report = mq.testing.check_plugin(FirstSegmentChecked(), segments=2)
    assert any("cc=True" in model for model in report.passed)
    assert any("deadline" in model for model in report.passed)
    assert any("'dynamic'" in model for model in report.skipped)


def test_distillation_of_decaying_links_passes():
    keywords = {"distill": 1, "distill_rule": compare_z, "dephasing_time": 50}
    assert mq.testing.check_plugin(segments=2, **keywords).passed


def test_an_operation_that_is_wrongly_uniform_is_caught():
    rule = FirstSegmentChecked()
    rule.uniform = True
    with pytest.raises(mq.PluginError, match=r"FirstSegmentChecked.*`uniform` only if"):
        mq.testing.check_plugin(rule, segments=2)


def loss_with(rescaled):
    """Return memory loss, whose chance on another clock is ``rescaled(loss, scale)``."""

    class Rescaled(Loss):
        def rescaled(self, scale):
            return Rescaled(rescaled(self.loss, scale))

    return Rescaled(0.1)


def test_right_rescaling_passes():
    rule = loss_with(lambda loss, scale: 1 - (1 - loss) ** scale)
    assert mq.testing.check_plugin(rule, segments=2).passed


@pytest.mark.parametrize(
    ("rescaled", "message"),
    [
        (lambda loss, scale: (1 - loss) ** scale, "the scale 1 must change nothing"),
        (lambda loss, scale: loss, "hardly depend on a fine clock"),
        (lambda loss, scale: round(1 - (1 - loss) ** scale, 2), "coarser clocks give the mean"),
    ],
    ids=["the chance to survive", "left as it is", "rounded"],
)
def test_wrong_rescaling_is_caught(rescaled, message):
    with pytest.raises(mq.PluginError, match=f"Check `rescaled` of Rescaled.*{message}"):
        mq.testing.check_plugin(loss_with(rescaled), segments=2)


def test_what_follows_a_delivery_is_checked_too():
    class Readout(mq.Rule):
        def after_delivery(self, state, link):
            return state.without(*state.links)

    class Tally(mq.Rule):
        data, count = {"odd": 0}, 0

        def after_delivery(self, state, link):
            self.count += 1
            return state.set("odd", self.count % 2)

    assert mq.testing.check_plugin(Readout(), segments=2).passed
    with pytest.raises(mq.PluginError, match=r"Tally.*after_delivery\(state .*must be pure"):
        mq.testing.check_plugin(Tally(), segments=2)


def test_a_link_that_lacks_the_plugins_own_tags_is_a_fault():
    class Untagged(mq.Rule):
        tags = {"seen": False}

        def merged(self, run, link):
            return mq.Link(link.left, link.right)

    with pytest.raises(mq.PluginError, match="lacks the rules' tags"):
        mq.testing.check_plugin(Untagged(), segments=2)


def test_a_plugins_own_failure_in_a_combination_is_not_skipped():
    class Fussy(Loss):
        def end(self, state, model):
            assert not model.options["distill"]
            return super().end(state)

    with pytest.raises(mq.PluginError, match=r"Fussy.*AssertionError(?s:.*)distill="):
        mq.testing.check_plugin(Fussy(0.1), segments=2)
