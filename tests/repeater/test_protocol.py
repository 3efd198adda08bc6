"""Outsiders' rules and schemes get every kind of answer, and their faults are named."""

import math
from dataclasses import replace
from fractions import Fraction as F

import pytest
import sympy

import markovq as mq
from tests.plain_repeater import PlainRepeater, agrees
from tests.repeater.outsiders import Distil, FailingFibre, Loss, Rightmost


def mean(*arguments, **keywords):
    return mq.Repeater(*arguments, **keywords).waiting_time().mean()


def test_certain_loss_is_a_cutoff_of_zero():
    assert mean(3, F(1, 3), F(1, 2), plugins=[Loss(1)]) == mean(3, F(1, 3), F(1, 2), cutoff=0)


def test_loss_combines_with_the_bundled_rules():
    keywords = {"scheme": "dynamic", "cutoff": 2, "cutoff_rule": "all", "cc": True, "memories": 2}
    times, _ = PlainRepeater(3, 0.4, 0.7, loss=0.2, **keywords).sample(4000)
    assert agrees(times, mean(3, 0.4, 0.7, plugins=[Loss(0.2)], **keywords))


def test_a_rule_with_a_symbol_gives_a_formula():
    loss = sympy.Symbol("loss")
    formula = mean(2, F(1, 3), plugins=[Loss(loss)])
    assert formula.subs(loss, F(1, 5)) == mean(2, F(1, 3), plugins=[Loss(F(1, 5))])


def test_a_failing_fibre_by_hand():
    p, fail, recover = F(1, 2), F(1, 4), F(1, 3)
    expected = (1 + (1 - p) * fail / recover) / p
    assert mean(1, p, plugins=[FailingFibre(1, fail, recover)]) == expected


def test_each_lambda_of_a_loop_keeps_its_own_segment():
    states = mq.Repeater(2, 0.5, plugins=[FailingFibre(2, 0.1, 0.5)]).chain().states
    assert {"00 down=0", "00 down=1"} <= set(states)


def test_distillation_by_hand():
    # A segment's two slots fill in the time of two segments, and success is like a swap's.
    assert mean(1, F(1, 3), plugins=[Distil(F(3, 4))]) == mean(2, F(1, 3), F(3, 4))


def test_a_mirrored_scheme_mirrors_the_model():
    p, a = [F(1, 2), F(1, 3), F(1, 4), F(1, 5)], [F(1, 2), F(2, 3), F(3, 4)]
    assert mean(4, p, a, Rightmost()) == mean(4, p[::-1], a[::-1], "dynamic")
    assert mean(4, p, a, "rightmost", plugins=[Rightmost()]) != mean(4, p, a, "dynamic")


def test_rules_run_in_their_declared_order():
    class Halve(mq.Rule):
        order = 1

        def chance(self, state, segment, p):
            return p / 2

    class Square(mq.Rule):
        def chance(self, state, segment, p):
            return p * p

    for plugins in ([Halve(), Square()], [Square(), Halve()]):
        assert mean(1, F(1, 2), plugins=plugins) == 8


class Weaker(mq.Rule):
    uniform = True

    def swap_chance(self, run, a):
        return a / 2

    def join(self, fork, join):
        return replace(join, a=join.a / 2)


def test_a_rule_that_says_how_it_joins_gets_the_tree_engine():
    assert mean(1024, 0.1, 0.8, plugins=[Weaker()]) == mean(1024, 0.1, 0.4)


def test_a_shortcut_never_ignores_a_rule():
    class LossyToo(Weaker):
        def end(self, state):
            return Loss(0.5).end(state)

    r = mq.Repeater(3, 0.5, 0.8, plugins=[LossyToo()])
    assert r.waiting_time().mean() == pytest.approx(mean(3, 0.5, 0.4, plugins=[Loss(0.5)]))
    with pytest.raises(mq.MarkovqError, match="LossyToo"):
        r.waiting_time(method="tree")


def test_a_rule_that_depends_on_the_place_is_asked_at_every_fork():
    class BadNode(mq.Rule):
        def swap_chance(self, run, a):
            return a / 2 if run[0].right == 3 else a

        def join(self, fork, join):
            return replace(join, a=join.a / 2) if fork.node == 3 else join

    assert mean(4, F(1, 2), 1, plugins=[BadNode()], cc=True) == mean(
        4, F(1, 2), [1, 1, F(1, 2)], cc=True
    )


def rule(**methods):
    return type("Broken", (mq.Rule,), methods)()


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (rule(chance=lambda _, s, i, p: 1 / 0), r"in chance\(state 00, 0, 0.5\): ZeroDivision"),
        (rule(chance=lambda _, s, i, p: 1.5), "1.5, not a probability"),
        (rule(swapped=lambda _, s, run, ok: None), "returned None, not a State"),
        (rule(end=lambda _, s: s), "yield Draw.surely"),
        (rule(end=lambda _, s: [mq.Draw((0.5, None), (0.4, None))]), "sum to 0.9"),
        (rule(end=lambda _, s: [mq.Draw.surely(lambda s: 3)]), "its change"),
        (rule(generated=lambda _, s: s.set("x", 1)), "no rule declares 'x'"),
        (rule(data={"x": 0}, generated=lambda _, s: s.set("x", [1])), "not hashable"),
        (rule(data={"x": []}, generated=lambda _, s: s), "not hashable"),
        (rule(act=lambda _, s: mq.Draw((1, None))), "for ever"),
        (rule(ends=lambda _, s: []), "Did you mean 'end'"),
        (rule(chance=0.1), "sets `chance`"),
        (rule(label=lambda _, s: 3), "not a str"),
    ],
)
def test_a_broken_rule_is_named(broken, message):
    with pytest.raises(mq.PluginError, match=message) as raised:
        list(mq.Repeater(2, 0.5, 0.5, plugins=[broken]).chain().states)
    assert "'Broken'" in str(raised.value)


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        (lambda _, s: s.adjacent(), "not a Move"),
        (lambda _, s: [mq.Move.swap(b, a) for a, b in s.adjacent()], "adjacent links"),
        (lambda _, s: [mq.Move.swap(mq.Link(0, 1), mq.Link(1, 2))], "the state has no Link"),
    ],
)
def test_a_broken_scheme_is_named(moves, message):
    scheme = type("Broken", (mq.Scheme,), {"name": "broken", "moves": moves})()
    with pytest.raises(mq.PluginError, match=f"'Broken'.*{message}"):
        mq.Repeater(2, 0.5, 0.5, scheme).chain()


def test_states_without_end_are_traced_to_their_rule():
    counter = rule(data={"steps": 0}, generated=lambda _, s: s.set("steps", s.get("steps") + 1))
    with mq.limits(states=2000), pytest.raises(mq.TooLargeError, match="'steps' of Broken"):
        mq.Repeater(2, 0.5, plugins=[counter]).waiting_time()


class Patient(mq.Scheme):
    """Swaps only links that have been stored for a step."""

    name = "patient"

    def moves(self, state):
        return [mq.Move.swap(*pair) for pair in state.adjacent() if all(x.age for x in pair)]


def test_whoever_reads_ages_must_ask_for_them():
    scheme = Patient()
    with pytest.raises(mq.PluginError, match=r"Patient .* reads `age` in `moves`.*max_age"):
        mq.Repeater(2, 1, 0.5, scheme)
    scheme.max_age = 1
    r = mq.Repeater(2, 1, 0.5, scheme, coherence_time=8)
    assert r.waiting_time().mean() == pytest.approx(2 / 0.5)
    assert r.link_quality().werner == pytest.approx(math.exp(-4 / 8))
