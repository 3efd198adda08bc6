"""Trees whose attempts and news take several steps, against references and plain arrays."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.simulation import tree_sampler
from markovq.repeater.methods.tree.bottom_up import grid_wait, root_wait
from markovq.repeater.methods.tree.choosing import delivery_of
from markovq.repeater.methods.tree.first_steps import first_probabilities
from markovq.repeater.methods.tree.multigrid import distribution, refinement
from markovq.repeater.theory import closed_forms
from tests.repeater.methods.tree.routes import fibre, plain_arrays, plain_means, route
from tests.repeater.methods.tree.trees import OPERATIONS, join, leaf

ROUTES = json.loads(Path(__file__).with_name("routes.json").read_text())["cases"]
SMALL = json.loads((Path(__file__).parents[3] / "plugins/physical_time.json").read_text())["cases"]
SPANS = [42, 67, 31, 88]


def assert_within_error(tree, steps, most=1e-4):
    (mean, link, error), (right, right_link) = (
        delivery_of(tree, None, None),
        plain_means(tree, steps),
    )
    assert error <= most
    assert mean == pytest.approx(right, rel=error + 1e-10)
    assert link == pytest.approx(right_link, abs=error * max(abs(link.werner), 0.01) + 1e-10)


@pytest.mark.parametrize("case", ROUTES)
def test_reference_routes(case):
    r = mq.Repeater(**case["repeater"])
    found, t = mq.delivery_of(r), r.waiting_time()
    assert found.method == t.method == "tree engine" and max(found.error, t.error) < 1e-4
    assert t.mean() == pytest.approx(case["mean"], rel=t.error + 1e-8)
    right = pytest.approx((case["mean"], case["werner"]), rel=found.error + 1e-8)
    assert (found.mean, found.link.werner) == right


def test_small_cases_are_exact():
    repeaters = ((mq.Repeater(**case["repeater"]), case) for case in SMALL)
    trees = [(r, case) for r, case in repeaters if r.methods(quality=True)[0]["serves"]]
    assert len(trees) >= 8
    for r, case in trees:
        found = mq.delivery_of(r, method="tree")
        assert found.error < 1e-9
        right = pytest.approx((case["mean"], case["werner"]), rel=1e-9)
        assert (found.mean, found.link.werner) == right


def test_four_spans():
    mean, link, error = delivery_of(route(SPANS, fibre(SPANS), 0.5, rate=5e-6 / 0.2), None, None)
    assert error < 1e-5
    assert (mean, link.werner) == pytest.approx((21140.6279778022, 0.7020898504958891), rel=error)


@settings(max_examples=15)
@given(
    st.lists(st.integers(1, 4), min_size=1, max_size=4),
    st.sampled_from([1.0, 0.9, 0.6]),
    st.sampled_from([1.0, 0.8]),
    st.none() | st.integers(8, 30),
    st.sampled_from([0.0, 0.01, 3.0]),
    st.sampled_from([None, *OPERATIONS[1:3]]),
)
def test_short_waits_match_plain_arrays(spans, p, a, cutoff, rate, distill):
    tree = route(spans, [p] * 4, a, gate=1, cutoff=cutoff, rate=rate, werner=0.95, distill=distill)
    assume(tree.has_durations and (t := mq.engine.waiting_time(tree)).mean() < 100)
    assert_within_error(tree, 2**13, 1e-8)
    law = plain_arrays(tree, 2**13)[0, :300]
    assert t.pmf(np.arange(300)) == pytest.approx(law, abs=1e-12)
    assert first_probabilities(tree, 300)[0] == pytest.approx(law, abs=1e-12)


HARD = {
    "equal spans": route([35] * 4, [0.2] * 4, 0.9, gate=1, cutoff=385, rate=1e-4),
    "one source": route([9, 21, 14, 5], [0.1] * 4, 0.6, attempts=[24] * 4, cutoff=700, rate=1e-4),
    "a simple ratio": route([20, 40, 30, 60], [0.1] * 4, 0.8, cutoff=900, rate=1e-3),
    "nearly equal": route([50, 51, 52, 50], [0.08] * 4, 0.8, cutoff=1000, rate=1e-4),
    "a short cutoff": route([13, 17], [0.02, 0.03], 0.9, cutoff=60, rate=1e-2),
    "nearly certain": route([60, 45, 80, 52], [0.99] * 4, 0.3, gate=3, cutoff=900, rate=1e-4),
    "news alone": route([32, 278, 247, 222], [1.0] * 4, 0.5, attempts=[1] * 4, cutoff=4000),
    "fine steps": route([423, 671, 318], [0.4, 0.3, 0.5], 0.8, rate=1e-4),
    "distilled": route([42, 61, 31], [0.1] * 3, 0.9, rate=1e-5, werner=0.9, distill=OPERATIONS[2]),
    "a deadline": route(SPANS, [0.1] * 4, 0.8, rate=1e-4).with_deadline(5000),
}


@pytest.mark.parametrize("name", HARD)
def test_the_error_covers_the_truth(name, monkeypatch):
    assert_within_error(HARD[name], 2**17)
    monkeypatch.setattr(refinement, "_MOST_VALUES", 0)  # as if the wait were too long to refine
    monkeypatch.setattr(refinement, "_FEW_ATTEMPTS", 0)
    monkeypatch.setattr(refinement, "_MOST_ATTEMPTS", 0)
    assert_within_error(HARD[name], 2**17, math.inf)


@pytest.mark.parametrize("p", [1e-4, 1e-12])
@pytest.mark.parametrize("attempts", [None, 10])
def test_equal_spans_with_tiny_p_are_a_slower_clock(p, attempts):
    cutoff = None if attempts is None else [12 * attempts, 12 * round(1 / p)]
    plain = {"cutoff": [attempts, round(1 / p)], "cutoff_rule": "wait"} if attempts else {}
    right = mq.Repeater(4, p, 0.5, **plain).waiting_time()
    t = mq.engine.waiting_time(route([0] * 4, [p] * 4, 0.5, attempts=[12] * 4, cutoff=cutoff))
    assert t.error < 1e-4
    assert t.mean() == pytest.approx(12 * right.mean(), rel=t.error)
    assert t.std() == pytest.approx(12 * right.std(), rel=1e-4)
    k = np.floor(right.mean() * np.array([0.1, 1, 4]))
    assert t.sf(12 * k) == pytest.approx(right.sf(k), abs=1e-4)


@pytest.mark.parametrize("window", [None, 4])
def test_children_of_very_many_short_rounds(window):
    halves = (join(leaf(p), leaf(p), 0.5, window=0) for p in (7e-4, 2.1e-3))
    tree = join(*halves, 0.5, window=window)
    found = grid_wait(tree, quality=False)
    assert found.mean == pytest.approx(root_wait(tree).mean, rel=found.error)


@pytest.mark.parametrize("p", [0.9, 0.1])
@pytest.mark.parametrize("gate", [30_000, 10**7, 10**12])
def test_a_delay_far_above_the_spread_only_shifts_the_wait(p, gate):
    pair = mq.engine.waiting_time(route([38, 52], [p, p], 1))
    t = mq.engine.waiting_time(route([38, 52, 61], [p, p, 0.05], 1, gate=gate))
    delay = 2 * gate + 90
    assert t.mean() - delay == pytest.approx(pair.mean(), abs=0.01)
    assert t.std() == pytest.approx(pair.std(), rel=1e-4)
    assert (t.ppf([0.5, 0.99]) - delay).tolist() == pair.ppf([0.5, 0.99]).tolist()


@pytest.mark.parametrize("cutoff", [None, 9200])
def test_a_link_decays_and_expires_while_the_other_is_delayed(cutoff):
    tree = route([8, 12, 5], [0.1, 0.1, 0.2], 1, gate=9000, cutoff=cutoff, rate=2e-5)
    assert_within_error(tree, 2**19)


def test_a_million_equal_segments():
    r = mq.Repeater(2**20, 0.1, 1, attempt_time=3, travel_time=3, signals="every")
    t, news = r.waiting_time(), 3 * (2**20 - 1)
    assert t.mean() - news == pytest.approx(3 * closed_forms.deterministic_mean(2**20, 0.1), 1e-6)


def test_the_distribution(monkeypatch):
    tree = route(SPANS, [0.05, 0.04, 0.1, 0.06], 0.7, gate=2)
    law, k = plain_arrays(tree, 2**18)[0], np.arange(2**18)
    t, levels = pickle.loads(pickle.dumps(mq.engine.waiting_time(tree))), [0.01, 0.5, 0.99]
    assert t.support() == (299, math.inf)
    assert t.pmf(k[:40_000]) == pytest.approx(law[:40_000], abs=1e-12)
    assert t.ppf(levels).tolist() == law.cumsum().searchsorted(levels).tolist()
    for order in 2, 3, 6:
        assert t.moment(order) == pytest.approx(law @ k.astype(float) ** order, rel=1e-4)
    for z in 0.9, 0.9999, -0.99, 0.99j:
        assert t.pgf(z) == pytest.approx(law @ np.power(z, k), rel=1e-8, abs=1e-14)
    # Where an array is too long, the grid gives the local mean, and says how far off that is.
    monkeypatch.setattr(distribution, "_LONGEST_ARRAY", 2**11)
    t, late = mq.engine.waiting_time(tree), k[12_000::700]
    with pytest.warns(mq.MarkovqWarning, match="only to within"):
        errors = abs(t.cdf(late) - law.cumsum()[late])
    assert all(error <= t._cdf_error(at) for at, error in zip(late, errors, strict=True))
    with pytest.raises(mq.AccuracyError, match="too long to tell its steps apart"):
        t.cdf(2500)
    with pytest.warns(mq.MarkovqWarning, match="neighbouring steps"):
        t.pmf(5000)


def test_what_is_not_known_is_refused():
    t = mq.engine.waiting_time(route(SPANS, fibre(SPANS), 0.5))
    for call in t.tail, lambda: t.moment(9), lambda: t.pgf(1.5), lambda: t.isf(1e-20):
        with pytest.raises(mq.MarkovqError, match="method='chain'"):
            call()


def test_a_certain_wait():
    t = mq.engine.waiting_time(route(SPANS, [1.0] * 4, 1))
    assert (t.mean(), t.var(), t.support(), t.cdf(294), t.pmf(295)) == (295, 0, (295, 295), 0, 1)


@pytest.mark.parametrize("steps", [295, 330, 1500])
def test_a_deadline_that_is_seldom_met(steps):
    tree = route(SPANS, fibre(SPANS, 1e-4), 0.5, rate=1e-4)
    chance, *weighted = first_probabilities(tree, steps + 1, quality=True).sum(axis=1)
    mean, link, error = delivery_of(tree, None, steps)
    assert error < 1e-4 and chance < 1e-14
    assert (mean, *link) == pytest.approx(np.array([steps, *weighted]) / chance, rel=error + 1e-12)
    assert mq.engine.chance_within(tree, steps) == pytest.approx(chance, rel=1e-4, abs=0)


def test_links_that_can_never_come_in_time():
    tree = route(SPANS, fibre(SPANS), 0.5)
    with pytest.raises(mq.MarkovqError, match="quickest takes 295"):
        mq.engine.waiting_time(tree.with_deadline(294))
    with pytest.raises(mq.AccuracyError, match="never come in time"):
        mq.engine.waiting_time(route([5, 50], [1.0] * 2, 0.5, cutoff=3))
    assert mq.engine.chance_within(tree, 294) == 0
    with mq.TreeSolver() as solver:
        assert list(solver.solve([tree], within=294)) == [None]


def test_the_cache_changes_nothing():
    trees = [route(SPANS, [0.1] * 4, 0.7, cutoff=[800, top], rate=1e-5) for top in (900, 4000, 900)]
    with mq.TreeSolver() as solver:
        assert list(solver.solve(trees)) == list(map(mq.engine.mean_and_correlations, trees))


def test_heralding_alone_needs_no_grid():
    leaf = mq.Subtree(mq.Leaf(1e-3, 0.9, decay=0.1, dephasing=0.2))
    kept = 0.81 * math.exp(-0.2 - 0.3)
    for window in None, 50:
        join = mq.Join(0.5, window=window, news_decay=0.3, news_dephasing=0.5)
        _, link, error = delivery_of(mq.Subtree(join, (leaf, leaf)), None, None)
        assert (link.x, link.z) == pytest.approx((kept * math.exp(-0.9), kept)) and error < 1e-10


@pytest.mark.parametrize("name", ["equal spans", "distilled", "a deadline"])
def test_the_sampler_agrees(name):
    mean, link, _ = delivery_of(HARD[name], None, None)
    times, links = tree_sampler.sample_links(HARD[name], 20_000, np.random.default_rng(1))
    for sample, right in zip([times, *links.T], [mean, *link], strict=True):
        assert sample.mean() == pytest.approx(right, abs=4.5 * sample.std() / 20_000**0.5 + 1e-9)
