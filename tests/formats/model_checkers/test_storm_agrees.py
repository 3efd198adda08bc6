"""Storm loads what we write, and finds the same answers."""

from fractions import Fraction as F

import pytest
import sympy

import markovq as mq

stormpy = pytest.importorskip("stormpy")


def answer(model, query):
    result = stormpy.model_checking(model, stormpy.parse_properties(query)[0])
    return result.get_value(next(iter(model.initial_states)))


def shop(number):
    edges = [
        *[("new", "trial", F(3, 5), 2, 5), ("new", "left", F(2, 5), 2, 5)],
        *[("trial", "new", F(1, 3), 7, 1), ("trial", "paid", F(2, 3), 7, 1)],
    ]
    return mq.Chain.from_edges(
        [(u, v, number(p), days, {"the cost": cost}) for u, v, p, days, cost in edges],
        start="trial",
        labels={"has paid": ["paid"]},
    )


@pytest.mark.parametrize(("number", "value_type"), [(float, float), (F, stormpy.Rational)])
def test_probabilities_durations_and_rewards(tmp_path, number, value_type):
    chain = shop(number)
    chain.write(tmp_path / "c.drn")
    model = stormpy.build_model_from_drn[value_type](tmp_path / "c.drn")
    for query, ours in {
        'P=? [F "has_paid"]': chain.hitting_probability("has paid"),
        'R{"markovq_time"}=? [F "absorbing"]': chain.absorption_time().mean(),
        'R{"the_cost"}=? [F "absorbing"]': chain.reward("the cost").mean(),
    }.items():
        theirs = number(str(answer(model, query)))
        assert theirs == (ours if number is F else pytest.approx(ours, rel=1e-6))


def test_continuous_time(tmp_path):
    chain = mq.Chain.from_generator([[-5, 4, 1], [1, -4, 3], [0, 0, 0]])
    chain.write(tmp_path / "c.drn")
    model, time = stormpy.build_model_from_drn(tmp_path / "c.drn"), chain.absorption_time()
    assert answer(model, 'T=? [F "absorbing"]') == pytest.approx(time.mean(), rel=1e-6)
    assert answer(model, 'P=? [F<=0.5 "absorbing"]') == pytest.approx(time.cdf(0.5), rel=1e-5)


def test_rewards_that_accrue_and_rewards_of_jumps(tmp_path):
    up, worn = {"fee": 2, "rent": 3}, {"fee": 7, "rent": 5}
    edges = [(0, 1, 1, 0.2, up), (1, 0, 0.25, 0.5, worn), (1, 2, 0.75, 0.5, worn)]
    chain = mq.Chain.from_edges(edges, holding="exponential", accruing=["rent"])
    chain.write(tmp_path / "c.drn")
    model = stormpy.build_model_from_drn(tmp_path / "c.drn")
    for name in chain.reward_names:
        theirs = answer(model, f'R{{"{name}"}}=? [F "absorbing"]')
        assert theirs == pytest.approx(chain.reward(name).mean(), rel=1e-6)
    assert answer(model, 'R{"rent"}=? [I=0]') == pytest.approx(3 / 0.2)


def test_formulas(tmp_path):
    p, a = sympy.symbols("p a")
    lose = p**2 * (1 - a) / (1 + a)
    edges = [(0, 0, 1 - p**2), (0, 1, lose), (0, 2, p**2 - lose)]
    chain = mq.Chain.from_edges(edges, labels={"won": [2]})
    chain.write(tmp_path / "c.drn")
    model = stormpy.build_model_from_drn[stormpy.RationalFunction](tmp_path / "c.drn")
    stormpy.io.export_to_drn(model, tmp_path / "back.drn")
    back = mq.read(tmp_path / "back.drn")
    assert sympy.cancel(back.hitting_probability("won") - 2 * a / (1 + a)) == 0
    assert sympy.cancel(back.absorption_time().mean() - 1 / p**2) == 0


def test_umb_is_named_with_a_way_out_that_works(tmp_path):
    shop(float).write(tmp_path / "c.drn")
    stormpy.io.export_to_umb(stormpy.build_model_from_drn(tmp_path / "c.drn"), tmp_path / "c.umb")
    with pytest.raises(mq.MarkovqError, match=r"Unified Markov Binary.*build_model_from_umb"):
        mq.read(tmp_path / "c.umb")
    stormpy.io.export_to_drn(stormpy.build_model_from_umb(tmp_path / "c.umb"), tmp_path / "out.drn")
    assert mq.read(tmp_path / "out.drn").hitting_probability("has_paid") == pytest.approx(5 / 6)


@pytest.mark.parametrize("number", [float, F])
def test_explicit_files(tmp_path, number):
    with pytest.warns(mq.MarkovqWarning):
        shop(number).write(tmp_path / "c.tra", format="storm")
    model = stormpy.build_model_from_explicit(
        tmp_path / "c.tra", tmp_path / "c.lab", transition_rewards=tmp_path / "c.the_cost.trans.rew"
    )
    assert answer(model, 'P=? [F "has_paid"]') == pytest.approx(5 / 6, rel=1e-6)
    assert answer(model, "R=? [C<=200]") == pytest.approx(shop(float).reward("the cost").mean())
