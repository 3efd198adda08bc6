"""What a rule can learn: failed attempts, and the model."""

from fractions import Fraction

import pytest

import markovq as mq
from tests.repeater.outsiders import DeadTime, Distil, SlowSwap

HALF = Fraction(1, 2)


def mean(*arguments, **keywords):
    return mq.Repeater(*arguments, **keywords).waiting_time().mean()


def test_a_dead_time_follows_each_failed_attempt():
    p = Fraction(1, 5)
    assert mean(1, p, plugins=[DeadTime(3)]) == 1 / p + 3 * (1 - p) / p


def test_a_pause_is_no_failed_attempt():
    assert mean(4, 1, HALF, cc=True, plugins=[DeadTime(5)]) == mean(4, 1, HALF, cc=True)


def test_each_slot_fails_on_its_own():
    heard = set()

    class Listener(mq.Rule):
        def attempted(self, state, failed):
            heard.add((len(state.links), failed))
            return state

    mq.Repeater(1, HALF, memories=2, plugins=[Listener()]).chain()
    assert heard == {(0, (0, 0)), (1, (0,)), (2, ())}


def test_simulation_hears_of_failed_attempts():
    r = mq.Repeater(2, 0.3, 0.8, cc=True, plugins=[DeadTime(2)])
    low, high = r.estimate(2000, rng=1).interval("mean", 0.999)
    assert low < r.waiting_time().mean() < high


def test_one_rule_is_handed_the_model_of_each_repeater():
    class WeakEnds(mq.Rule):
        def chance(self, state, segment, p, model):
            return p / 2 if segment in (0, model.segments - 1) else p

    rule = WeakEnds()
    for n in (3, 4):
        weak = [HALF / 2, *[HALF] * (n - 2), HALF / 2]
        assert mean(n, HALF, HALF, plugins=[rule]) == mean(n, weak, HALF)
    assert mq.testing.check_plugin(rule, segments=2).passed


def test_an_age_that_is_no_links_may_be_read():
    class Worn(mq.Rule):
        def __init__(self, age):
            self.age = age

        def chance(self, state, segment, p):
            return p / self.age

    assert mean(2, HALF, plugins=[Worn(2)]) == mean(2, HALF / 2)


def test_a_links_age_read_late_and_unasked_is_refused():
    class Late(mq.Rule):
        def chance(self, state, segment, p):
            return p / (1 + sum(link.age for link in state.links))

    with pytest.raises(mq.PluginError, match=r"Late.*reads `age` in `chance`.*max_age"):
        mean(2, HALF, plugins=[Late()])


def test_the_kit_skips_combinations_that_cannot_deliver():
    report = mq.testing.check_plugin(SlowSwap(2), segments=3)
    assert any("cutoff=2" in model and "not absorb" in why for model, why in report.skipped.items())


@pytest.mark.filterwarnings("ignore:.*compares whole links")
def test_the_kit_does_not_blame_max_age_for_a_comparison_of_links():
    class InTurn(mq.Rule):
        def chance(self, state, segment, p):
            return p if segment == 0 or mq.Link(0, 1) in state.links else 0

    with pytest.raises(mq.PluginError, match=r"\(link.left, link.right\)") as caught:
        mq.testing.check_plugin(InTurn(), segments=2)
    assert "max_age" not in str(caught.value)


def test_the_released_tutorials_distillation_gives_the_released_means():
    plugins = [Distil(Fraction(4, 5))]
    assert mean(1, HALF, plugins=plugins) == Fraction(10, 3)
    assert mean(2, HALF, HALF, plugins=plugins) == Fraction(1580, 179)
    combined = mean(2, HALF, HALF, cc=True, cutoff=2, plugins=plugins)
    assert combined == Fraction(10146493377739, 731722111114)


def test_a_very_deep_tree_has_a_repr():
    tree = 0
    for segment in range(1, 3000):
        tree = tree, segment
    assert repr(mq.Repeater(3000, 0.5, scheme=tree)).startswith("Repeater(segments=3000")


def test_times_in_seconds():
    r = mq.Repeater.from_fiber(2, 100, 0.5, coherence_seconds=0.1, dephasing_seconds=[1, 2, 4])
    steps = r.replace(
        coherence_seconds=None,
        dephasing_seconds=None,
        coherence_time=400,
        dephasing_time=[4000, 8000, 16_000],
    )
    assert vars(r.link_quality()) == pytest.approx(vars(steps.link_quality()))
    with pytest.raises(mq.MarkovqError, match="needs a fibre"):
        mq.Repeater(2, 0.1, coherence_seconds=1)
    with pytest.raises(mq.MarkovqError, match="Give one of the two"):
        r.replace(coherence_time=5)
