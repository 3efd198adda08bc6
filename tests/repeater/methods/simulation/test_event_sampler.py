import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.simulation import blocks, event_loop, event_sampler, step_by_step
from markovq.repeater.methods.simulation.event_state import Blueprint
from tests.plain_repeater import PlainRepeater, agrees
from tests.repeater.methods.simulation.agreeing import alike, assert_follows

NOISE = {"werner": 0.97, "swap_werner": 0.99, "coherence_time": 30, "dephasing_time": 20}


def by_events(repeater, runs, seed=1):
    event_sampler.compiled_loop()
    blueprint = Blueprint(repeater.model, repeater.protocol.outline())
    cut = blocks.cut(runs, 4, np.random.default_rng(seed))
    return blocks.joined(event_sampler.sample_events(blueprint, cut, "", True))


@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 1, "memories": 3, "deadline": 2},
        {"segments": 3, "p": [0.2, 1, 0.1], "a": [0.9, 0.5], "scheme": "dynamic"},
        {"segments": 3, "scheme": "asap", "coherence_time": [math.inf, 10, 40, 5]},
        {"segments": 4, "scheme": "asap", "cutoff": 2, "cc": True},
        {"segments": 3, "p": 1, "scheme": "dynamic", "cc": True},
        {"segments": 3, "scheme": "dynamic", "cutoff": 0},
        {"segments": 4, "cutoff": 2, "cutoff_rule": "all", "cc": True},
        {"segments": 5, "cutoff": [1, None, 3], "cutoff_rule": "wait", "cc": True},
        {"segments": 4, "scheme": (0, ((1, 2), 3)), "cutoff": 3},
        {"segments": 4, "scheme": "asap", "cutoff": 2, "reuse": True},
        {"segments": 4, "scheme": "dynamic", "cutoff": 2, "reuse": True},
        {"segments": 4, "scheme": "sequential", "cutoff": 2, "reuse": True},
        {"segments": 3, "memories": 2, "cc": True},
        {"segments": 3, "memories": 2, "scheme": "dynamic", "p": [0.6, 0.2, 0.4]},
        {"segments": 2, "memories": 3, "cutoff": 2, "a": 0.2},
        {"segments": 3, "p": 0.05, "scheme": "dynamic", "deadline": 6, "cc": True},
    ],
    ids=str,
)
def test_the_sample_follows_the_exact_results(keywords):
    r = mq.Repeater(**{"p": 0.4, "a": 0.6} | NOISE | keywords)
    assert_follows(r, by_events(r, 20_000))


@pytest.mark.parametrize(
    "keywords",
    [
        {"segments": 5, "scheme": "dynamic", "memories": 4, "cutoff": 4, "cc": True, "p": 0.15},
        {"segments": 6, "scheme": "asap", "reuse": True, "cutoff": 6, "a": 0.9},
        {"segments": 6, "memories": 3, "cutoff": 5, "cutoff_rule": "all", "a": 0.8},
    ],
    ids=str,
)
def test_beyond_the_solvers_it_agrees_with_a_model_that_takes_every_step(keywords):
    keywords = {"p": 0.4, "a": 0.6, "coherence_time": 40} | keywords
    times, links = by_events(mq.Repeater(**keywords), 10_000)
    plain_times, plain_werner = PlainRepeater(**keywords).sample(500)
    assert alike(times, plain_times) and alike(links[:, 2], plain_werner)


@st.composite
def repeaters(draw):
    segments, scheme = draw(st.integers(1, 5)), draw(st.sampled_from(["doubling", "dynamic"]))
    return mq.Repeater(
        segments,
        draw(st.lists(st.sampled_from([0.3, 0.6, 1]), min_size=segments, max_size=segments)),
        draw(st.sampled_from([0.7, 1])),
        scheme,
        cutoff=draw(st.sampled_from([None, 2, 5])),
        cutoff_rule=draw(st.sampled_from(["link", "all"])),
        cc=draw(st.booleans()),
        memories=draw(st.integers(1, 3)),
        deadline=draw(st.sampled_from([None, 7])),
        coherence_time=20,
    )


@settings(max_examples=12)
@given(repeaters())
def test_it_agrees_with_the_sampler_that_runs_the_rules(r):
    cut = blocks.cut(150, 1, np.random.default_rng(1))
    (slow,), fast = step_by_step.sample_steps(r.protocol, cut, "", True), by_events(r, 5000)
    for one, other in ((slow.times, fast.times), (slow.links[:, 0], fast.links[:, 0])):
        assert abs(one.mean() - other.mean()) <= 5 * other.std() / math.sqrt(150) + 1e-12


