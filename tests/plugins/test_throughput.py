from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from tests.cli.running import json_of, output_of
from tests.plain_repeater import PlainRepeater
from tests.repeater.outsiders import Distil, FailingFibre, Loss

FIELDS = ("rate", "werner", "fidelity", "secret_key_rate", "error_x", "error_z")
NOISE = {"werner": 0.995, "swap_werner": 0.999, "coherence_time": 300, "dephasing_time": 200}

# From the full chain of an independent model of the same rules, good to 1e-10.
REFERENCE = [
    ({"segments": 2, "p": 0.1, "a": 0.5, "memories": 2}, 0.0758251297957),
    ({"segments": 2, "p": 0.3, "a": 0.8, "memories": 5, "cutoff": 2}, 1.0031672052),
    ({"segments": 4, "p": 0.1, "a": 0.5, "memories": 2}, 0.0290608312039),
    (
        {"segments": 3, "p": [0.2, 0.4, 0.1], "a": [0.9, 0.6], "memories": 3, "scheme": "dynamic"},
        0.168783295183,
    ),
    (
        {"segments": 3, "p": 0.3, "a": 0.6, "memories": 2, "scheme": "dynamic", "cutoff": 2},
        0.127641141627,
    ),
]


def holds(simulated, exact):
    """Whether each value lies within twice the 95% interval."""
    return all(
        abs(getattr(simulated, name) - getattr(exact, name)) <= high - low + 1e-12
        for name, (low, high) in simulated.intervals.items()
    )


@pytest.mark.parametrize(("keywords", "rate"), REFERENCE)
def test_reference_rates(keywords, rate):
    found = mq.Repeater(**keywords).throughput()
    assert (found.rate, found.method) == (pytest.approx(rate, rel=1e-9), "chain")
    assert (found.fidelity, found.secret_key_rate, found.intervals) == (1, found.rate, {})


@st.composite
def forgetful_repeaters(draw):
    segments = draw(st.integers(1, 3))
    chances = st.sampled_from([1e-6, 0.2, 0.7, 1])
    return mq.Repeater(
        segments,
        draw(st.lists(chances, min_size=segments, max_size=segments)),
        draw(st.sampled_from([0.5, 1])),
        draw(st.sampled_from(["doubling", "dynamic", "asap"])),
        cutoff=draw(st.sampled_from([None, 0, 2])),
        cutoff_rule=draw(st.sampled_from(["link", "all"])),
        cc=draw(st.booleans()),
        deadline=draw(st.sampled_from([None, 1, 3])),
        plugins=draw(st.sampled_from([[], [Loss(0.1)]])),
        **NOISE,
    )


@settings(max_examples=20)
@given(forgetful_repeaters())
def test_it_is_one_over_the_mean_where_a_delivery_leaves_nothing_behind(r):
    rate, link = 1 / r.waiting_time().mean(), mq.mean_delivery(r)[1]
    by_chain, found = r._solvers().ask("long run", lambda x: x.long_run(True)), r.throughput()
    assert (by_chain[0], *by_chain[1]) == pytest.approx((rate, *link), rel=1e-9)
    assert (found.rate, found.werner, found.method) == (rate, link.werner, "waiting time")


def test_a_tree_of_any_size_needs_no_chain_also_with_distillation():
    r = mq.Repeater(64, 0.1, 0.9, distill=1, **NOISE)
    assert r.throughput().fidelity == r.link_quality().fidelity


@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 1, "memories": 3},
        {"segments": 3, "memories": 2, "cc": True},
        {"segments": 3, "memories": 2, "scheme": "dynamic", "p": [0.6, 0.2, 0.4]},
        {"segments": 2, "memories": 3, "deadline": 2, "p": 0.2},
        {"segments": 4, "scheme": "asap", "reuse": True, "cutoff": 2},
        {"segments": 2, "memories": 2, "plugins": [Loss(0.1)], "deadline": 3},
        {"segments": 2, "plugins": [FailingFibre(2, 0.02, 0.2)], "p": 0.7},
    ],
)
def test_the_simulation_agrees_with_the_chain(keywords):
    r = mq.Repeater(**{"p": 0.4, "a": 0.7} | NOISE | keywords)
    exact, simulated = (
        r.throughput(),
        r.throughput(precision=0.05 if "plugins" in keywords else 0.01),
    )
    assert (exact.method, simulated.method) == ("chain", "simulation")
    assert set(simulated.intervals) == set(FIELDS) and holds(simulated, exact)


