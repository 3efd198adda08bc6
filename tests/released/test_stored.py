"""Pickles that release 0.1 wrote. The values are those that it computed from them."""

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
