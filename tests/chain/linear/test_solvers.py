"""Each linear solver, against a plain one."""

from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import markovq as mq
from markovq import Chain
from markovq.chain.linear.floats import choice, cycle_iteration, dense
from markovq.chain.linear.floats.cycle_iteration import CycleIteration
from markovq.chain.linear.floats.dense import Dense
from markovq.chain.linear.floats.narrow_factors import factors_if_narrow
from tests.chain.solved_plainly import grid_mean, grid_walk, ruin, solve, tangle
from tests.chain.strategies import as_floats


def random_system(seed, size, acyclic=False, decades=12):
    """Weights of very unequal sizes, with a clique of twins, and a path that leads out."""
    rng = np.random.default_rng(seed)
    present = (rng.random((size, size)) < 2 / size) | np.eye(size, k=-1, dtype=bool)
    twins = rng.choice(size, size * 2 // 3, replace=False)
    present[np.ix_(twins, twins)] = True
    present[twins] = present[twins].any(axis=0)
    weights = present * 10 ** (-decades * rng.random((size, size))) * (1 - np.eye(size))
    leak = np.append(1e-15, np.zeros(size - 1))
    order = rng.permutation(size)
    return (np.tril(weights) if acyclic else weights)[np.ix_(order, order)], leak[order]


def system_of(weights, leak):
    source, target = weights.nonzero()
    return choice.float_system(source, target, weights[source, target], leak)


@pytest.mark.parametrize("way", ["dense", "sparse", "acyclic", "renewal"])
@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), size=st.integers(3, 11))
def test_every_entry_is_right_to_rounding(way, seed, size):
    weights, leak = random_system(seed, size, way == "acyclic", 2 if way == "renewal" else 12)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dense, "_UNBLOCKED", 2)
        if way in ("sparse", "acyclic"):
            patch.setattr(choice, "_SMALL", 1)
            patch.setattr(choice, "_QUICKLY_DENSE", 1)
            patch.setattr(choice, "_LEAST_PROGRESS", 0)
        if way == "renewal":
            system = CycleIteration(sparse.csr_array(weights), leak)
        else:
            system = system_of(weights, leak)
    assert way.replace("acyclic", "back") in system.method
    exact = np.vectorize(F)(weights)
    matrix = np.diag(exact.sum(axis=1) + np.vectorize(F)(leak)) - exact
    b = np.eye(size)[seed % size]
    right, left, inverse = system.solve(b), system.solve_left(b), system.solve(np.eye(size))
    tolerance = 1e-14 + system.error
    np.testing.assert_allclose(right, np.array(solve(matrix, b), float), tolerance)
    np.testing.assert_allclose(left, np.array(solve(matrix.T, b), float), tolerance)
    np.testing.assert_allclose(inverse @ b, right, tolerance)


def test_gamblers_ruin_from_every_state():
    i = np.arange(20_001)
    chain = ruin(20_000)
    np.testing.assert_allclose(list(chain.mean_absorption_times().values()), i * i[::-1], 1e-13)
    time = chain.absorption_time()
    assert time.method == "sparse elimination"
    assert time.mean() == pytest.approx(1e8, rel=time.error)
    assert time.var() == pytest.approx(2 * (1e16 - 1e8) / 3, rel=1e-13)


def test_grid_walk():
    assert grid_walk(60).absorption_time().mean() == pytest.approx(grid_mean(60), 1e-13)


@pytest.mark.parametrize("leak", [0.01, 1e-15])
def test_fill_in_leads_to_iteration(leak):
    time = tangle(3000, 12, leak).absorption_time()
    assert "renewal-cycle iteration" in time.method
    assert time.error < 1e-10
    assert time.mean() == pytest.approx(1 / leak, rel=time.error)
    assert time.var() == pytest.approx((1 - leak) / leak**2, rel=10 * time.error)
    assert time.pgf(0.9j) == pytest.approx(leak * 0.9j / (1 - 0.9j * (1 - leak)), rel=1e-12, abs=0)


def test_many_right_hand_sides_are_not_iterated_one_by_one(monkeypatch):
    monkeypatch.setattr(choice, "_QUICKLY_DENSE", 200)
    chain = tangle(600, 12, 0.01)
    assert "iteration" in chain.absorption_time().method
    monkeypatch.delattr(CycleIteration, "solve")
    np.testing.assert_allclose(chain.fundamental_matrix().sum(axis=1), 100, 1e-12)


def test_iteration_finds_a_hub_in_each_well():
    rng, size = np.random.default_rng(0), 300
    well = np.arange(size) % 4
    weights = (rng.random((size, size)) < 0.2) * np.where(well[:, None] == well, 1, 1e-14)
    np.fill_diagonal(weights, 0)
    leak = (np.arange(size) == 7) * 1e-20
    system, b = CycleIteration(sparse.csr_array(weights), leak), rng.random(size)
    reference = Dense(weights, leak)
    assert system.error < 1e-11
    np.testing.assert_allclose(system.solve(b), reference.solve(b), 1e-12)
    np.testing.assert_allclose(system.solve_left(b), reference.solve_left(b), 1e-12)


