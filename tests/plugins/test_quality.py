from fractions import Fraction as F

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.explicit.mean_decay import GuessingChain
from markovq.repeater.summary import plugin_results
from tests.reference import QUALITY
from tests.repeater.outsiders import Crosstalk, Loss


@pytest.mark.parametrize(("keywords", "mean", "werner", "rate", "source"), QUALITY)
def test_reference(keywords, mean, werner, rate, source):
    r = mq.Repeater(**keywords)
    quality = r.link_quality()
    assert (r.waiting_time().mean(), quality.werner) == pytest.approx((mean, werner), rel=1e-8)
    assert quality.fidelity == pytest.approx((1 + 3 * werner) / 4, rel=1e-8)
    if rate is not None:
        assert quality.secret_key_rate == pytest.approx(rate, rel=1e-8)


@settings(max_examples=20)
@given(st.data(), st.integers(1, 4), st.booleans(), st.sampled_from([None, 0, 2]))
def test_the_chain_and_the_tree_engine_agree(data, n, cc, cutoff):
    def some(values, count):
        return data.draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    p, a, time = some([1.0, 0.5, 0.01], n), some([1.0, 0.4], n - 1), some([0.5, 9, 1e4], n + 1)
    r = mq.Repeater(n, p, a, cc=cc, cutoff=cutoff, cutoff_rule="wait", coherence_time=time)
    by_chain = GuessingChain(r.protocol).mean_decay(r.model.noise.depolarising)
    assert by_chain == pytest.approx(r.link_quality().werner, rel=1e-8, abs=1e-14)


def test_without_decay_quality_is_the_product_of_the_new_links():
    assert mq.Repeater(3, F(1, 2), scheme="asap", werner=0.9).link_quality().werner == 0.9**3
    assert mq.Repeater(2, F(1, 2)).link_quality().secret_key_rate == pytest.approx(3 / 8)


def test_a_short_coherence_time_does_not_overflow():
    quality = mq.Repeater(64, 1e-3, 0.5, coherence_time=1).link_quality()
    assert 0 <= quality.werner < 1e-12
    assert quality.secret_key_rate == 0


@pytest.mark.parametrize("name", ["p", "a", "werner", "swap_werner", "coherence_time", "distill"])
def test_correlations_are_no_list_by_segment_or_node(name):
    segments = {"a": 4, "swap_werner": 4, "coherence_time": 2}.get(name, 3)
    keywords = {"segments": segments, "p": 0.5, name: mq.Correlations(1, 1, 1)}
    with pytest.raises(mq.MarkovqError, match="fields of a Correlations"):
        mq.Repeater(**keywords)
    with pytest.raises(mq.MarkovqError, match="fields of a Correlations"):
        mq.sweep({name: keywords.pop(name)}, **keywords)


def test_a_rule_that_changes_quality_calls_for_the_result():
    assert mq.Repeater(3, 0.5, plugins=[Crosstalk(0.1)]).automatic_results() == ["link_quality"]
    assert mq.Repeater(3, 0.5, plugins=[Loss(0.1)]).automatic_results() == []
    assert mq.Repeater(3, sympy.Symbol("p"), plugins=[Crosstalk(0.1)]).automatic_results() == []


def test_an_unasked_quality_that_is_unknown_does_not_stop_a_report():
    class Gift(Crosstalk):
        def generated(self, state):
            return state if state.links else state.adding(mq.Link(0, 1))

    r = mq.Repeater(2, 0.5, plugins=[Gift(0.1)])
    with pytest.warns(mq.MarkovqWarning, match="Leaving out the result link_quality"):
        assert not list(plugin_results(r, {}, {}, r.waiting_time().mean()))
