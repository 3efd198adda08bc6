"""A reward of a continuous-time chain that is earned both over time and at jumps."""

import math
import pickle
from fractions import Fraction as F

import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given

import markovq as mq
from tests.chain.strategies import edge_lists

# State 0 is left at rate 2, and each jump returns there with the chance 1/2. So there are N jumps,
# of mean 2 and variance 2, and each brings 5 and an exponential amount of mean 3/2.
DRN = """@type: CTMC
@parameters

@reward_models
cost
@nr_states
2
@model
state 0 !2 [3] init
	action 0 [5]
		0 : 1
		1 : 1
state 1 !1 [0]
	action 0 [0]
		1 : 1
"""
MEAN, VARIANCE = 13, 2 * F(3, 2) ** 2 + 2 * F(13, 2) ** 2


def spread(chain, name="cost"):
    return chain.reward(name).mean(), chain.reward(name).var()


def with_parts(edges):
    """Each edge's cost is its `fee`, and its `rent` for each unit of the wait."""
    graph = nx.MultiDiGraph(holding="exponential", start="s0")
    graph.add_node("s0")
    for u, v, p, wait, gain in edges:
        rent, fee = wait * gain["rent"], gain["fee"] if wait else 0
        parts = {"rewards": {"cost": fee + rent}, "accrued": {"cost": rent}}
        graph.add_edge(u, v, probability=p, duration=wait, **parts)
    return mq.Chain(graph)


@pytest.mark.parametrize("exact", [False, True])
def test_its_spread_has_that_of_the_waits(saved, exact):
    chain = mq.read(saved(DRN, "m.drn"), exact)
    assert spread(chain) == (MEAN, VARIANCE)
    assert chain.covariance("cost", "time") == 2 * F(3, 4) + 2 * F(13, 4)
    step = 0.9**5 / (1 - 1.5 * math.log(0.9)) / 2
    assert chain.reward("cost").pgf(0.9) == pytest.approx(step / (1 - step), rel=1e-14)
    with pytest.raises(mq.MarkovqError, match="only its moments"):
        chain.reward("cost").ppf(0.5)


@pytest.mark.parametrize(
    "name", ["c.json", "c.graphml", "c.csv", "c.xlsx", "c.drn", "c.tra", "c.pexp", "storm.tra"]
)
def test_every_format_keeps_the_parts_apart(saved, tmp_path, name):
    mq.read(saved(DRN, "m.drn")).write(tmp_path / name, format="storm" if "storm" in name else None)
    assert spread(mq.read(tmp_path / name)) == (MEAN, VARIANCE)


@pytest.mark.parametrize("name", ["c.json", "c.graphml", "c.csv", "c.drn"])
def test_formulas_keep_their_parts(tmp_path, name):
    rent, fee = sympy.symbols("rent fee")
    with_parts([("s0", "end", 1, 2, {"rent": rent, "fee": fee})]).write(tmp_path / name)
    mean, variance = spread(mq.read(tmp_path / name))
    assert (sympy.expand(mean), variance) == (fee + 2 * rent, 4 * rent**2)


@given(edge_lists(durations=(0, 1, 2), rewards=("rent", "fee")))
def test_it_is_the_sum_of_its_parts_however_the_chain_is_reshaped(edges):
    apart = mq.Chain.from_edges(
        [
            (u, v, p, wait, {"rent": wait * gain["rent"], "fee": gain["fee"] if wait else 0})
            for u, v, p, wait, gain in edges
        ],
        "s0",
        holding="exponential",
        accruing=["rent"],
    )
    if apart.closed_classes():
        return
    (rent, of_rent), (fee, of_fee) = spread(apart, "rent"), spread(apart, "fee")
    expected = rent + fee, of_rent + of_fee + 2 * apart.covariance("rent", "fee")
    chain = with_parts(edges)
    copies = chain.lump(), chain.eliminate_zero_time(), mq.Chain(chain.graph)
    for same in (chain, pickle.loads(pickle.dumps(chain)), *copies):
        if len(same.edges):
            assert spread(same) == expected


def test_equal_means_with_other_parts_neither_merge_nor_lump():
    rent, fee = {"rent": 4, "fee": 0}, {"rent": 0, "fee": 4}
    parallel = with_parts([("s0", "end", 0.5, 1, rent), ("s0", "end", 0.5, 1, fee)])
    assert (len(parallel.edges), spread(parallel)) == (2, (4, 8))
    first = [("s0", state, 0.5, 0, fee) for state in "ab"]
    forked = with_parts([*first, ("a", "end", 1, 1, rent), ("b", "end", 1, 1, fee)])
    assert (len(forked.lump()), len(forked.lump(keep=[]))) == (4, 3)
    assert not forked.lump(keep=[]).edges.accrued


def test_a_rate_in_an_absorbing_state_leaves_a_reward_of_jumps_its_quantiles(saved):
    text = DRN.replace("!2 [3]", "!2 [0]").replace("!1 [0]", "!1 [3]")
    assert mq.read(saved(text, "m.drn")).reward("cost").ppf(0.6) == 10


def test_parts_that_cancel_in_a_closed_class_leave_no_total():
    gain = {"rent": 1, "fee": -1}
    chain = with_parts([("s0", "a", 1, 1, gain), ("a", "s0", 1, 1, gain)])
    with pytest.raises(mq.MarkovqError, match="has no mean"):
        chain.reward("cost").mean()


def test_a_part_needs_its_reward_and_a_wait():
    graph = nx.DiGraph(holding="exponential")
    graph.add_edge(0, 1, probability=1, rewards={"cost": 2}, accrued={"costs": 1})
    with pytest.raises(mq.MarkovqError, match="Did you mean 'cost'"):
        mq.Chain(graph)
    graph.add_edge(0, 1, duration=0, accrued={"cost": np.float64(1)})
    with pytest.raises(mq.MarkovqError, match="0 on zero-time edges"):
        mq.Chain(graph)
