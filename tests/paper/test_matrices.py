"""Sections IV, V and VIII: the transition matrices, and the algorithms that build them."""

from itertools import product

import pytest
import sympy
from sympy import Matrix, eye, kronecker_product, ones

import markovq as mq
from tests.paper.printed import P1, P2, A, P, a, matrix_in_order, p, q, same, same_entries

b = 1 - a


def timed_chain(*arguments, **options):
    return mq.Repeater(*arguments, **options).chain().eliminate_zero_time()


def test_one_segment():
    assert same_entries(matrix_in_order(timed_chain(1, p), "0 1"), P1)


def test_two_segments_with_zero_time_edges():
    chain = mq.Repeater(2, p, a).chain()
    printed = [
        [q**2, p * q, p * q, p**2, 0],
        [0, q, 0, p, 0],
        [0, 0, q, p, 0],
        [b, 0, 0, 0, a],
        [0, 0, 0, 0, 1],
    ]
    assert same_entries(matrix_in_order(chain, "00 01 10 11 [11]"), printed)
    instant = {(u, v) for u, v, duration in chain.graph.edges(data="duration") if duration == 0}
    assert instant == {("11", "00"), ("11", "[11]")}


def test_two_segments():
    assert same_entries(matrix_in_order(timed_chain(2, p, a), "00 01 10 [11]"), P2)


def test_fundamental_matrix_and_means_of_two_segments():
    chain, scale = timed_chain(2, p, a), a * p * (2 - p)
    assert list(chain.states) == ["00", "01", "10", "[11]"]
    printed = Matrix([[1, q, q], [b, a + q, b * q], [b, b * q, a + q]]) / scale
    assert same_entries(chain.fundamental_matrix(), printed)
    means = Matrix([1 + 2 * q, 1 + 2 * q - a * q, 1 + 2 * q - a * q, 0]) / scale
    assert same_entries(list(chain.mean_absorption_times().values()), means)


def test_three_segments():
    # fmt: off
    printed = [
        [q**3 + b*p**2*q + a*b*p**3, p*q**2, p*q**2, a*p**2*q,
         p*q**2 + b*p**3, p**2*q, p**2*q, a**2*p**3],
        [b*p*q + a*b*p**2, q**2, 0, a*p*q, b*p**2, p*q, 0, a**2*p**2],
        [b*p*q + a*b*p**2, 0, q**2, a*p*q, b*p**2, 0, p*q, a**2*p**2],
        [b*p, 0, 0, q, 0, 0, 0, a*p],
        [a*b*p**2, 0, 0, 0, q**2 + b*p**2, p*q, p*q, a**2*p**2],
        [a*b*p, 0, 0, 0, b*p, q, 0, a**2*p],
        [a*b*p, 0, 0, 0, b*p, 0, q, a**2*p],
        [0, 0, 0, 0, 0, 0, 0, 1],
    ]
    # fmt: on
    chain = timed_chain(3, p, a, (0, (1, 2)))
    assert same_entries(matrix_in_order(chain, "000 001 010 0[11] 100 101 110 [111]"), printed)


def test_three_segments_dynamic():
    # fmt: off
    printed = [
        [q**3 + 2*b*p**2*q + a*b*p**3, p*q**2 + b*p**3, p*q**2, a*p**2*q,
         p*q**2, p**2*q, a*p**2*q, a**2*p**3],
        [b*p*q + a*b*p**2, q**2 + b*p**2, 0, a*p*q, 0, p*q, 0, a**2*p**2],
        [2*b*p*q + a*b*p**2, b*p**2, q**2, a*p*q, 0, 0, a*p*q, a**2*p**2],
        [b*p, 0, 0, q, 0, 0, 0, a*p],
        [b*p*q + a*b*p**2, b*p**2, 0, 0, q**2, p*q, a*p*q, a**2*p**2],
        [a*b*p, b*p, 0, 0, 0, q, 0, a**2*p],
        [b*p, 0, 0, 0, 0, 0, q, a*p],
        [0, 0, 0, 0, 0, 0, 0, 1],
    ]
    # fmt: on
    chain = timed_chain(3, p, a, "dynamic")
    assert same_entries(matrix_in_order(chain, "000 001 010 0[11] 100 101 [11]0 [111]"), printed)


