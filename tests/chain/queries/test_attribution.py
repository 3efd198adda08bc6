"""Removal effects, and means from every start given an outcome."""

from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from markovq import Chain, MarkovqError, read
from tests.chain.strategies import as_floats, chains

PATHS = {"radio shop": (3, 7), "flyer radio shop": (1, 9), "flyer": (2, 18), "radio flyer": (4, 6)}
JOURNEYS = [
    [*path.split(), end]
    for path, counts in PATHS.items()
    for end, count in zip(["converted", "lost"], counts, strict=True)
    for _ in range(count)
]


def by_removing(chain, target, states):
    whole = chain.hitting_probability(target)
    return {s: 1 - chain.absorb_at(s).hitting_probability(target) / whole for s in states}


@settings(max_examples=30)
@given(chains(absorbing=False, durations=(0, 1)), st.data())
def test_effects_are_what_removing_each_state_loses(chain, data):
    target = data.draw(st.sampled_from(chain.states))
    assume(chain.hitting_probability(target))
    moving = [s for s in chain.states if s != target and s not in chain.absorbing_states]
    expected = by_removing(chain, target, moving)
    assert chain.removal_effects(target) == expected
    assert as_floats(chain).removal_effects(target) == pytest.approx(expected, rel=1e-12)


def test_a_path_table():
    chain = Chain.from_sequences(JOURNEYS, exact=True)
    effects = {"radio": F(11, 20), "shop": F(2, 5), "flyer": F(11, 15)}
    assert chain.removal_effects("converted") == effects
    assert chain.attribution("converted") == {s: x * F(60, 101) for s, x in effects.items()}
    padded = Chain.from_sequences([["(start)", *path] for path in JOURNEYS], exact=True)
    assert padded.attribution("converted") == chain.attribution("converted")


@pytest.mark.parametrize("order", [2, 3])
def test_a_name_is_removed_with_all_its_histories(order):
    chain = Chain.from_sequences(
        [*JOURNEYS, ["shop", "radio", "shop", "converted"]], exact=True, order=order
    )
    expected = by_removing(chain, "converted", ["radio", "shop", "flyer"])
    assert chain.removal_effects("converted") == expected


def test_formulas_and_tiny_effects():
    p = sympy.Symbol("p")
    edges = [("s", "a", p), ("s", "won", 1 - p), ("a", "won", 1)]
    assert Chain.from_edges(edges).removal_effects("won") == {"s": 1, "a": p}
    tiny = Chain.from_edges([("s", "a", 1e-30), ("s", "won", 1), ("a", "won", 1)])
    assert tiny.removal_effects("won")["a"] == pytest.approx(1e-30, rel=1e-14, abs=0)


def test_a_target_out_of_reach():
    with pytest.raises(MarkovqError, match="never reaches 'converted'"):
        Chain.from_sequences(JOURNEYS).removal_effects("converted", start="lost")


@settings(max_examples=20)
@given(chains(absorbing=False, durations=(0, 1, 2), rewards=["r"]), st.data())
def test_conditional_means_from_every_start_agree_with_one_at_a_time(chain, data):
    assume(chain.absorbing_states)
    end = data.draw(st.sampled_from(chain.absorbing_states))
    possible = [state for state in chain.states if chain.hitting_probability(end, state)]
    for name in "time", "r":
        expected = {state: chain.reward(name, state, end).mean() for state in possible}
        assert chain.mean_rewards(name, end) == expected
        assert as_floats(chain).mean_rewards(name, end) == pytest.approx(expected, rel=1e-12)


def test_conditional_means_weigh_the_histories_of_a_name():
    paths = [list("asw"), list("bstw"), list("bsl"), list("bsl")]
    chain = Chain.from_sequences(paths, exact=True, order=2)
    assert (
        chain.mean_absorption_times("w")["s"] == chain.absorption_time("s", "w").mean() == F(3, 2)
    )


@pytest.mark.parametrize("weight", [1, 10**12])
def test_one_factorisation_serves_every_name_at_a_higher_order(weight, tmp_path):
    rng = np.random.default_rng(1)
    paths = [[*rng.choice([*"abcde"], 4), rng.choice(["won", "lost"])] for _ in range(30)]
    rows = [f"{' > '.join(path)},1" for path in paths]
    rows.append(f"{'a > b > ' * 30}lost,{weight}")
    (tmp_path / "p.csv").write_text("\n".join(["path,count", *rows]))
    floats, exact = (
        read(tmp_path / "p.csv", exact, order=2).removal_effects("won") for exact in (False, True)
    )
    assert floats == pytest.approx({name: float(p) for name, p in exact.items()}, rel=1e-11, abs=0)