def test_it_agrees_with_a_model_that_takes_every_step():
    keywords = {"segments": 3, "p": 0.3, "a": 0.7, "scheme": "dynamic", "memories": 2}
    plain, delivered = PlainRepeater(coherence_time=20, **keywords), []
    plain.links, plain.pauses = [], [0] * 3
    for _ in range(20_000):
        plain.generate()
        while run := plain.pick():
            plain.swap(run)
            delivered += [x.werner for x in plain.links if x.right - x.left == 3]
            plain.links = [x for x in plain.links if x.right - x.left < 3]
        plain.expire()
    found = mq.Repeater(coherence_time=20, **keywords).throughput()
    assert len(delivered) / 20_000 == pytest.approx(found.rate, rel=0.04)
    assert np.mean(delivered) == pytest.approx(found.werner, rel=0.02)


def test_beyond_the_limits_it_is_simulated():
    for r in (mq.Repeater(3, 0.3, 0.6, memories=2), mq.Repeater(4, 0.5, 0.9, "asap", cutoff=2)):
        with mq.limits(states=12):
            simulated = r.replace().throughput()
        low, high = simulated.intervals["rate"]
        assert high - low <= 0.02 * simulated.rate and holds(simulated, r.throughput())


def test_fractions_and_symbols_stay():
    p = sympy.Symbol("p")
    formula = mq.Repeater(2, p, 1, memories=2).throughput()
    exact = mq.Repeater(2, F(1, 10), 1, memories=2, coherence_time=9).throughput().rate
    assert formula.rate.subs(p, sympy.Rational(1, 10)) == exact and formula.werner is None
    assert type(exact) is F and exact == pytest.approx(2 * REFERENCE[0][1], rel=1e-10)


def test_a_rule_with_an_unknown_effect_on_quality_still_has_a_rate():
    r = mq.Repeater(2, 0.4, 0.7, plugins=[Distil(0.8)], coherence_time=50)
    with pytest.warns(mq.MarkovqWarning, match="Leaving out the quality"):
        exact, simulated = r.throughput(), r.throughput(precision=0.05)
    assert exact.werner is None and holds(simulated, exact)


def test_a_repeater_that_may_settle_in_several_ways_gives_the_mean_over_them():
    class Fate(mq.Rule):
        data = {"share": None}

        def chance(self, state, segment, p):
            return p * (state.get("share") or 0)

        def end(self, state):
            if state.get("share") is None:
                yield mq.Draw(*[(1 / 3, lambda s, x=x: s.set("share", x)) for x in (0, 0.5, 1)])

    assert mq.Repeater(1, 0.8, plugins=[Fate()]).throughput().rate == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("keywords", "options", "message"),
    [
        ({"scheme": "optimal"}, {}, "first wait"),
        ({"plugins": [FailingFibre(2, 0.5, 0)]}, {}, "delivers no link"),
        ({}, {"precision": 2}, "precision is 2"),
        ({}, {"rng": "x"}, "rng is"),
        ({"p": sympy.Symbol("p"), "memories": 2}, {"precision": 0.1}, "needs numbers"),
    ],
)
def test_refusals(keywords, options, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.Repeater(**{"segments": 2, "p": 0.3} | keywords).throughput(**options)


def test_the_flag():
    line = "solve -n 2 -p 0.1 -a 0.5 --memories 2 --throughput"
    assert json_of(line)["results"]["throughput"]["rate"] == pytest.approx(REFERENCE[0][1])
    assert "Interval" in output_of(f"{line} --precision 0.05")
