"""An outsider's operation on two links, from its checks to the engine and the sampler."""

import math
import pickle
from fractions import Fraction

import pytest

import markovq as mq


@mq.Operation
def compare_z(a, b):
    x, y = a.x * b.x + a.y * b.y, a.x * b.y + a.y * b.x
    return (1 + a.z * b.z) / 2, x / 2, y / 2, (a.z + b.z) / 2


class CheckedSegments(mq.Rule):
    def distillation_rounds(self, left, right, height):
        return [mq.Join(0.9, pause=2, operation=compare_z)] if height == 0 else []


class PhaseErrors(mq.Rule):
    """One swap in ten flips the phase."""

    def swap_operation(self, fork, operation):
        return mq.Operation(lambda a, b: (1, 0.8 * a.x * b.x, 0.8 * a.y * b.y, a.z * b.z))


def test_an_operation_keeps_fractions():
    link = mq.Correlations(*[Fraction(4, 5)] * 3)
    chance, better = pickle.loads(pickle.dumps(compare_z))(link, link)
    assert (chance, better.z) == (Fraction(41, 50), Fraction(40, 41))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a, b: (1, a.x**2, a.y * b.y, a.z * b.z), "not linear"),
        (lambda a, b: (1, 0, 0, (a.z + b.z) / (3 + a.z * b.z)), "do not divide"),
        (lambda a, b: (1 + a.z * b.z, 0, 0, 0), "has the chance 1.18"),
        (lambda a, b: (0.5, a.x * b.x, a.y * b.y, a.z * b.z), "no link"),
        (lambda a, b: (1, a.x * b.x), "four numbers"),
        (lambda a, b: (1, math.nan, 0, 0), "four numbers"),
        (lambda a, b: (1, a.w, 0, 0), "four numbers"),
        ("dejmps", "four numbers"),
    ],
)
def test_what_is_no_operation_is_refused(function, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Operation(function)


def test_a_rule_gives_rounds_to_the_engine_and_the_sampler():
    repeater = mq.Repeater(1, 0.5, werner=0.8, plugins=[CheckedSegments()])
    mean, link = mq.mean_delivery(repeater)
    chance = 0.9 * 0.82
    assert (mean, *link) == pytest.approx(((8 / 3 + 2) / chance - 2, 32 / 41, 32 / 41, 40 / 41))
    longer = repeater.replace(segments=3, a=0.8, dephasing_time=40, coherence_time=90)
    found, (mean, link) = longer.estimate(40_000, rng=2), mq.mean_delivery(longer)
    assert (found.mean, found.fidelity) == pytest.approx((mean, link.fidelity), rel=0.02)


def test_a_rule_changes_the_swap():
    _, link = mq.mean_delivery(mq.Repeater(3, 0.5, plugins=[PhaseErrors()]))
    assert link == pytest.approx((0.64, 0.64, 1))


def test_distill_takes_an_operation_and_gives_it_a_chain():
    repeater = mq.Repeater(1, 0.5, werner=0.8, distill=2, distill_rule=compare_z)
    assert repeater.chain().absorption_time().mean() == pytest.approx(
        repeater.waiting_time().mean()
    )
    assert repeater.link_quality().error_z == pytest.approx(1 / 6562)


@pytest.mark.parametrize("options", [{}, {"distill": 1}, {"scheme": "dynamic"}, {"cutoff": 2}])
def test_no_step_leaves_out_an_operation(options):
    repeater = mq.Repeater(3, 0.5, werner=0.8, plugins=[CheckedSegments()], **options)
    questions = [repeater.chain, repeater.lumped_chain]
    if "scheme" in options or "cutoff" in options:
        questions += repeater.waiting_time, repeater.link_quality, lambda: repeater.simulate(5)
    for question in questions:
        with pytest.raises(mq.MarkovqError, match="CheckedSegments"):
            question()


def test_an_operation_that_never_succeeds_is_refused():
    odd = mq.Operation(lambda a, b: ((1 - a.z * b.z) / 2, 0, 0, 0))
    repeater = mq.Repeater(1, 0.5, distill=1, distill_rule=odd)
    for question in repeater.waiting_time, repeater.link_quality, lambda: repeater.simulate(5):
        with pytest.raises(mq.MarkovqError, match="never succeeds"):
            question()


def test_a_wrong_answer_of_a_hook_names_the_cure():
    class Bare(mq.Rule):
        def distillation_rounds(self, left, right, height):
            return [mq.Join(1, operation=lambda a, b: (1, 0, 0, 0))]

    with pytest.raises(mq.PluginError, match=r"wrap the function in mq\.Operation"):
        mq.Repeater(2, 0.5, plugins=[Bare()]).waiting_time()
