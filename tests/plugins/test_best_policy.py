import json
import math
import pickle
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import markovq as mq
from markovq_plugins.optimal.renewal import totals_by_chain, totals_until_restart
from tests.plain_repeater import agrees
from tests.plugins.plain_policy import plain_model

# By value iteration, in a model that shares no code with markovq.
CASES = json.loads(Path(__file__).with_name("key_rate_policies.json").read_text())["cases"]
THREE = mq.Repeater(3, 0.1, 0.5, werner=0.99, coherence_time=100)


def keywords_of(case):
    times = np.array(case["repeater"]["coherence_time"], float).tolist()
    return case["repeater"] | {"coherence_time": times}


def assert_is_followed(best, tolerance=1e-9):
    mean, link = mq.mean_delivery(best.repeater)
    assert (mean, link.werner) == pytest.approx((best.mean, best.werner), rel=tolerance)
    assert link.secret_fraction / mean == pytest.approx(best.secret_key_rate, rel=tolerance, abs=0)


@pytest.mark.parametrize("case", CASES)
def test_reference(case):
    best = mq.Repeater(**keywords_of(case)).best_policy()
    for name in ("mean", "werner", "secret_key_rate"):
        assert getattr(best, name) == pytest.approx(case[name], rel=1e-9, abs=0)
    assert best.error < 1e-7
    assert best.grid is None


@pytest.mark.parametrize(
    "keywords",
    [
        # This policy waits with links that are too decayed to be joined, in case a swap fails.
        {"segments": 4, "p": [0.05, 0.5, 0.05, 0.5], "a": 0.1, "coherence_time": 40},
        {"segments": 3, "p": 0.2, "a": [0.9, 0.4], "dephasing_time": 15},
    ],
)
def test_plain_value_iteration_finds_no_more(keywords):
    best = mq.Repeater(**keywords).best_policy()
    assert plain_model(**keywords).best_key_rate(tolerance=1e-7) <= best.secret_key_rate * 1.000001
    assert_is_followed(best)


@st.composite
def repeaters(draw):
    n = draw(st.integers(1, 4))

    def each(values, count):
        return draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    unequal = n < 4 and draw(st.booleans())
    times = {"coherence_time": each([8, 20, 31.4, math.inf], n + 1) if unequal else 25}
    times |= draw(st.sampled_from([{}, {}, {"dephasing_time": 30}, {"swap_werner": 0.99}]))
    return mq.Repeater(n, each([1, 0.6, 0.2, 1e-4], n), each([1, 0.7, 0.2], n - 1), **times)


@settings(max_examples=25)
@given(repeaters(), st.sampled_from(["doubling", "dynamic", "asap"]), st.integers(0, 3))
def test_it_is_never_worse_than_a_scheme_with_a_cutoff(r, scheme, cutoff):
    best, other = r.best_policy(), r.replace(scheme=scheme, cutoff=cutoff).link_quality()
    assert best.secret_key_rate >= other.secret_key_rate * (1 - 1e-8)


@pytest.mark.parametrize(
    "r",
    [
        mq.Repeater(1, 0.1, coherence_time=10),
        mq.Repeater(3, 1, 0.5, coherence_time=10),
        mq.Repeater(3, Fraction(1, 10), Fraction(1, 2), werner=0.99),
        mq.Repeater(3, 1e-9, 0.5, coherence_time=50),
        mq.Repeater(3, [1e-7, 0.5, 1], 0.5, coherence_time=[math.inf, math.inf, 60, 60]),
        mq.Repeater(3, 0.1, 0.5, coherence_time=[71.3, 37.7, 63.1, 50.3]),
        mq.Repeater(3, 0.1, 0.5, coherence_time=90, dephasing_time=[300, 40, 70, math.inf]),
        mq.Repeater(3, 0.1, 0.5, werner=[0.99, 0.98, 1], swap_werner=[1, 0.98], coherence_time=90),
        mq.Repeater(3, 0.1, 0.5, coherence_time=1e300),
        mq.Repeater.from_fiber(3, 150, 0.5, coherence_seconds=0.02),
    ],
)
def test_its_repeater_gives_the_same_numbers(r):
    best = r.best_policy()
    assert best.error < 1e-7
    assert_is_followed(best)
    assert best.mean_seconds == (r.step_seconds and best.mean * r.step_seconds)
    assert best.repeater.step_seconds == r.step_seconds