def test_visits_are_iterated_quickly_where_rare_shortcuts_lead_everywhere(monkeypatch):
    """The visits along the path are 1e30 times those that the shortest way would bring."""
    size, rng = 150, np.random.default_rng(0)
    weights = np.eye(size, k=1) + np.eye(size, k=2) + 1e-30 * rng.random((size, size))
    weights[:, 0] = 0.2
    np.fill_diagonal(weights, 0)
    leak, start = np.eye(size)[-1] * 1e-9, np.eye(size)[0]
    system, passes = CycleIteration(sparse.csr_array(weights), leak), []
    krylov = cycle_iteration._krylov
    monkeypatch.setattr(cycle_iteration, "_krylov", lambda *a: passes.append(a) or krylov(*a))
    np.testing.assert_allclose(
        system.solve_left(start), Dense(weights, leak).solve_left(start), 1e-12
    )
    assert len(passes) <= 4


def test_a_stalled_iteration_gives_way_to_elimination_or_an_error(monkeypatch):
    rng, size = np.random.default_rng(0), 60
    well = np.arange(size) % 4  # more wells than hubs
    weights = (rng.random((size, size)) < 0.5) * np.where(well[:, None] == well, 1, 1e-14)
    leak = np.full(size, 1e-20)
    monkeypatch.setattr(cycle_iteration, "_MOST_HUBS", 2)
    monkeypatch.setattr(cycle_iteration, "_PATIENCE", 60)
    monkeypatch.setattr(choice, "_SMALL", 10)
    monkeypatch.setattr(choice, "_QUICKLY_DENSE", 10)
    with pytest.raises(cycle_iteration.StalledError):
        CycleIteration(sparse.csr_array(weights), leak)
    system = system_of(weights, leak)
    assert system.method.endswith("elimination")
    np.testing.assert_allclose(system.solve(leak), 1, 1e-13)
    with mq.limits(edges=2_000), pytest.raises(mq.AccuracyError, match="edges=N"):
        system_of(weights, leak)


@pytest.mark.parametrize("name", ["solve", "solve_left"])
def test_elimination_takes_over_when_a_later_solve_stalls(name, monkeypatch):
    rng, size = np.random.default_rng(0), 60
    weights, leak, b = rng.random((size, size)) * (1 - np.eye(size)), *rng.random((2, size))
    system = choice._Iterated(sparse.csr_array(weights), leak)
    monkeypatch.setattr(cycle_iteration, "_PASSES", 0)
    expected = getattr(Dense(weights, leak), name)(b)
    np.testing.assert_allclose(getattr(system, name)(b), expected, 1e-13)


def test_fractions_through_the_dense_remainder():
    rng = np.random.default_rng(0)
    edges = [(u, int(v), F(1, 9)) for u in range(40) for v in rng.integers(42, size=9)]
    chain = Chain.from_edges(edges)
    moving = [chain.index(u) for u in chain.expected_visits()]
    matrix = np.eye(40, dtype=int) - chain.matrix()[np.ix_(moving, moving)]
    assert list(chain.expected_visits().values()) == solve(matrix.T, [1] + [0] * 39)
    assert (matrix @ chain.fundamental_matrix() == np.eye(40)).all()
    assert as_floats(chain).absorption_time().var() == pytest.approx(
        chain.absorption_time().var(), 1e-13
    )


def test_formulas_that_explode_are_refused():
    weights = sympy.symarray("w", (9, 9))
    edges = [(u, v, weights[u, v]) for u in range(9) for v in range(9)]
    chain = Chain.from_edges(edges + [(u, 9, 1 - weights[u].sum()) for u in range(9)])
    with pytest.raises(mq.TooLargeError, match="in place of some symbols"):
        chain.absorption_time().mean()


def test_visits_of_very_unequal_sizes_take_few_passes(monkeypatch):
    """The shortest path to each state is far rarer than the longest."""
    size = 200
    weights = 0.1 * np.eye(size, k=1) + 1e-6 * np.eye(size, k=2)
    weights[:, 0], weights[0, 0] = 0.9, 0
    leak, start = np.full(size, 1e-3), np.eye(size)[0]
    system = CycleIteration(sparse.csr_array(weights), leak)
    monkeypatch.setattr(cycle_iteration, "_PASSES", 4)
    expected = Dense(weights, leak).solve_left(start)
    np.testing.assert_allclose(system.solve_left(start), expected, 1e-12)


@pytest.mark.parametrize("arriving", [0.05, 0.8, 1, 3])
@pytest.mark.parametrize("factored", [True, False])
def test_two_queues_keep_their_digits_with_or_without_factors(arriving, factored, monkeypatch):
    side = 24
    at, weights = np.arange(side**2).reshape(side, side), np.zeros((side**2,) * 2)
    weights[at[:-1], at[1:]] = arriving
    weights[at[1:, :-1], at[:-1, 1:]] = weights[at[:, 1:], at[:, :-1]] = 1
    leak, start = (at // side == side - 1).ravel() * arriving * 1.0, np.eye(side**2)[0]
    monkeypatch.setattr(cycle_iteration, "_BRIEF", 2)
    if not factored:
        monkeypatch.setattr(cycle_iteration, "factors_if_narrow", lambda jumps: None)
    system, reference = CycleIteration(sparse.csr_array(weights), leak), Dense(weights, leak)
    assert (system._factors is not None) == factored
    for name, b in ("solve", np.ones(side**2)), ("solve", start[::-1]), ("solve_left", start):
        found = getattr(system, name)(b)
        np.testing.assert_allclose(found, getattr(reference, name)(b), 1e-14 + system.error)
    assert system.error < 1e-10


def test_a_tangled_chain_is_not_factored():
    assert factors_if_narrow(tangle(3000, 4, 0.1).matrix()) is None
