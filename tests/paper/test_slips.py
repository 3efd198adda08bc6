"""Where the paper's text differs from its own model: the right values."""

import pytest
import sympy

import markovq as mq
from tests.paper import printed
from tests.paper.printed import P, a, p, same, squared_spread


def test_the_spread_of_four_segments_is_the_root_of_the_printed_figure():
    assert squared_spread(mq.Repeater(4, p).waiting_time()) == sympy.Rational(41, 125)
    time = mq.Repeater(4, 1e-9).waiting_time()
    assert round(time.std() / time.mean(), 4) == 0.5727


def test_the_zero_time_edge_to_the_start_leaves_110_and_not_011():
    graph = mq.Repeater(3, p, a, ((0, 1), 2)).chain().graph
    assert graph["110"]["000"]["duration"] == 0
    assert same(graph["110"]["000"]["probability"], 1 - a)
    assert not graph.has_edge("011", "000")


def test_classical_communication_starts_at_level_1():
    delayed = mq.Repeater(2, p, a, cc=True).waiting_time().mean()
    assert same(delayed - printed.K2, (1 - a) / a)  # one step for each failed swap


def test_the_finite_memory_formula_needs_all_links_to_be_discarded_together():
    means = {
        rule: mq.Repeater(3, P, cutoff=2, cutoff_rule=rule).waiting_time().mean()
        for rule in ("all", "link")
    }
    assert means["all"] == printed.deterministic_mean_with_cutoff(3, 1 - P, 2)
    assert [round(float(mean), 4) for mean in means.values()] == [9.0872, 8.9776]


@pytest.mark.parametrize("method", ["tree", "chain"])
def test_a_periodic_repeater_has_no_geometric_tail(method):
    time = mq.Repeater(2, 1.0, 0.5, cc=True).waiting_time(method=method)
    assert time.pmf([1, 2, 3, 4, 5]) == pytest.approx([1 / 2, 0, 1 / 4, 0, 1 / 8])
    with pytest.raises(mq.MarkovqError, match="periodic"):
        time.tail()


@pytest.mark.parametrize("method", ["tree", "chain"])
def test_a_certain_wait_has_no_tail(method):
    with pytest.raises(mq.MarkovqError, match="tail"):
        mq.Repeater(4, 1.0, 1.0).waiting_time(method=method).tail()


def test_a_matrix_that_cannot_be_diagonalised_has_no_geometric_tail():
    two_waits = mq.Chain.from_matrix([[0.5, 0.5, 0], [0, 0.5, 0.5], [0, 0, 1]]).absorption_time()
    assert two_waits.pmf(30) == pytest.approx(29 / 2**30, rel=1e-12)
    with pytest.raises(mq.MarkovqError, match="not geometric"):
        two_waits.tail()


def test_a_cutoff_can_spoil_the_proof_and_leave_the_tail_geometric():
    repeater = mq.Repeater(2, 0.3, 0.7, cutoff=3)
    Q = repeater.chain().eliminate_zero_time().matrix().toarray()[:-1, :-1]
    assert (Q @ Q).min() == 0
    time = repeater.waiting_time()
    c, ratio = time.tail()
    assert time.pmf(200) == pytest.approx(c * ratio**199, rel=1e-9, abs=0)