def test_its_repeater_is_an_ordinary_one(tmp_path):
    best = THREE.best_policy()
    r = pickle.loads(pickle.dumps(best)).repeater
    assert pickle.loads(pickle.dumps(r)).waiting_time().mean() == pytest.approx(best.mean)
    assert agrees(r.simulate(300, rng=1), best.mean)
    assert r.best_policy() == best
    plain = r.replace(scheme="dynamic").link_quality()
    assert plain == THREE.replace(scheme="dynamic").link_quality()
    with pytest.raises(mq.MarkovqError, match="for 3 segments"):
        r.replace(segments=4)
    mq.Repeater(2, 0.3, coherence_time=30).best_policy().repeater.chain().draw(tmp_path / "a.svg")
    assert "storage" in (tmp_path / "a.svg").read_text("utf-8")


def test_without_decay_it_is_the_optimal_scheme():
    r = mq.Repeater(5, [0.1, 0.5, 0.2, 0.9, 0.05], 0.6)
    assert r.best_policy().mean == pytest.approx(r.replace(scheme="optimal").waiting_time().mean())


@pytest.mark.parametrize("fidelity", [0.3, 0.85, 0.9, 0.95, (1 + 3 * 0.99**3) / 4])
def test_a_fidelity_is_met_sooner_than_with_a_cutoff(fidelity):
    best = THREE.best_policy(min_fidelity=fidelity)
    assert best.fidelity >= fidelity - 1e-14
    cutoff = THREE.replace(scheme="dynamic").best_cutoff(min_fidelity=fidelity - 1e-14)
    assert best.mean <= cutoff.mean * (1 + 1e-9)
    assert_is_followed(best)


@pytest.mark.parametrize(
    ("keywords", "states"),
    [
        ({"coherence_time": 600}, 4000),
        ({"coherence_time": 900, "dephasing_time": 400}, 4000),
        ({"coherence_time": [151.3, 177.7, 243.1, 190.3]}, 20_000),
        ({"coherence_time": 200, "dephasing_time": [1000, 100, 200, 1000]}, 15_000),
    ],
)
@pytest.mark.filterwarnings("ignore:The best policy's results may be wrong")
def test_the_error_of_a_grid_covers_the_true_one(keywords, states):
    r = mq.Repeater(3, 0.03, 0.5, **keywords)
    with mq.limits(states=states):
        rough = r.best_policy()
    exact = r.best_policy()
    assert rough.grid
    assert not exact.grid
    assert abs(rough.secret_key_rate / exact.secret_key_rate - 1) < min(rough.error, 0.01)


@pytest.mark.parametrize("fidelity", [None, 0.96])
def test_a_policy_from_a_grid_gives_its_numbers_within_the_error(fidelity):
    with mq.limits(states=200):
        best = mq.Repeater(2, 0.01, 0.5, coherence_time=2000).best_policy(fidelity)
    assert best.grid
    assert best.error < 0.02
    assert_is_followed(best, best.error)
    assert best.repeater.link_quality().fidelity >= (fidelity or 0)


def test_laboratory_memories():
    with mq.limits(states=100_000):
        best = mq.Repeater(4, 0.001, 0.5, werner=0.99, coherence_time=20_000).best_policy()
    assert abs(best.secret_key_rate / 1.596e-5 - 1) < min(best.error, 0.01)


def test_with_very_long_memories_the_policy_ignores_storage():
    best = mq.Repeater(3, 0.1, 0.5, coherence_time=1e7).best_policy()
    assert best.error < 1e-4
    assert_is_followed(best)


def test_a_rough_result_warns():
    with mq.limits(states=500), pytest.warns(mq.MarkovqWarning, match="finer grid"):
        mq.Repeater(3, 0.001, 0.5, dephasing_time=1000).best_policy()


def test_the_thresholds_agree_with_the_table():
    best = mq.Repeater(4, 0.085, 0.5, coherence_time=88.525).best_policy()
    thresholds = best.thresholds()
    for row in best.table():
        watched = dict(zip(map(str, row["links"]), row["storage"], strict=True))
        watched |= {f"{a} - {b}": watched[a] - watched[b] for a in watched for b in watched}
        watched["all"] = sum(row["storage"])
        lines = (x for x in thresholds if x["shape"] == row["shape"])
        line = next(
            x for x in lines if not x["storage_of"] or watched[x["storage_of"]] > x["above"]
        )
        assert row["action"] in line["action"].split(" or ")
    assert "[11]00    discard (0, 2) once its storage passes 6; else wait" in str(best)


def test_for_two_segments_the_threshold_is_the_best_cutoff():
    r = mq.Repeater(2, 0.045, 0.5, werner=0.99, coherence_time=166)
    best = r.best_policy()
    assert best.thresholds()[0]["above"] + 1 == r.best_cutoff().cutoff
    assert best.gain == pytest.approx(0, abs=1e-9)


