"""Other people's files give their known answers.

The models are from the Quantitative Verification Benchmark Set, solved exactly by Storm, and from
the test suites of Storm and PRISM. The two largest are checked by the benchmark.
"""

import json
from fractions import Fraction as F

import pytest
import sympy

import markovq as mq

QVBS = [
    *("brp-16-2.drn", "crowds-3-5.drn", "crowds-5-10.drn.xz", "leader_sync-4-4.drn"),
    *("herman-7.drn", "herman-11.drn.xz", "nand-20-1.drn.xz", "egl-5-2.drn.xz"),
    *("haddad-monmege-20.drn", "haddad-monmege-100.drn"),
]
DICE = [
    *(f"prism/head-2026-07/dice.{end}" for end in ("tra", "exact.tra", "pexp", "pm.rows.tra")),
    *("prism/v4.7/dice.tra", "prism/v4.9/dice.tra", "storm/die.tra"),
]


def expected(folder, name):
    cases = json.loads((folder / "qvbs" / "expected.json").read_text())["cases"]
    return next(case for case in cases if name in case["files"])


def worst(means, chain):
    """With several initial states, the published figure is the greatest."""
    return max(means[state] for state in chain.start)


@pytest.mark.parametrize("name", QVBS)
def test_benchmark_models_in_floats(outside_chains, name):
    case, chain = expected(outside_chains, name), mq.read(outside_chains / "qvbs" / name)
    assert (len(chain), len(chain.start)) == (case["states"], case["initial_states"])
    assert len(chain.edges) + len(chain.absorbing_states) == case["transitions"]
    assert chain.hitting_probability("target") == pytest.approx(case["p_target"], rel=1e-12)
    steps = worst(chain.mean_absorption_times(), chain)
    assert steps == pytest.approx(case["mean_steps"], rel=1e-12)
    assert len(chain.lump(keep=["target"])) == case["lumped_states"]
    if "reward" in case:
        reward = worst(chain.mean_rewards(case["reward"]), chain)
        assert reward == pytest.approx(case["mean_reward"], rel=1e-12)


@pytest.mark.parametrize("name", [n.replace(".drn", ".exact.drn") for n in QVBS if n.endswith("n")])
def test_benchmark_models_in_fractions(outside_chains, name):
    case, chain = (
        expected(outside_chains, name),
        mq.read(outside_chains / "qvbs" / name, exact=True),
    )
    assert chain.hitting_probability("target") == F(case["exact_p_target"])
    assert worst(chain.mean_absorption_times(), chain) == F(case["exact_mean_steps"])


@pytest.mark.parametrize("name", DICE)
def test_dice(outside_chains, name):
    chain = mq.read(outside_chains / name, exact=True)
    assert (len(chain), chain.absorption_time().mean()) == (13, F(11, 3))
    assert list(chain.absorption_probabilities().values()) == [F(1, 6)] * 6
    if "rows" not in name:
        assert chain.reward("reward" if "4.7" in name else "coin_flips").mean() == F(11, 3)
        assert chain.hitting_probability("one" if "storm" in name else "six") == F(1, 6)


@pytest.mark.parametrize("name", ["lec3.tra", "lec3.pexp"])
def test_a_cycle_that_never_absorbs(outside_chains, name):
    chain = mq.read(outside_chains / "prism/head-2026-07" / name, exact=True)
    assert chain.absorption_probabilities() == {3: F(2, 3), 4: F(1, 6)}
    assert (chain.closed_classes(), chain.absorption_time().mean()) == ([{2, 5}], float("inf"))


@pytest.mark.parametrize("name", ["dtmc-deadlocks.tra", "dtmc-deadlocks-fixed.tra"])
def test_deadlocks_absorb(outside_chains, name):
    chain = mq.read(outside_chains / "prism/head-2026-07" / name, exact=True)
    assert chain.absorption_probabilities() == {2: F(1, 2), 3: 0, 5: F(1, 2)}
    assert chain.absorption_time().mean() == F(19, 6)


def test_storms_test_files(outside_chains):
    crowds = mq.read(outside_chains / "storm/crowds5_5.tra")
    assert len(crowds) == 8607
    assert crowds.hitting_probability("observe0Greater1") == pytest.approx(0.3328797, abs=5e-8)
    assert crowds.hitting_probability("observeIGreater1") == pytest.approx(0.1522195, abs=5e-8)
    leader = mq.read(outside_chains / "storm/leader4_8.tra").absorb_at("elected")
    assert len(leader) == 12400
    assert leader.absorption_time().mean() == pytest.approx(5.2244898, abs=5e-8)
    assert leader.reward("pick").mean() == pytest.approx(1.0448980, abs=5e-8)
    assert len(mq.read(outside_chains / "storm/brp-16-2.drn.gz")) == 677


def test_a_parametric_repeater(outside_chains):
    p, a = sympy.symbols("p a")
    mean = mq.read(outside_chains / "storm/parametric.drn").absorption_time().mean()
    assert sympy.cancel(mean - (3 - 2 * p) / (a * p * (2 - p))) == 0
