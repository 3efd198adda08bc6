"""Rewards that grow during an exponential wait."""

import math
import pickle
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given

import markovq as mq
from markovq import Chain
from tests.chain.strategies import edge_lists


def continuous(edges, accruing=("cost",), start=None):
    return Chain.from_edges(edges, start, holding="exponential", accruing=accruing)


def pump(number=float):
    """It fails at once with the chance 1/4; else it is worn first, for costs of mean 6 in all."""
    worn = {"cost": 2, "fee": 1}
    edges = [
        *[("up", "worn", F(3, 4), 5, {}), ("up", "down", F(1, 4), 5, {})],
        *[("worn", "idle", F(2, 3), 1, worn), ("worn", "down", F(1, 3), 1, worn)],
        ("idle", "worn", F(1), 7, {}),
    ]
    return continuous([(u, v, number(p), *rest) for u, v, p, *rest in edges])


@pytest.mark.parametrize("number", [float, F])
def test_the_law_has_an_atom_at_zero_and_the_spread_of_the_waits(number):
    cost, k = pump(number).reward("cost"), np.array([0, 0.5, 6, 300])
    assert (cost.mean(), cost.var()) == pytest.approx((4.5, 54 - 4.5**2), rel=1e-14)
    np.testing.assert_allclose(cost.sf(k), 0.75 * np.exp(-k / 6), rtol=1e-12)
    assert cost.ppf(0.2) == 0
    assert cost.ppf(0.9) == pytest.approx(6 * math.log(7.5), rel=1e-12)
    assert cost.pgf(0.5) == pytest.approx(0.25 + 0.75 / (1 + 6 * math.log(2)), rel=1e-14)
    samples = cost.rvs(20_000, 1)
    assert ((samples == 0).mean(), samples.std()) == pytest.approx((0.25, cost.std()), rel=0.05)


@given(edge_lists(durations=(0, 1, 2), rewards=("cost",)))
def test_it_is_the_time_of_a_chain_whose_waits_are_the_gains(edges):
    edges = [(u, v, p, wait, {"cost": wait * gain["cost"]}) for u, v, p, wait, gain in edges]
    chain = continuous(edges, start="s0")
    twin = continuous([(u, v, p, gain["cost"]) for u, v, p, _, gain in edges], (), "s0")
    moments = [twin.absorption_time().moment(k) for k in (1, 2, 3)]
    copies = chain.lump(), chain.eliminate_zero_time(), Chain(chain.graph)
    for same in (chain, pickle.loads(pickle.dumps(chain)), *copies):
        if len(same.edges):
            assert [same.reward("cost").moment(k) for k in (1, 2, 3)] == moments


def test_it_shares_its_waits_with_the_time():
    wait, rate = sympy.symbols("w r", positive=True)
    chain = continuous([(0, 1, 1, wait, {"cost": rate * wait})])
    assert chain.covariance("cost", "time") == rate * wait**2
    assert chain.reward("cost").var() == (rate * wait) ** 2
    joint = continuous([(0, 1, 1.0, 2, {"cost": 6})]).pgf(time=0.5, cost=0.9)
    assert joint == pytest.approx(1 / (1 - 2 * math.log(0.5) - 6 * math.log(0.9)))


def test_a_reward_that_lumping_drops_no_longer_accrues():
    lumped = pump().lump(keep=["fee"])
    assert (pump().accruing, lumped.accruing, Chain(lumped.graph).accruing) == (("cost",), (), ())


def test_gains_and_losses_have_moments_but_no_quantiles():
    profit = continuous([(0, 1, 1, 1, {"cost": 3}), (1, 2, 1, 1, {"cost": -4})]).reward("cost")
    assert (profit.mean(), profit.var()) == (-1, 25)
    with pytest.raises(mq.MarkovqError, match="only its moments"):
        profit.ppf(0.5)


@pytest.mark.parametrize(
    ("duration", "holding", "accruing", "message"),
    [
        (1, "fixed", ["cost"], "holding='exponential'"),
        (1, "exponential", ["costs"], "Did you mean 'cost'"),
        (1, "exponential", None, "not a reward"),
        (0, "exponential", "cost", "0 on zero-time edges"),
    ],
)
def test_bad_input(duration, holding, accruing, message):
    with pytest.raises(mq.MarkovqError, match=message):
        Chain.from_edges([(0, 1, 1, duration, {"cost": 1})], holding=holding, accruing=accruing)
