"""The vocabulary that all distributions share."""

import math
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import markovq as mq


def geometric(q, duration=1):
    return mq.Chain.from_edges([(0, 0, 1 - q, duration), (0, 1, q, duration)]).absorption_time()


def test_scalars_and_arrays_as_in_scipy():
    time, reference = geometric(0.25), stats.geom(0.25)
    k = np.array([[-math.inf, -1, 0, 1], [1.5, 2, 40, math.inf]])
    for name in ("pmf", "cdf", "sf"):
        expected = np.nan_to_num(getattr(reference, name)(k))
        np.testing.assert_allclose(getattr(time, name)(k), expected, rtol=1e-14)
        assert type(getattr(time, name)(2)) is float
        assert getattr(time, name)([]).shape == (0,)
    assert time.ppf([[0, 0.25], [0.9, 1]]).tolist() == [[1, 1], [9, math.inf]]
    assert time.pgf([0, 1]).tolist() == [0, 1]
    assert (time.moment(0), time.median(), time.std()) == (1, 3, pytest.approx(math.sqrt(12)))
    assert repr(time) == "<Distribution: mean 4 steps, by dense elimination>"


@given(st.floats(1e-9, 0.9), st.lists(st.floats(1e-3, 15), min_size=1, max_size=12))
def test_ppf_inverts_cdf(q, multiples):
    time = geometric(q)
    k = np.ceil(np.array(multiples) / -math.log1p(-q))
    assert list(time.ppf(time.cdf(k))) == list(k)
    assert list(time.ppf(time.cdf(k) + time.pmf(k + 1) / 2)) == list(k + 1)


def test_fractions_stay_fractions():
    time = geometric(F(1, 2), F(1, 3))
    values = [time.pmf(F(2, 3)), time.pmf(0.5), time.cdf(-1), time.sf(1), time.ppf(F(3, 4))]
    assert values == [F(1, 4), 0, 0, F(1, 8), F(2, 3)]
    assert {type(value) for value in values} == {F}
    assert geometric(F(1, 10**200)).std() == pytest.approx(1e200, rel=1e-15)


def test_samples():
    time = geometric(0.2)
    sample = time.rvs(20_000, rng=1)
    assert sample.dtype == np.int64
    assert list(sample) == list(time.rvs(20_000, rng=np.random.default_rng(1)))
    expected = np.append(time.pmf(np.arange(1, 15)), time.sf(14)) * len(sample)
    assert stats.chisquare(np.bincount(sample.clip(max=15))[1:], expected).pvalue > 0.01
    assert (time.rvs((2, 3)).shape, time.rvs(0).shape, type(time.rvs())) == ((2, 3), (0,), int)
    assert geometric(1e-30).rvs(1000, rng=1).mean() == pytest.approx(1e30, rel=0.1)


def test_another_unit():
    steps = geometric(0.5)
    time = steps.scaled(0.1, "s")
    assert (time.unit, time.method, time.error) == ("s", steps.method, steps.error)
    assert [time.mean(), time.var(), time.moment(2)] == pytest.approx([0.2, 0.02, 0.06])
    assert (time.pmf(0.3), time.cdf(0.3), time.cdf(0.29), time.ppf(0.8)) == (
        1 / 8,
        7 / 8,
        3 / 4,
        0.3,
    )
    assert time.pgf(0.5) == pytest.approx(steps.pgf(0.5**0.1))
    assert time.tail() == steps.tail()
    np.testing.assert_allclose(time.rvs(9, rng=0), steps.rvs(9, rng=0) / 10)
    exact, tau = geometric(F(1, 2)), sympy.Symbol("tau", positive=True)
    assert (exact.scaled(F(1, 3), "s").var(), exact.scaled(3, "s").pmf(6)) == (F(2, 9), F(1, 4))
    assert exact.scaled(0.5, "s").mean() == 1.0
    assert exact.scaled(tau, "s").var() == 2 * tau**2


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda t: t.ppf(99), "level is 99; give a probability"),
        (lambda t: t.ppf(math.nan), "give a real number"),
        (lambda t: t.cdf("3"), "give a real number"),
        (lambda t: t.pmf([1, None]), "give a real number"),
        (lambda t: t.sf(1j), "give a real number"),
        (lambda t: t.pdf(1), "use pmf"),
        (lambda t: t.moment(1.5), "whole number"),
        (lambda t: t.moment(-1), "whole number"),
        (lambda t: t.moment(10**6), "beyond the range of floats"),
        (lambda t: t.rvs(-1), "size is -1"),
        (lambda t: t.rvs(10**12), "Sample it in parts"),
        (lambda t: t.rvs(1, rng="x"), "seed"),
        (lambda t: t.pgf(math.inf), "finite number"),
        (lambda t: t.scaled(0, "s"), "above 0"),
        (lambda t: t.scaled(1e200, "s").var(), "beyond the range of floats"),
        (lambda t: t.scaled(sympy.Symbol("tau"), "s").cdf(1), "multiples of the formula tau"),
    ],
)
def test_bad_arguments(ask, message):
    with pytest.raises(mq.MarkovqError, match=message):
        ask(geometric(0.5))