def test_staying_in_the_start_when_the_first_two_segments_are_swapped_first():
    stay = timed_chain(3, p, a, ((0, 1), 2)).graph["000"]["000"]["probability"]
    assert same(stay, q**3 + b * p**2 * q + a * b * p**3)


def test_two_segments_with_classical_communication():
    printed = [
        [q**2, p * q, p * q, b * p**2, a * p**2],
        [0, q, 0, b * p, a * p],
        [0, 0, q, b * p, a * p],
        [1, 0, 0, 0, 0],
        [0, 0, 0, 0, 1],
    ]
    chain = timed_chain(2, p, a, cc=True)
    assert same_entries(matrix_in_order(chain, "00 01 10 0{1}0{1} [11]"), printed)


def test_deterministic_swapping_moves_to_supersets():
    ps = sympy.symbols("p0:3")
    chain = timed_chain(3, ps)
    digits = [state.replace("[", "").replace("]", "") for state in chain.states]
    # One segment's move, by its digit before and after.
    steps = [{"00": 1 - chance, "01": chance, "10": 0, "11": 1} for chance in ps]
    printed = [
        [
            sympy.prod(step[x + y] for step, x, y in zip(steps, before, after, strict=True))
            for after in digits
        ]
        for before in digits
    ]
    assert same_entries(chain.matrix(), printed)


def joined(left, right):
    """The paper's algorithm for two sub-repeaters, each a pair of states and matrix."""
    states = [x + y for x, y in product(left[0], right[0])]
    states[-1] = "[" + "1" * states[-1].count("1") + "]"
    matrix = kronecker_product(left[1], right[1]).as_mutable()
    matrix[:-1, 0] += b * matrix[:-1, -1]
    matrix[:-1, -1] *= a
    return states, matrix


def by_kronecker_products(tree):
    return (["0", "1"], P1) if isinstance(tree, int) else joined(*map(by_kronecker_products, tree))


@pytest.mark.parametrize("tree", [((0, 1), 2), ((0, 1), (2, 3)), (((0, 1), 2), 3)], ids=str)
def test_kronecker_algorithm(tree):
    states, matrix = by_kronecker_products(tree)
    chain = timed_chain(len(states[0]), p, a, tree)
    assert same_entries(matrix_in_order(chain, " ".join(states)), matrix)


def doubled(matrix, delay):
    """The paper's algorithm that doubles a repeater, with `delay` states after a failed swap."""
    square = kronecker_product(matrix, matrix)
    size = square.rows - 1
    result = sympy.zeros(size + delay + 1)
    result[:size, :size] = square[:-1, :-1]
    result[:size, size] = (1 - A) * square[:-1, -1]
    result[:size, -1] = A * square[:-1, -1]
    for waiting in range(size, size + delay - 1):
        result[waiting, waiting + 1] = 1
    result[-2, 0] = result[-1, -1] = 1
    return result


def test_doubling_algorithm_with_classical_communication():
    printed = mq.Chain.from_matrix(doubled(doubled(P1.subs(p, P), 1), 2)).absorption_time()
    time = mq.Repeater(4, P, A, cc=True).waiting_time()
    assert (time.mean(), time.var()) == (printed.mean(), printed.var())
    assert list(time.pmf(range(12))) == list(printed.pmf(range(12)))


def test_theorem_1_from_every_state():
    chain = timed_chain(3, P, A, "dynamic")
    matrix = Matrix(chain.matrix())
    Q, u = matrix[:-1, :-1], matrix[:-1, -1]
    R = (eye(Q.rows) - Q).inv()
    means = R * ones(Q.rows, 1)
    squares = (2 * R - eye(Q.rows)) * means
    for i, state in enumerate(chain.states[:-1]):
        time = chain.absorption_time(start=state)
        assert (time.mean(), time.moment(2)) == (means[i], squares[i])
        assert time.pmf(4) == (Q**3 * u)[i]
        assert time.sf(4) == (Q**4 * ones(Q.rows, 1))[i]
