from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import markovq as mq
from markovq import Chain, MarkovqError
from markovq.chain import Span, TypesetName
from markovq.chain.arithmetic import value_numbers
from markovq.chain.reduce import predecessors, refinement, signatures
from markovq.chain.reduce.partition import Partition
from markovq.chain.reduce.signatures import Signatures
from tests.chain.plain import coarsest_blocks, edge_rows, outcomes
from tests.chain.strategies import as_floats, edge_lists

HALF = F(1, 2)


def blocks(chain):
    return set(chain.blocks.values()) - {frozenset()}


@st.composite
def redundant_chains(draw, **options):
    """A random chain with each state split in two, so that there is something to merge."""
    edges = []
    for u, v, probability, *rest in draw(edge_lists(max_states=6, **options)):
        for copy in "ab":
            share = draw(st.sampled_from([0, F(1, 10), F(1, 3), 1]))
            edges.append((u + copy, v + "a", probability * share, *rest))
            edges.append((u + copy, v + "b", probability * (1 - share), *rest))
    marked = draw(st.sets(st.sampled_from(sorted({edge[1] for edge in edges})), max_size=2))
    return Chain.from_edges(draw(st.permutations(edges)), "s0a", labels={"marked": marked})


@pytest.mark.parametrize("keep", [None, [], ["marked"], ["cost"]])
@given(redundant_chains(durations=(0, 1, 1, 1), rewards=["cost"], absorbing=False))
def test_the_lumping_is_the_coarsest_in_any_order_and_in_floats(keep, chain):
    expected = coarsest_blocks(chain, keep)
    assert blocks(chain.lump(keep)) == blocks(as_floats(chain).lump(keep)) == expected
    assert chain.is_lumpable(expected)


@given(redundant_chains(durations=(1, 1, 2), rewards=["cost"], absorbing=False))
def test_lumping_preserves_the_distribution(chain):
    assert outcomes(chain.lump(), reward="cost") == outcomes(chain, reward="cost")
    small = chain.lump([])
    assert sum(outcomes(small).values()) == sum(outcomes(chain).values())
    assert len(small.lump([])) == len(small)


@given(redundant_chains(absorbing=False), st.sampled_from([0, 10**6]))
def test_the_result_survives_colliding_hashes_and_searches_for_distances(chain, worth_scipy):
    hashes = Signatures.hashes

    def one_bit(signatures, salt):
        states, words = hashes(signatures, salt)
        return states, words & np.uint64(1)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Signatures, "hashes", one_bit)
        patch.setattr(refinement, "_LEAST_ROUNDS", 1)
        patch.setattr(predecessors, "WORTH_SCIPY", worth_scipy)
        patch.setattr(signatures, "WORTH_SCIPY", worth_scipy)
        patch.setattr(predecessors, "_factors", lambda numbers: np.ones(len(numbers)))
        for numbers in (chain, as_floats(chain)):
            assert blocks(numbers.lump([])) == coarsest_blocks(chain, [])


def test_keep():
    edges = [("s", "x", HALF), ("s", "y", HALF), ("x", "won", 1, 1, {"r": 1}), ("y", "lost", 1)]
    chain = Chain.from_edges(edges, labels={"left": "x"})
    assert len(chain.lump()) == len(chain.lump(["won"])) == 5
    for keep, labels, rewards in (("left", {"left": {"x"}}, ()), (["r", "time"], {}, ("r",))):
        small = chain.lump(keep)
        assert (len(small), small.labels, small.reward_names) == (4, labels, rewards)
    assert chain.lump([]).blocks == {"s": {"s"}, "x": {"x", "y"}, "won": {"won", "lost"}}
    with pytest.raises(MarkovqError, match="Did you mean 'left'"):
        chain.lump(["lefft"])


def test_a_block_is_named_after_its_first_member_and_gathers_the_start():
    name = TypesetName("[1]", [Span("1", "overline")])
    small = Chain.from_edges([(name, "end", 1), ("b", "end", 1)], {name: HALF, "b": HALF}).lump()
    assert small.states[0] is name
    assert small.start == {name: 1}


