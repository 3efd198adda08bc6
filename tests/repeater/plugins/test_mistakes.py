"""A plugin's slip is refused or made harmless, and never gives another protocol's number."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
import sympy

import markovq as mq
from tests.repeater.outsiders import Distil, Loss, LossPlugin, Rightmost


def rule(**members):
    return type("Mine", (mq.Rule,), members)()


def mean(*plugins, **keywords):
    return mq.Repeater(4, 0.3, 0.5, plugins=plugins, **keywords).waiting_time().mean()


def halved(self, state, segment, p):
    return p / 2


def same_join(self, fork, join):
    return join


def oldest(run):
    return max(link.age for link in run)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"chance": halved, "swapchance": halved}, "Did you mean 'swap_chance'"),
        ({"leaf": lambda self, i, leaf: leaf, "chance": halved}, "only along with `join`"),
        ({"join": lambda self, fork, join: replace(join, pause=5)}, "only in `leaf` or `join`"),
        ({"swap_chance": lambda self, run, a: a / (1 + oldest(run))}, "reads `age`"),
        ({"chance": halved, "tags": {"age": 0}}, "tag 'age'"),
    ],
)
def test_refused_at_once(members, message):
    with pytest.raises(mq.PluginError, match=f"Mine of the plugin 'Mine'.*{message}"):
        mq.Repeater(2, 0.5, plugins=[rule(**members)])


def test_a_helper_may_resemble_a_method():
    helped = rule(slot=lambda self, p: p / 2, chance=lambda self, state, i, p: self.slot(p))
    assert mean(helped) == pytest.approx(mq.Repeater(4, 0.15, 0.5).waiting_time().mean())


def test_a_chance_without_a_leaf_takes_no_shortcut():
    expected = mq.Repeater(4, 0.15, 0.5).waiting_time().mean()
    assert mean(rule(chance=halved, join=same_join)) == pytest.approx(expected)


def test_the_chain_method_does_not_trust_a_join():
    wrong = rule(swap_chance=lambda self, run, a: a / 2, join=same_join)
    found = mq.Repeater(4, 0.3, 0.5, plugins=[wrong]).waiting_time(method="chain").mean()
    assert found == pytest.approx(mq.Repeater(4, 0.3, 0.25).waiting_time().mean())


@pytest.mark.parametrize("scheme", ["doubling", "dynamic"])
@pytest.mark.parametrize(
    "members",
    [
        {"leaf": lambda self, i, leaf: replace(leaf, werner=leaf.werner / 2), "join": same_join},
        {"join": lambda self, fork, join: replace(join, decay=(2 * join.decay[0], 0))},
    ],
)
def test_quality_that_only_a_shortcut_would_see_is_refused(members, scheme):
    r = mq.Repeater(3, 0.3, 0.5, scheme, plugins=[rule(chance=halved, **members)], werner=0.9)
    with pytest.raises(mq.MarkovqError, match="Link quality is not defined here: Mine"):
        r.link_quality()


def test_a_scheme_that_is_only_listed():
    with pytest.warns(mq.MarkovqWarning, match="'rightmost' in `plugins` is not used"):
        mean(Rightmost())


def test_a_draw_keeps_the_variables_of_an_inner_function():
    def end(self, state):
        def drop(s):
            return s.without(link)

        for link in state.links:  # noqa: B007 (drop reads it)
            yield mq.Draw.maybe(0.3, lambda s: drop(s))

    assert mean(rule(end=end)) == pytest.approx(mean(Loss(0.3)))


@pytest.mark.parametrize("renew", [lambda x: x.set("age", 0), lambda x: mq.Link(x.left, x.right)])
def test_a_swap_may_make_a_young_link(renew):
    young = rule(merged=lambda self, run, link: renew(link))
    r = mq.Repeater(3, [0.3, 0.3, 1], 0.5, cutoff=2, coherence_time=30)  # no long link waits
    assert r.replace(plugins=[young]).link_quality().werner == pytest.approx(
        r.link_quality().werner
    )
    assert mean(young, cutoff=2) < mean(cutoff=2)


@pytest.mark.parametrize("keywords", [{"scheme": "asap"}, {"scheme": "optimal", "simultaneous": 1}])
def test_runs_are_not_defined_among_several_slots(keywords):
    with pytest.raises(mq.MarkovqError, match="several links per segment"):
        mean(Distil(0.8), **keywords)


def test_floats_beside_a_plugins_symbol_are_read_as_decimals():
    g = sympy.Symbol("g")
    exact = mq.Repeater(2, F(3, 10), F(1, 2), plugins=[Loss(g)]).waiting_time().mean()
    for keywords in ({"plugins": [Loss(g)]}, {"plugins": [LossPlugin()], "leak": g}):
        r = mq.Repeater(2, 0.3, 0.5, coherence_time=9, **keywords)
        assert r.waiting_time().mean() == exact
        with pytest.raises(mq.MarkovqError, match="needs numbers"):
            r.link_quality()


def test_a_simulation_that_would_never_end():
    never = rule(allows=lambda self, state, run: False)
    with pytest.raises(mq.MarkovqError, match="no link is ever delivered"):
        mq.Repeater(2, 0.3, 0.5, cutoff=1, plugins=[never]).simulate(10, rng=0)


def test_a_sweep_never_merges_different_objects():
    grid = {"plugins": [[rule(chance=halved)], [rule(chance=lambda self, state, i, p: p / 4)]]}
    with pytest.raises(mq.MarkovqError, match="would both stand in the table as"):
        mq.sweep(grid, segments=1, p=0.5)


def test_a_method_that_would_be_ignored_for_its_parameters_brings_a_warning():
    misnamed = rule(chance=halved, attempted=lambda self, state, segments: state)
    with pytest.warns(mq.MarkovqWarning, match=r"`attempted\(self, state, failed\)`"):
        mq.Repeater(2, 0.5, plugins=[misnamed])


def test_a_helper_may_have_the_name_of_a_newer_method():
    helped = rule(rescaled=lambda self, p: p / 2, chance=lambda self, state, i, p: self.rescaled(p))
    assert mean(helped) == pytest.approx(mean(rule(chance=halved)))


@pytest.mark.parametrize("more", [{}, {"join": same_join}])
def test_rounds_that_the_rules_own_steps_would_leave_out_are_refused(more):
    def rounds(self, left, right, height):
        return [mq.Join(0.5)]

    with pytest.raises(mq.PluginError, match="a rule of its own"):
        mean(rule(distillation_rounds=rounds, swap_chance=lambda self, run, a: a, **more))


class Noisy:
    def __init__(self, **fields):
        self.fields = fields

    @mq.hookimpl
    def markovq_noise(self, model):
        return replace(model.noise, **self.fields)


def test_a_plugins_noise_adds_to_the_bundled_options():
    plugin = Noisy(swap_values=[F(9, 10), 0.8], dephasing_rates=0.01)
    found = mq.Repeater(3, 0.3, werner=0.95, plugins=[plugin]).link_quality()
    same = mq.Repeater(3, 0.3, werner=0.95, swap_werner=[0.9, 0.8], dephasing_time=100)
    assert vars(found) == pytest.approx(vars(same.link_quality()))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"swap_values": 1.9}, "from 0 to 1"),
        ({"fresh_values": (0.9, 0.9, 0.9)}, "a list of 2"),
        ({"depolarising_rates": -0.1}, "0 or more"),
        ({"dephasing_rates": (0, float("nan"), 0)}, "item 1"),
    ],
)
def test_impossible_noise_is_refused(fields, message):
    with pytest.raises(mq.PluginError, match=f"'Noisy' failed in markovq_noise.*{message}"):
        mq.Repeater(2, 0.5, plugins=[Noisy(**fields)])
