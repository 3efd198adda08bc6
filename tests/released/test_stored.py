"""Pickles that the releases wrote. The values are those that they computed from them."""

import pickle
from fractions import Fraction
from pathlib import Path

import pytest

import markovq as mq


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((Path(__file__).parent / "data" / "release-0.1.pickle").read_bytes())


def test_repeaters(stored):
    assert stored["repeater"].waiting_time().mean() == pytest.approx(15.006083582274867, rel=1e-12)
    assert stored["repeater"].link_quality().werner == pytest.approx(0.8068365508079588, rel=1e-12)
    assert stored["fiber"].waiting_time(unit="s").mean() == pytest.approx(
        0.0031201563903390096, rel=1e-11
    )


def test_chains(stored):
    assert stored["chain"].absorption_time().mean() == pytest.approx(13.148148148148147, rel=1e-12)
    assert stored["chain"].reward("failures").mean() == pytest.approx(1)
    assert stored["lumped"].absorption_time().mean() == Fraction("78432/3275")
    assert stored["continuous"].reward("cost").std() == pytest.approx(6)
    assert stored["continuous"].labels["end"] == {"b"}


@pytest.mark.parametrize("name", ["chain", "lumped", "continuous", "observed"])
def test_chains_answer_the_newer_questions(stored, name):
    chain = stored[name]
    assert sum(chain.state_probabilities(3).values()) == pytest.approx(1)
    assert "to absorption" in chain.analyze()._repr_html_()
    assert list(pickle.loads(pickle.dumps(chain)).states) == list(chain.states)


def test_what_a_plugin_may_hold(stored):
    link, _, restart, _, leaf, join, *_ = stored["parts"]
    assert (link, restart) == (mq.Link(0, 1), mq.Restart(0, 2))
    assert (leaf, join) == (mq.Leaf(0.5), mq.Join(0.5, window=3))
    assert mq.Model in stored["parts"]


@pytest.fixture(scope="module")
def second():
    return pickle.loads((Path(__file__).parent / "data" / "release-2.pickle").read_bytes())


@pytest.mark.parametrize(
    ("name", "mean", "werner"),
    [
        ("distilling", 60.06454233628052, 0.8183581066416359),
        ("fiber", 23.05772743166473, 0.9896923961977795),
        ("own rules", 22.1339060777572, 0.9128919937232084),
    ],
)
def test_repeaters_of_the_second_release(second, name, mean, werner):
    found = second[name].waiting_time().mean(), second[name].link_quality().werner
    assert found == pytest.approx((mean, werner), rel=1e-11)


@pytest.mark.parametrize(
    ("name", "mean"),
    [
        ("chain", 11.268902038132808),
        ("lumped", 22.643769276365987),
        ("joined", Fraction(3203520640, 119222037)),
        ("observed", 7 / 3),
        ("continuous", 1.25),
    ],
)
def test_chains_of_the_second_release_that_had_answered_questions(second, name, mean):
    assert second[name].absorption_time().mean() == pytest.approx(mean, rel=1e-12)
    assert sum(second[name].state_probabilities(3).values()) == pytest.approx(1)


def test_what_a_plugin_of_the_second_release_may_hold(second):
    outline, noise, leaf, join, protocol, quality, estimate, long_run = second["parts"]
    assert (outline, noise) == (mq.Outline(expiry=3, pauses=True), mq.Noise(0.9, 1.0, 0.1))
    assert (leaf, join) == (mq.Leaf(0.5, 0.9), mq.Join(0.5, 2, 3))
    assert protocol.outline() == outline
    assert (quality.werner, estimate.runs, long_run.rate) == pytest.approx((0.81, 100, 3 / 8))
