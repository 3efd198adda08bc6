"""Pumping, against an independent model and against cases that can be done by hand."""

import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import markovq as mq
from tests.plain_repeater import agrees
from tests.repeater.methods.explicit.test_bell_chain import assert_simulated
from tests.repeater.outsiders import Loss

CASES = json.loads(Path(__file__).with_name("pumping.json").read_text())["cases"]


@pytest.mark.parametrize("case", CASES)
def test_reference(case):
    r = mq.Repeater(**case["repeater"])
    quality = r.link_quality()
    found = r.waiting_time().mean(), quality.werner, quality.secret_key_rate
    right = case["mean"], case["werner"], case.get("secret_key_rate", 0)
    assert found == pytest.approx(right, rel=1e-9)


@pytest.mark.parametrize("case", [CASES[0], CASES[3], CASES[5]])
def test_simulation(case):
    assert_simulated(mq.Repeater(**case["repeater"]), 300)


def test_without_decay_there_are_fractions_and_formulas():
    chance, p = (1 + Fraction(9, 10) ** 2) / 2, sympy.Symbol("p")
    r = mq.Repeater(1, Fraction(1, 5), pump=1, werner=0.9)
    assert r.waiting_time().mean() == 2 * 5 / chance == 1 / r.throughput().rate
    assert r.link_quality().werner == pytest.approx((1.8 + 4 * 0.81) / 6 / chance)
    assert sympy.simplify(r.replace(p=p).waiting_time().mean() * p) == 2 / chance
    with pytest.raises(mq.MarkovqError, match="Decay has no fractions"):
        r.replace(coherence_time=50).waiting_time()


def test_rare_links_keep_their_digits():
    r = mq.Repeater(1, 1e-15, pump=1, werner=0.9)
    assert r.waiting_time().mean() == pytest.approx(2e15 / 0.905, rel=1e-12)


def test_the_stored_link_is_the_first_of_an_operation():
    keep_first = mq.Operation(lambda a, b: (1, a.x, a.y, a.z))
    r = mq.Repeater(1, 1.0, pump=2, distill_rule=keep_first, coherence_time=20)
    assert r.link_quality().werner == pytest.approx(np.exp(-0.2))


def plain_wait(rng, p, steps, cutoff):
    """One segment with perfect links, pumped once. An attempt goes with the link beside it."""
    time, age, left = 0, None, steps
    while True:
        time, left = time + 1, left - 1
        if not left:
            left = steps
            if rng.random() < p:
                if age is not None:
                    return time
                age = 0
        if age is not None:
            age, left = (None, steps) if age >= cutoff else (age + 1, left)


def test_an_attempt_is_dropped_beneath_a_link_that_is_discarded():
    rng, r = random.Random(0), mq.Repeater(1, 0.6, pump=1, attempt_time=5, cutoff=6)
    times = np.array([plain_wait(rng, 0.6, 5, 6) for _ in range(20_000)])
    assert agrees(times, r.waiting_time().mean())


@pytest.mark.parametrize(
    "keywords",
    [{"distill": 1}, {"memories": 2}, {"cutoff_rule": "wait"}, {"scheme": "optimal"}],
)
def test_what_is_not_defined_is_refused(keywords):
    with pytest.raises(mq.MarkovqError, match="pump is not defined with"):
        mq.Repeater(2, 0.5, pump=1, **keywords)


def test_a_sweep_and_a_search():
    table = mq.sweep({"pump": [0, 1]}, segments=1, p=0.5, werner=0.9, workers=1)
    assert [row["mean"] for row in table] == pytest.approx([2, 4 / 0.905])
    r = mq.Repeater(1, 0.4, pump=1, werner=0.8, coherence_time=200)  # new links have 0.85
    assert r.best_cutoff(min_fidelity=0.87).fidelity >= 0.87


def test_an_outsiders_option_of_this_name_wins():
    class Own:
        @mq.hookimpl
        def markovq_options(self):
            return [mq.Option("pump", "The chance of loss.", 0)]

        @mq.hookimpl
        def markovq_rules(self, model):
            return [Loss(model.options["pump"])]

    assert mq.Repeater(2, 0.5, pump=0.5, plugins=[Own()]).waiting_time().mean() == pytest.approx(
        3.2
    )
