"""Sections IV, VII and X: which states a chain has, and how far lumping shrinks it."""

from math import comb

import pytest
import sympy

import markovq as mq
from tests.paper.printed import A, P, a, p, q, same, same_entries


def timed_states(*arguments, **options):
    return set(mq.Repeater(*arguments, **options).chain().eliminate_zero_time().states)


def trees(left, right):
    """Every fixed scheme for the segments between two nodes."""
    if right - left == 1:
        return [left]
    return [
        (first, second)
        for middle in range(left + 1, right)
        for first in trees(left, middle)
        for second in trees(middle, right)
    ]


@pytest.mark.parametrize("n", range(1, 6))
def test_all_schemes_together_reach_a_fibonacci_number_of_states(n):
    reached = {state for tree in trees(0, n) for state in mq.Repeater(n, P, A, tree).chain().states}
    assert len(reached) == sympy.fibonacci(2 * n + 1)


def test_the_thirteen_states_of_three_segments():
    listed = "000 001 010 011 100 101 110 111 0[11] 1[11] [11]0 [11]1 [111]"
    assert set(mq.Repeater(3, p, a, "dynamic").chain().states) == set(listed.split())


@pytest.mark.parametrize(
    ("scheme", "swap_chance", "listed"),
    [
        (((0, 1), 2), a, "000 001 010 011 100 101 [11]0 [111]"),
        ((0, (1, 2)), a, "000 100 001 101 010 110 0[11] [111]"),
        ("dynamic", a, "000 001 010 0[11] 100 101 [11]0 [111]"),
        ("dynamic", 1, "000 001 010 0[11] 100 101 [11]0 [111]"),
    ],
)
def test_states_of_three_segments_without_zero_time_edges(scheme, swap_chance, listed):
    assert timed_states(3, p, swap_chance, scheme) == set(listed.split())


def test_only_the_dynamic_scheme_swaps_the_middle_first():
    assert "0[11]0" not in mq.Repeater(4, P, A).chain().states
    assert {"0110", "0[11]0"} <= set(mq.Repeater(4, P, A, "dynamic").chain().states)


@pytest.mark.parametrize("n", [2, 4, 5, 8])
def test_a_fixed_scheme_has_two_to_the_n_states(n):
    assert len(timed_states(n, 0.3, 0.7)) == 2**n


@pytest.mark.parametrize(("n", "states"), [(2, 3), (4, 6), (8, 21), (16, 231)])
def test_doubling_lumps(n, states):
    assert len(mq.Repeater(n, 0.3, 0.7).lumped_chain()) == states


def test_general_lumping_finds_the_same_21_states():
    assert len(mq.Repeater(8, 0.3, 0.7).chain().eliminate_zero_time().lump()) == 21


@pytest.mark.parametrize(
    ("n", "blocks"),
    [
        (2, ["00", "01 10", "[11]"]),
        (
            4,
            [
                "0000",
                "0001 0010 0100 1000",
                "00[11] [11]00",
                "0101 0110 1001 1010",
                "01[11] 10[11] [11]01 [11]10",
                "[1111]",
            ],
        ),
    ],
)
def test_the_blocks_of_doubling(n, blocks):
    chain = mq.Repeater(n, p, a).chain().eliminate_zero_time()
    partition = [frozenset(block.split()) for block in blocks]
    assert chain.is_lumpable(partition)
    assert set(chain.lump().blocks.values()) == set(partition)
    assert same(chain.lump().absorption_time().mean(), chain.absorption_time().mean())


@pytest.mark.parametrize("n", [3, 7, 16])
def test_deterministic_swapping_lumps_to_a_count(n):
    assert len(mq.Repeater(n, 0.3).lumped_chain()) == n + 1


def test_the_lumped_matrix_of_deterministic_swapping_is_binomial():
    n = 5
    chain = mq.Repeater(n, p).lumped_chain()
    ready = [state.count("1") for state in chain.states]
    assert sorted(ready) == list(range(n + 1))
    printed = [
        [comb(n - i, j - i) * p ** (j - i) * q ** (n - j) if i <= j else 0 for j in ready]
        for i in ready
    ]
    assert same_entries(chain.matrix(), printed)


@pytest.mark.parametrize("m", [1, 2, 5])
def test_two_segments_with_finite_memory_count_a_link_s_age(m):
    waiting = {name.format(i) for name in ("01({})", "1({})0") for i in range(1, m + 1)}
    assert timed_states(2, p, a, cutoff=m) == {"00", "[11]"} | waiting


class NoSwapUntilAllAreReady(mq.Scheme):
    """Keeps every segment's own age, as the paper's tuples (i_1, ..., i_n) do."""

    name = "last"

    def __init__(self, segments):
        self.segments = segments

    def moves(self, state):
        if len(state.links) == self.segments:
            yield mq.Move.swap(*state.links)


@pytest.mark.parametrize(("n", "m"), [(2, 3), (3, 2), (4, 3)])
def test_transient_states_with_finite_memory(n, m):
    usual = mq.Repeater(n, P, cutoff=m, cutoff_rule="all")
    chain = usual.replace(scheme=NoSwapUntilAllAreReady(n)).chain().eliminate_zero_time()
    assert len(chain) - len(chain.absorbing_states) == (m + 1) ** n - m**n
    assert chain.absorption_time().mean() == usual.waiting_time().mean()
