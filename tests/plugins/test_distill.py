"""Distillation against published figures, its own chain, and the sampler."""

import json
import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import markovq as mq
from tests.repeater.outsiders import Distil, Loss

TEXT = Path(__file__).with_name("distillation.json").read_text().replace('"inf"', "Infinity")
WAIT = {"cutoff_rule": "wait"}


@pytest.mark.parametrize("case", json.loads(TEXT)["cases"])
def test_reference(case):
    repeater = mq.Repeater(**case["repeater"])
    t = repeater.waiting_time()
    found = {"mean": t.mean(), **vars(repeater.link_quality())}
    expected = {name: case[name] for name in found.keys() & case.keys()}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert t.method == "tree engine"


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ((1, 0.3), {"distill": 2, "cc": True}),
        ((1, 0.3), {"distill": 3, "distill_rule": "dejmps"}),
        ((2, 0.3, 0.8), {"distill": [1, 1], "swap_werner": 0.9}),
        ((2, 1.0), {"distill": [1, 1], "cc": True}),
        ((2, 0.4, 0.8), {"distill": [0, 1], "cc": True, "cutoff": 1, "distill_cutoff": 2, **WAIT}),
        ((2, 0.5, 0.9), {"distill": [1, 0], "distill_cutoff": [0], "deadline": 4}),
        (
            (3, [0.3, 0.5, 0.6], [0.8, 0.6]),
            {"distill": {(0, 2): 1, (2, 3): 1}, "cc": True, "cutoff": [1, 2], **WAIT},
        ),
    ],
)
def test_the_chain_and_the_engine_agree(arguments, options):
    repeater = mq.Repeater(*arguments, werner=0.8, **options)
    t, expected = repeater.waiting_time(), repeater.chain().absorption_time()
    assert (t.mean(), t.std()) == pytest.approx((expected.mean(), expected.std()), rel=1e-10)
    assert t.pmf(range(60)) == pytest.approx(expected.pmf(range(60)), abs=1e-13)


def test_every_way_to_a_chain_sees_the_rounds():
    repeater = mq.Repeater(2, 0.3, 0.8, werner=0.9, distill=1)
    means = repeater.waiting_time(method="chain"), repeater.lumped_chain().absorption_time()
    assert [t.mean() for t in means] == pytest.approx([8.86112547289] * 2, rel=1e-10)
    assert repeater.waiting_time().tail() == pytest.approx(means[0].tail(), rel=1e-8)


def test_fractions_stay_exact():
    repeater = mq.Repeater(1, Fraction(1, 2), werner=0.8, distill=1)
    assert repeater.waiting_time().mean() == Fraction(8, 3) / Fraction(82, 100)


def test_perfect_links_never_fail():
    t = mq.Repeater(2, 0.25, distill=2).waiting_time()
    expected = mq.Repeater(8, 0.25).waiting_time()
    assert (t.mean(), *t.tail()) == pytest.approx((expected.mean(), *expected.tail()), rel=1e-10)
    assert mq.Repeater(1, 1.0, distill=1).waiting_time().support() == (1, 1)
    assert mq.Repeater(1, 1.0, distill=1, werner=0.5).waiting_time().support() == (1, math.inf)


def test_another_rule_acts_on_every_copy():
    # With all links lost after each step, both copies have to come at once.
    repeater = mq.Repeater(1, 0.5, werner=0.8, distill=1, plugins=[Loss(1)])
    assert repeater.waiting_time().mean() == pytest.approx(4 / 0.82)


@st.composite
def protocols(draw):
    n, cutoffs = draw(st.integers(1, 3)), st.none() | st.integers(2, 9)
    times = st.sampled_from([math.inf, 15.0, 200.0])
    return mq.Repeater(
        n,
        draw(st.lists(st.sampled_from([0.3, 0.6, 1.0]), min_size=n, max_size=n)),
        draw(st.sampled_from([0.7, 1.0])),
        werner=draw(st.sampled_from([0.85, 1.0])),
        swap_werner=draw(st.sampled_from([0.9, 1.0])),
        coherence_time=draw(times),
        dephasing_time=draw(st.lists(times, min_size=n + 1, max_size=n + 1)),
        distill=draw(st.lists(st.integers(0, 1), min_size=n, max_size=n).filter(any)),
        distill_rule=draw(st.sampled_from(["bbpssw", "dejmps"])),
        distill_cutoff=draw(cutoffs),
        cutoff=draw(cutoffs),
        cc=draw(st.booleans()),
        deadline=draw(st.none() | st.integers(12, 20)),
        **WAIT,
    )