@pytest.mark.parametrize("holding", ["fixed", "exponential"])
def test_states_with_unequal_waits_stay_apart(holding):
    """After Storm's issue 498, where lumping lost the exit rates."""
    edges = [("s", "fast", HALF, 0), ("s", "slow", HALF, 0)]
    edges += [("fast", "end", 1, F(1, 4)), ("slow", "end", 1, 3)]
    chain = Chain.from_edges(edges, holding=holding)
    small = chain.eliminate_zero_time().lump([])
    assert small.states == ["fast", "slow", "end"]
    assert small.absorption_time().mean() == chain.absorption_time().mean() == F(13, 8)
    assert not chain.is_lumpable([["s"], ["fast", "slow"], ["end"]])


def test_floats_equal_to_rounding_merge_but_tiny_differences_do_not():
    edges = [("a", "x", 0.1), ("a", "y", 0.2), ("a", "a", 0.7), ("b", "x", 0.3), ("b", "b", 0.7)]
    assert len(Chain.from_edges(edges).lump([])) == 2
    edges = [("a", "x", 1, 0.1 + 0.2), ("b", "x", 1, 0.3)]
    assert len(Chain.from_edges(edges).lump()) == 2
    edges = [("a", "a", 1.0), ("a", "x", 1e-20), ("b", "b", 1.0), ("b", "x", 3e-20)]
    assert len(Chain.from_edges(edges).lump()) == 3


def test_a_tiny_difference_is_found_behind_a_large_probability():
    edges = [("a", "x", 1.0), ("a", 0, 1e-20), ("b", "x", 1.0), ("b", 0, 3e-20)]
    edges += [(u, (u + 1) % 5, 1) for u in range(5)]
    assert Chain.from_edges(edges).lump().blocks["a"] == {"a"}


def test_small_gaps_do_not_add_up():
    values = 1 + 4e-13 * np.arange(100)
    numbers = value_numbers(values, 1e-12)
    assert max(np.ptp(values[numbers == number]) for number in numbers) <= 1e-12


def test_formulas_merge_if_they_are_identical_not_at_special_values():
    p = sympy.Symbol("p")

    def chain(chance, other):
        rows = [
            ("a", "x", chance),
            ("a", "a", 1 - chance),
            ("b", "x", other),
            ("b", "b", 1 - other),
        ]
        return Chain.from_edges(rows)

    small = chain(1 - (1 - p) ** 2, 2 * p - p**2).lump()
    assert edge_rows(small) == [("a", "a", (1 - p) ** 2, 1, {}), ("a", "x", p * (2 - p), 1, {})]
    assert (len(chain(p, 1 - p).lump()), len(chain(HALF, HALF).lump())) == (3, 2)


def test_a_closed_class_does_not_become_an_absorbing_state():
    """After PyDTMC's pull request 1, on closed classes of several states."""
    edges = [("s", "end", F(1, 5)), ("s", "s", F(1, 5)), ("s", "u", F(3, 5))]
    chain = Chain.from_edges([*edges, ("u", "v", 1), ("v", "u", 1)], labels={"in": ["u", "v"]})
    small = chain.lump()
    assert small.blocks == {"s": {"s"}, "end": {"end"}, "u": {"u", "v"}, "u'": set()}
    assert small.labels == {"in": {"u", "u'"}}
    assert Chain(small.graph).absorption_time().mean() == float("inf")
    assert chain.is_lumpable(small.blocks)


def test_is_lumpable():
    edges = [("a", "x", 1, 1, {"r": 1}), ("b", "y", 1), ("c", "a", 1)]
    chain = Chain.from_edges(edges, labels={"first": "a"})
    assert chain.is_lumpable([{"a", "b"}, ("x", "y"), ["c"]])
    assert not chain.is_lumpable([["a", "b"], ["x"], ["y"], ["c"]])
    assert not chain.is_lumpable([chain.states])


