"""The methods of `scipy.stats`, against its geometric and exponential laws."""

import math
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from scipy import stats

import markovq as mq


def geometric(p):
    return mq.Chain.from_edges([(0, 0, 1 - p), (0, 1, p)]).absorption_time()


def exponential(rate):
    return mq.Chain.from_generator([[-rate, rate], [0, 0]]).absorption_time()


def in_turn(*chances):
    edges = [edge for i, p in enumerate(chances) for edge in [(i, i, 1 - p), (i, i + 1, p)]]
    return mq.Chain.from_edges(edges).absorption_time()


LAWS = {
    "chain": lambda: (geometric(0.3), stats.geom(0.3)),
    "rare": lambda: (geometric(1e-7), stats.geom(1e-7)),
    "tree": lambda: (mq.Repeater(1, 0.3).waiting_time(method="tree"), stats.geom(0.3)),
    "fractions": lambda: (geometric(F(3, 10)), stats.geom(0.3)),
    "rescaled steps": lambda: (geometric(0.3).scaled(4, "s").scaled(0.25, "s"), stats.geom(0.3)),
    "continuous": lambda: (exponential(2.5), stats.expon(scale=0.4)),
    "continuous fractions": lambda: (exponential(F(5, 2)), stats.expon(scale=0.4)),
    "seconds": lambda: (exponential(2.5).scaled(1e-3, "s"), stats.expon(scale=4e-4)),
}


def close(ours, theirs, rtol=1e-10):
    np.testing.assert_allclose(np.array(ours, dtype=float), theirs, rtol=rtol)


@pytest.mark.parametrize("name", LAWS)
def test_agrees_with_scipy(name):
    time, law = LAWS[name]()
    k = np.array([[-1, 0, 1e-9, 0.5], [1, 3, 40, 900]]) * law.mean()
    k = k if time.continuous else np.append(np.ceil(k), 1.5)
    for method in ("logpdf" if time.continuous else "logpmf", "logsf"):
        close(getattr(time, method)(k), getattr(law, method)(k))
        assert type(getattr(time, method)(1)) is float
    with np.errstate(divide="ignore"):
        close(time.logcdf(k), np.where(law.sf(k) < 0.5, np.log1p(-law.sf(k)), law.logcdf(k)))
    levels = [0, 1e-6, 1e-4, 0.2, 0.6, 0.999]  # SciPy rounds 1 - q, so none is smaller
    close(time.isf(levels), law.isf(levels))
    close(time.interval([0.5, 0.99]), law.interval([0.5, 0.99]))
    close(time.support(), law.support())
    close(time.stats("kvsm"), law.stats("kvsm"))
    close(time.stats(), law.stats())
    assert time.stats("v") == time.var()
    assert time.logsf([]).shape == time.isf([]).shape == (0,)


def test_isf_reaches_levels_that_ppf_cannot():
    assert geometric(0.5).isf([2.0**-200, 2.0**-200 * 0.99, 1]).tolist() == [200, 201, 1]
    assert exponential(2).isf(1e-200) == pytest.approx(100 * math.log(10), rel=1e-12)
    assert geometric(F(1, 2)).scaled(F(1, 3), "s").isf(2.0**-100) == F(100, 3)


def test_a_wait_that_may_never_end():
    edges = [(0, 1, 0.9999), (0, 2, 0.0001), (2, 3, 1), (3, 2, 1)]
    time = mq.Chain.from_edges(edges).absorption_time()
    assert time.isf([0.00009, 0.0001, 0.0002]).tolist() == [math.inf, 1, 1]
    assert time.support() == (1, math.inf)
    assert time.logsf([5, math.inf]) == pytest.approx(math.log(0.0001))
    with pytest.raises(mq.MarkovqError, match="variance is inf"):
        time.stats("s")


@pytest.mark.parametrize("method", ["tree", "chain"])
def test_a_repeaters_far_tail_equals_that_in_fractions(method):
    exact = mq.Repeater(2, F(9, 10), F(9, 10)).waiting_time()
    time = mq.Repeater(2, 0.9, 0.9).waiting_time(method=method)
    k = [0, 3, 700, 900]
    assert time.sf(700) == 0
    close(time.logsf(k), exact.logsf(k))
    close(time.logpmf(k), exact.logpmf(k))


def test_true_zeros_give_minus_infinity_without_a_warning():
    time = mq.Chain.from_edges([(0, 1, 0.5, 2), (0, 1, 0.5, 5)]).absorption_time()
    assert time.logpmf([1, 3, 6]).tolist() == [-math.inf] * 3
    assert (time.logsf(5), time.logcdf(1), time.support()) == (-math.inf, -math.inf, (2, 5))


def test_a_logarithm_that_is_lost_is_announced():
    with pytest.warns(mq.MarkovqWarning, match="below the range of floats"):
        assert in_turn(0.5, 0.5).logsf(5000) == -math.inf
    with pytest.warns(mq.MarkovqWarning, match="below the range of floats"):
        assert in_turn(1e-200, 1e-200).logcdf(2) == -math.inf
    with pytest.warns(mq.MarkovqWarning, match="not quite reached"):
        in_turn(0.5, 0.5001).logpmf(5000)


def test_the_shape_of_a_nearly_certain_wait():
    edges = [(0, 1, 1, 10**4), (1, 1, 0.25), (1, 2, 0.75)]
    close(mq.Chain.from_edges(edges).absorption_time().stats("sk"), stats.geom(0.75).stats("sk"))
    close(geometric(1 - 2.0**-30).stats("sk"), stats.geom(1 - 2.0**-30).stats("sk"))


def test_formulas():
    p = sympy.Symbol("p", positive=True)
    time = geometric(p)
    assert time.support() == (1, math.inf)
    assert float(time.logsf(3).subs(p, 0.3)) == pytest.approx(3 * math.log(0.7))
    close([x.subs(p, 0.3) for x in time.stats("mvsk")], stats.geom(0.3).stats("mvsk"))


def test_random_state():
    time = geometric(0.1)
    assert list(time.rvs(9, random_state=4)) == list(time.rvs(9, 4))
    state = np.random.RandomState(1)
    first, second = time.rvs(9, random_state=state), time.rvs(9, random_state=state)
    assert list(second) != list(first) == list(time.rvs(9, random_state=np.random.RandomState(1)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t.rvs(rng=1, random_state=1), "only one"),
        (lambda t: t.rvs(random_state="x"), "random_state is 'x'"),
        (lambda t: t.stats("mx"), "letters"),
        (lambda t: t.interval(95), "confidence is 95"),
        (lambda t: t.isf(-0.1), "from 0 to 1"),
        (lambda t: t.logpdf(1), "no pdf"),
        (lambda t: t.logsf(math.nan), "real number"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(mq.MarkovqError, match=message):
        call(geometric(0.5))