@settings(max_examples=20)
@given(protocols())
def test_each_protocol_agrees_with_its_sampler(repeater):
    runs, t = 4000, repeater.waiting_time()
    assume(t.mean() < 2000)  # longer runs take minutes
    quality, found = repeater.link_quality(), repeater.estimate(runs, rng=1)
    assert found.mean == pytest.approx(t.mean(), abs=4.5 * t.std() / math.sqrt(runs) + 1e-9)
    low, high = found.interval("werner")
    assert found.werner == pytest.approx(quality.werner, abs=1.2 * (high - low) + 1e-9)


def test_the_cost_does_not_grow_with_the_wait():
    def scaled(steps):
        options = {"werner": 0.95, "dephasing_time": 90 * steps, "distill_rule": "dejmps"}
        mean, link = mq.mean_delivery(mq.Repeater(2, 1 / steps, 0.8, distill=[2, 1], **options))
        return mean / steps, *link

    assert scaled(1e11) == pytest.approx(scaled(1e40), rel=1e-9)


def test_the_three_forms_say_the_same():
    forms = 1, [1, 0], np.array([1, 0]), {(0, 1): 1, (1, 2): 1}, [[1, 2, 1], [0, 1, 1], [0, 2, 0]]
    repeaters = [mq.Repeater(2, 0.3, 0.8, werner=0.9, distill=form) for form in forms]
    assert len({pickle.loads(pickle.dumps(r)).waiting_time().mean() for r in repeaters}) == 1
    plain = mq.Repeater(2, 0.3, cutoff=3, cc=True)
    for off in 0, {}, []:
        assert plain.replace(distill=off).waiting_time().mean() == plain.waiting_time().mean()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distill": {(1, 3): 1}}, r"\(1, 3\), which is no link.*such as \(0, 4\), \(0, 2\)"),
        ({"distill": {(2, 9): 1}}, "no link of the swap tree"),
        ({"distill": {(1, 1): 1}}, "no link of the swap tree"),
        ({"distill": {1: 1}}, "left node, its right node and its rounds"),
        ({"distill": [[0, 1, 1], [0, 1, 2]]}, "each link once"),
        ({"distill": -1}, "0 or more"),
        ({"distill": [[0, 1, -1]]}, "0 or more"),
        ({"distill": "two"}, "a number of rounds"),
        ({"distill": 10**9}, "give a few"),
        ({"distill": [1, 1]}, r"list of 3.*\[1, 1, 0\]"),
        ({"distill": [2, 0, 1], "distill_cutoff": [5, 9]}, "list of 3: one per round"),
        ({"distill": {(0, 1): 1}, "distill_cutoff": [5]}, "Give one distill_cutoff"),
        ({"distill": 1, "distill_rule": "pump"}, "bbpssw, dejmps"),
        ({"distill": 1, "scheme": "asap"}, "'doubling'"),
        ({"distill": 1, "memories": 2}, "Leave out memories"),
        ({"distill": 1, "reuse": True, "cutoff": 3}, "leave out reuse"),
        ({"distill": 1, "cutoff": 3}, "cutoff_rule='wait'"),
        ({"distill": 1, "cutoff": 3, "cutoff_rule": "all"}, "cutoff_rule='wait'"),
    ],
)
def test_refusals_name_the_cure(options, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(4, 0.3, **options)


def test_a_chain_says_why_it_cannot_be_built():
    with pytest.raises(mq.MarkovqError, match=r"chain is infinite.*leave out coherence_time"):
        mq.Repeater(2, 0.3, distill=1, dephasing_time=50).chain()
    with pytest.raises(mq.TooLargeError, match="fewer rounds"):
        mq.Repeater(2, 0.3, distill=40).chain()


def test_a_sweep_over_rounds_and_rules():
    grid = {"distill": [0, 1], "distill_rule": ["bbpssw", "dejmps"]}
    rows = mq.sweep(grid, segments=2, p=0.3, a=0.8, werner=0.9, workers=1)
    assert sorted(row["mean"] for row in rows)[2:] == pytest.approx([8.86112547289] * 2)


def test_a_plugin_that_adds_slots_itself_still_runs():
    repeater = mq.Repeater(1, Fraction(1, 2), plugins=[Distil(Fraction(4, 5))])
    assert repeater.waiting_time().mean() == Fraction(10, 3)
    with pytest.raises(mq.MarkovqError, match="quality"):
        repeater.link_quality()


def test_failed_attempts_are_not_counted_while_single_copies_pause():
    class Watcher(mq.Rule):
        def attempted(self, state, failed):
            return state

    r = mq.Repeater(2, 0.5, 0.5, distill={(0, 2): 1})
    watched = r.replace(plugins=[Watcher()])
    assert watched.waiting_time().mean() == pytest.approx(r.waiting_time().mean())
    with pytest.raises(mq.MarkovqError, match="pauses single copies"):
        watched.replace(cc=True).waiting_time()