def test_the_cost_does_not_depend_on_the_chance_or_the_cutoff():
    slow = mq.Repeater(3, 1e-12, 0.5, "dynamic", cutoff=10**12, deadline=10**13)
    fast = mq.Repeater(3, 1e-3, 0.5, "dynamic", cutoff=10**3, deadline=10**4)
    assert alike(by_events(slow, 5000).times * 1e-9, by_events(fast, 5000, seed=2).times)
    assert agrees(by_events(mq.Repeater(1, 1e-12, deadline=3), 1000).times, 1e12)


def test_a_run_beyond_integers_is_refused():
    with pytest.raises(mq.AccuracyError, match="9e18 steps"):
        mq.Repeater(2, 1e-30, 0.5, "dynamic").simulate(3, rng=1)


@pytest.mark.parametrize("scheme", ["doubling", "dynamic"])
def test_a_seed_gives_the_same_samples_on_any_number_of_cores(scheme, monkeypatch):
    event_sampler.compiled_loop()
    r, found = mq.Repeater(4, 0.1, 0.5, scheme), []
    monkeypatch.setattr(
        "markovq.repeater.methods.simulation.tree_sampler._TREE_BLOCK_SECONDS", 1e-4
    )
    for count in (1, 3):
        monkeypatch.setattr(blocks, "cores", lambda count=count: count)
        found.append(r.simulate(2000, rng=5))
    assert np.array_equal(*found)
    assert len(set(found[0][:20].tolist()) ^ set(found[0][-20:].tolist())) > 10


def test_compiled_or_not_the_samples_are_the_same(monkeypatch):
    r = mq.Repeater(4, 0.3, 0.6, "dynamic", memories=2, cutoff=4, cc=True, deadline=9, **NOISE)
    compiled = by_events(r, 100)
    plainly = event_sampler.cache(lambda: event_loop.advance)
    monkeypatch.setattr(event_sampler, "compiled_loop", plainly)
    monkeypatch.setattr(event_sampler, "_SMALL_WORK", 0)
    event_sampler._warn_once_of_no_numba.cache_clear()
    with pytest.warns(mq.MarkovqWarning, match="Numba is missing"):
        assert all(map(np.array_equal, compiled, by_events(r, 100)))
    by_events(r, 2)  # and not again


def test_it_runs_where_numba_is_absent_and_small_work_does_not_load_it():
    program = """
import sys, markovq as mq
from markovq.repeater.methods.simulation import event_sampler
r = mq.Repeater(3, 0.3, 0.5, "dynamic")
small = r.simulate(100, rng=1)
assert "numba" not in sys.modules
sys.modules["numba"], event_sampler._SMALL_WORK = None, 0
assert (r.simulate(100, rng=1) == small).all()
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_without_a_folder_for_the_cache_it_compiles_in_memory(monkeypatch):
    numba = pytest.importorskip("numba")

    def njit(signature=None, cache=False, **options):
        if cache:
            raise RuntimeError("cannot cache function 'advance': no locator available")
        return lambda function: "compiled"

    monkeypatch.setattr(numba, "njit", njit)
    monkeypatch.setattr("numba.extending.register_jitable", lambda **options: lambda f: f)
    assert event_sampler.compiled_loop.__wrapped__() == "compiled"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Return a function that loads a tiny loop anew, through a cache in an empty folder."""
    numba = pytest.importorskip("numba")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(event_loop, "advance", lambda: NEVER)  # noqa: F821 (the loop's own)
    return lambda: event_sampler._cached(numba.njit(cache=True), ())


def test_the_cache_does_not_outlive_a_constant(load, monkeypatch):
    assert load()() == event_loop.NEVER
    assert load().stats.cache_hits
    monkeypatch.setattr(event_loop, "NEVER", 7)
    assert load()() == 7


@pytest.mark.parametrize("suffix", ["nbi", "nbc", "sha256"])
def test_a_damaged_cache_is_made_anew(load, suffix, tmp_path):
    load()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    whole = file.read_bytes()
    for damaged in (b"", whole[:-20] + bytes(20)):
        file.write_bytes(damaged)
        assert load()() == event_loop.NEVER
        assert load().stats.cache_hits