def test_the_plot_shows_the_tables_actions():
    best, ax = THREE.best_policy(), Figure().subplots()
    best.plot("101", ax)
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    regions = {name: patch.get_path() for name, patch in zip(names, ax.patches, strict=True)}
    rows = [row for row in best.table() if row["shape"] == "101"]
    assert {row["action"] for row in rows} == regions.keys()
    assert all(regions[row["action"]].contains_point(row["storage"]) for row in rows)
    with pytest.raises(mq.MarkovqError, match=r"no shape '100'.*110"):
        best.plot("100")
    with pytest.raises(mq.MarkovqError, match="never weighs"):
        mq.Repeater(3, 0.5).best_policy().plot()


def test_the_gain_is_over_the_best_scheme_and_cutoff():
    found = THREE.policy_gain()
    rival = THREE.replace(scheme=found.scheme, cutoff_rule=found.cutoff_rule, cutoff=found.cutoff)
    rate = rival.link_quality().secret_key_rate
    assert found.gain == pytest.approx(THREE.best_policy().secret_key_rate / rate - 1)
    assert rate > THREE.best_cutoff().secret_key_rate
    assert mq.Repeater(3, 0.1, 0.5).policy_gain().cutoff is None


class Loss(mq.Rule):
    def end(self, state):
        return [mq.Draw.maybe(0.1, mq.Discard(link)) for link in state.links]


class OwnDephasing:
    @mq.hookimpl
    def markovq_options(self):
        return [mq.Option("dephasing_time", "Means something else.")]


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"cc": True, "memories": 2}, "cc, memories"),
        ({"deadline": 9}, "deadline"),
        ({"distill": 1}, "distill"),
        ({"pump": 1}, "pump"),
        ({"attempt_time": 2, "heralding": True}, "attempt_time, heralding"),
        ({"plugins": [Loss()]}, "Loss"),
        ({"plugins": [OwnDephasing()], "dephasing_time": 5}, "dephasing_time"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(keywords, named):
    with pytest.raises(mq.MarkovqError, match=f"cannot honour {named}"):
        THREE.replace(**keywords).best_policy()


def test_an_outsiders_result_of_that_name_wins():
    class Own:
        @mq.hookimpl
        def markovq_results(self):
            return [mq.Result("best_policy", lambda repeater: {"own": 1}, "Something else.")]

    assert THREE.replace(plugins=[Own()]).best_policy() == {"own": 1}


def test_it_replaces_the_scheme_and_the_cutoff():
    r = THREE.replace(scheme="optimal", simultaneous=True, cutoff=1, cc=False, memories=1)
    assert r.best_policy() == THREE.best_policy()


def test_refusals():
    with pytest.raises(mq.MarkovqError, match=r"No policy gives any secret key.* 0\.79675,"):
        THREE.replace(werner=0.9).best_policy()
    with pytest.raises(mq.MarkovqError, match=r"a fidelity of 0\.99.* 0\.97772425,"):
        THREE.best_policy(0.99)
    with pytest.raises(mq.MarkovqError, match="no formula"):
        mq.Repeater(3, sympy.Symbol("p")).best_policy()
    with pytest.raises(mq.AccuracyError, match="too small for floats"):
        THREE.replace(p=1e-100).best_policy()
    with pytest.raises(mq.TooLargeError, match="1,000,000 segments"):
        mq.Repeater(10**6, 0.5).best_policy()
    with mq.limits(states=10_000), pytest.raises(mq.TooLargeError, match="10,000 states"):
        mq.Repeater(8, 0.1, coherence_time=1000).best_policy()


def test_it_shows_progress_and_can_be_interrupted():
    def update(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with mq.progress.shown_by(lambda name: nullcontext(update)), pytest.raises(KeyboardInterrupt):
        THREE.best_policy()


@pytest.mark.parametrize("leak", [0.5, 1e-14])
def test_totals_keep_their_digits_where_a_restart_is_rare(leak):
    edges = np.array([0, 1, 2, 2]), np.array([1, 2, 1, 0]), np.array([1, 1, 1 - leak, leak])
    for totals in (totals_until_restart, totals_by_chain):
        assert totals(*edges, np.ones((3, 1)))[0, 0] == pytest.approx(1 + 2 / leak, rel=1e-12)


def test_a_wide_gap_to_a_policy_with_coins_is_printed():
    best = mq.Repeater(3, 0.2, 0.6, werner=0.99, coherence_time=60).best_policy(min_fidelity=0.97)
    assert "up to 46% quicker" in str(best)
    assert best.gain == 0
