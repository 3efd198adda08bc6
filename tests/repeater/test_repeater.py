import math
import pickle
import subprocess
import sys
from fractions import Fraction as F

import networkx as nx
import numpy as np
import pytest

import markovq as mq
from tests.reference import SMALL


def floats(value):
    if isinstance(value, list):
        return [floats(item) for item in value]
    return float(value) if isinstance(value, F) else value


@pytest.mark.parametrize(("keywords", "states", "mean", "var", "pmf", "exact"), SMALL)
def test_small_cases_by_every_way(keywords, states, mean, var, pmf, exact):
    r = mq.Repeater(**{name: floats(value) for name, value in keywords.items()})
    for t in (r.waiting_time(), r.waiting_time(method="chain"), r.chain().absorption_time()):
        assert (t.mean(), t.var()) == pytest.approx((mean, var), rel=1e-9)
        assert t.pmf(range(1, 7)) == pytest.approx(pmf, rel=1e-9, abs=1e-15)
    assert len(r.lumped_chain()) == len(r.chain().eliminate_zero_time().lump()) == states
    if exact is not None:
        found = mq.Repeater(**keywords).waiting_time().mean()
        assert (type(found), found) == (F, exact)


def test_the_graph_of_two_segments_is_the_papers():
    p, q, a = F(3, 10), F(7, 10), F(1, 2)
    graph = mq.Repeater(2, p, a).chain().graph
    assert type(graph) is nx.DiGraph
    assert list(graph) == ["00", "01", "10", "11", "[11]"]
    assert {(u, v): (e["probability"], e["duration"]) for u, v, e in graph.edges(data=True)} == {
        ("00", "00"): (q * q, 1),
        ("00", "01"): (p * q, 1),
        ("00", "10"): (p * q, 1),
        ("00", "11"): (p * p, 1),
        ("01", "01"): (q, 1),
        ("01", "11"): (p, 1),
        ("10", "10"): (q, 1),
        ("10", "11"): (p, 1),
        ("11", "[11]"): (a, 0),
        ("11", "00"): (1 - a, 0),
    }


@pytest.mark.parametrize(
    ("keywords", "cure"),
    [
        ({"p": 1.5}, "p is 1.5; give a probability above 0"),
        ({"p": 0}, "p is 0;"),
        ({"p": math.nan}, "p is nan;"),
        ({"p": "0.3"}, "give a number"),
        ({"p": True}, "give a number"),
        ({"p": None}, "give a number"),
        ({"a": -0.1}, "a is -0.1;"),
        ({"p": [0.1, 0.2, 7, 0.3]}, "item 2 is 7"),
        ({"p": [0.1, 0.2]}, "p has 2 values; give one number, or a list of 4"),
        ({"a": [0.5] * 4}, "a list of 3: one per inner node"),
        ({"segments": 0}, "segments is 0; give a whole number, 1 or more"),
        ({"segments": 2.5}, "segments is 2.5"),
        ({"segments": math.inf}, "segments is inf"),
        ({"scheme": "dinamic"}, "Did you mean 'dynamic'"),
        ({"scheme": None}, "not a swap tree"),
        ({"cutof": 3}, "Did you mean 'cutoff'"),
        ({"cc": "no"}, "give True or False"),
    ],
)
def test_bad_input_names_the_value_and_the_cure(keywords, cure):
    with pytest.raises(mq.MarkovqError, match=cure):
        mq.Repeater(**{"segments": 4, "p": 0.3, "a": 0.5} | keywords)


def test_numpy_values_are_ordinary_values():
    plain = mq.Repeater(3, [0.25, 0.5, 0.75], 0.5, cutoff=2, cc=True)
    p = np.array([0.25, 0.5, 0.75], np.float32)
    other = mq.Repeater(np.int64(3), p, np.float64(0.5), cutoff=np.int8(2), cc=np.True_)
    assert other.waiting_time().mean() == plain.waiting_time().mean()


def test_replace_and_pickle_keep_the_rest():
    r = mq.Repeater.from_fiber(3, 60, 0.5, cutoff=2)
    for other in (r.replace(cutoff=2), pickle.loads(pickle.dumps(r))):
        assert other.waiting_time(unit="s").mean() == r.waiting_time(unit="s").mean()
    assert r.replace(cutoff=None).waiting_time().mean() < r.waiting_time().mean()
    assert pickle.loads(pickle.dumps(r.chain())).states == r.chain().states


def test_a_list_changed_later_does_not_change_the_repeater():
    p = [0.25, 0.5]
    r = mq.Repeater(2, p)
    p[0] = 1
    assert r.replace(a=1).waiting_time().mean() == r.waiting_time().mean()


def test_fibre_sets_p_and_the_step():
    r = mq.Repeater.from_fiber(4, 200, a=0.5, efficiency=0.8)
    steps = mq.Repeater(4, 0.8 * math.exp(-50 / 22), 0.5).waiting_time()
    assert r.step_seconds == pytest.approx(50 / 200_000)
    assert r.waiting_time().mean() == pytest.approx(steps.mean(), rel=1e-12)
    seconds = r.waiting_time(unit="s")
    assert seconds.unit == "s"
    assert seconds.ppf(0.9) == pytest.approx(steps.ppf(0.9) * 2.5e-4)


@pytest.mark.parametrize(
    "keywords",
    [{"length_km": -1}, {"length_km": 1e6}, {"efficiency": 1.2}, {"attenuation_km": 0}, {"p": 0.1}],
)
def test_bad_fibres_are_refused(keywords):
    with pytest.raises(mq.MarkovqError):
        mq.Repeater.from_fiber(**{"segments": 2, "length_km": 100} | keywords)


def test_two_time_scales():
    r = mq.Repeater(2, F(3, 10), F(2, 5))
    steps = r.waiting_time().mean()
    assert r.waiting_time(step_time=2, failure_time=3).mean() == 2 * steps + 3 * F(3, 2)
    assert r.waiting_time(step_time=2).mean() == 2 * steps


@pytest.mark.parametrize(
    "keywords",
    [{"failure_time": -1}, {"step_time": 0}, {"unit": "s"}, {"unit": "h"}, {"method": "fft"}],
)
def test_bad_questions_are_refused(keywords):
    with pytest.raises(mq.MarkovqError, match=r"give|Give"):
        mq.Repeater(2, 0.5).waiting_time(**keywords)


def test_a_float_solve_loads_no_heavy_library():
    code = """
import sys, markovq as mq
mq.Repeater(1024, 0.1, 0.5).waiting_time().mean()
assert "networkx" not in sys.modules
mq.Repeater(3, 0.1, 0.5, "dynamic", cutoff=2, cc=True).waiting_time().ppf(0.5)
print(*{"sympy", "flint", "matplotlib"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""


def test_a_cutoff_from_seconds_may_miss_a_whole_number_by_a_rounding():
    r = mq.Repeater.from_fiber(4, 200)
    assert r.replace(cutoff=0.35 / r.step_seconds).model.options["cutoff"] == 1400
    with pytest.raises(mq.MarkovqError, match="whole number"):
        r.replace(cutoff=1400.000001)


def test_the_length_of_a_fibre_cannot_be_replaced():
    with pytest.raises(mq.MarkovqError, match="from_fiber"):
        mq.Repeater.from_fiber(4, 200).replace(length_km=100)