@pytest.mark.parametrize(
    ("partition", "message"),
    [
        ([["a"]], "leaves out 'b'"),
        ([["a", "b"], ["b"]], "'b' in more than one"),
        ([["a", "b", "c"]], "no state 'c'"),
        (["a", "b"], "list of lists"),
        (None, "list of lists"),
    ],
)
def test_bad_partitions(partition, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_edges([("a", "b", 1)]).is_lumpable(partition)


def test_a_fair_ruin_folds_in_the_middle():
    inner = np.arange(1, 20_000)
    chain = Chain.from_arrays(np.r_[inner, inner], np.r_[inner - 1, inner + 1], 0.5)
    folded = chain.lump([])
    assert (len(chain.lump()), len(folded), folded.blocks[7]) == (20_001, 10_001, {7, 19_993})


@pytest.mark.parametrize("scale", [1, 1e-20])
def test_a_long_narrow_chain_takes_no_round_per_level(monkeypatch, scale):
    """Two crossing lanes, each with a twin. Only the ends tell the lanes apart."""
    levels, rounds, split = 3_000, [], Partition.split
    monkeypatch.setattr(Partition, "split", lambda *given: rounds.append(1) or split(*given))
    states = np.arange(4 * levels)
    ahead, cross = states // 4 * 4 + 4 + states % 2, np.where(states % 4 < 2, 0.3, 0.6) * scale
    chain = Chain.from_arrays(
        np.r_[states, states],
        np.r_[ahead, ahead + 2],
        np.r_[1 - cross, cross],
        labels={"won": [4 * levels + 2, 4 * levels + 3]},
    )
    small = chain.lump(["won"])
    assert (len(small), small.blocks[2]) == (2 * levels + 2, {2, 3})
    assert len(rounds) < levels / 50


@pytest.mark.parametrize(
    ("file", "size"),
    [("brp-16-2.drn", 328), ("egl-5-2.drn.xz", 51), ("nand-20-1.drn.xz", 40_055)],
)
def test_sizes_agree_with_storm(outside_chains, file, size):
    """The models are from the Quantitative Verification Benchmark Set; Storm 2.0 gave the sizes."""
    assert len(mq.read(outside_chains / "qvbs" / file).lump(["target"])) == size


@given(st.integers(0, 10**6))
def test_a_partition_lists_its_members_after_any_splits(seed):
    rng, size = np.random.default_rng(seed), 40
    partition, names = Partition(size), [()] * size
    for _ in range(30):
        states = rng.permutation(size)[: rng.choice([2, size - 2, size])]
        keys = dict(zip(states.tolist(), 1.0 + (rng.random(len(states)) < 0.1), strict=True))
        if rng.random() < 0.5:
            partition.split(states, np.array(list(keys.values())))
        else:
            partition.split_few(keys)
        names = [(*name, keys.get(state)) for state, name in enumerate(names)]
        assert partition.blocks == len(set(names))
        for number in rng.integers(partition.blocks, size=2).tolist():
            members = partition.members_of_one(number)
            assert sorted(members) == [at for at in range(size) if names[at] == names[members[0]]]
            assert partition.members_of(np.array([number])).tolist() == members


def many_small_cycles(spread):
    """Pairs of states that lead to each other, or on to one of two pairs of the next level."""
    state = np.arange(2**16 - 2) + 2
    leaving = 0.25 * (1 + spread * np.random.default_rng(0).random(len(state)))
    onward = np.minimum(state // 2 * 4 + state % 2 * 2, 2**16)
    return Chain.from_arrays(
        np.r_[state, state],
        np.r_[state ^ 1, onward],
        np.r_[1 - leaving, leaving],
        rewards={"r": np.r_[state % 2, state % 2]},
    )


@pytest.mark.parametrize("spread", [0, 1e-13, 0.5])
def test_a_large_chain_is_lumped_for_a_solve_only_if_its_copies_are_true(spread):
    chain = many_small_cycles(spread)
    for name in "time", "r":
        total = chain.reward(name)
        assert total.method.startswith("lumping, then") == (spread == 0)
        assert total.mean() == pytest.approx(chain.mean_rewards(name)[2], rel=total.error)
    if not spread:  # 15 geometric waits
        time = chain.absorption_time()
        assert (time.var(), time.pmf(15)) == pytest.approx((15 * 12, 0.25**15), rel=1e-13)
