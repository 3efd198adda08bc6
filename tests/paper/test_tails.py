"""Section VI: for large k, the probability of k steps is close to c * lambda**(k - 1)."""

import numpy as np
import pytest

import markovq as mq
from tests.paper.printed import p, q, same

both_engines = pytest.mark.parametrize("method", ["tree", "chain"])


@pytest.mark.parametrize("k", [1, 2, 6])
def test_probabilities_with_deterministic_swapping(k):
    time = mq.Repeater(3, p).waiting_time()
    assert same(time.cdf(k), (1 - q**k) ** 3)
    assert same(time.pmf(k), (1 - q**k) ** 3 - (1 - q ** (k - 1)) ** 3)


@both_engines
@pytest.mark.parametrize("n", [1, 3, 8])
def test_deterministic_swapping_has_the_tail_np_and_q(method, n):
    tail = mq.Repeater(n, 0.3).waiting_time(method=method).tail()
    assert tail == pytest.approx((n * 0.3, 0.7), rel=1e-10)


@both_engines
@pytest.mark.parametrize(("n", "cc"), [(2, False), (3, False), (8, False), (4, True)])
def test_the_tail_is_the_largest_eigenvalue_s_term(method, n, cc):
    repeater = mq.Repeater(n, 0.3, 0.7, cc=cc)
    chain = repeater.lumped_chain()
    assert list(chain.absorbing_states) == [chain.states[-1]]
    matrix = chain.matrix().toarray()
    values, vectors = np.linalg.eig(matrix[:-1, :-1])
    weights = np.linalg.solve(vectors, matrix[:-1, -1]) * vectors[0]
    largest = abs(values).argmax()

    time = repeater.waiting_time(method=method)
    c, ratio = time.tail()
    assert (c, ratio) == pytest.approx((weights[largest].real, values[largest].real), rel=1e-9)
    assert time.pmf(300) == pytest.approx(c * ratio**299, rel=1e-8, abs=0)
    assert time.pmf(1) < c / 2  # only the tail is geometric


@pytest.mark.parametrize("scheme", ["doubling", "sequential", "dynamic"])
def test_the_square_of_q_is_positive(scheme):
    matrix = mq.Repeater(4, 0.3, 0.7, scheme).chain().eliminate_zero_time().matrix().toarray()
    assert np.all(matrix[:-1, :-1] @ matrix[:-1, :-1] > 0)
