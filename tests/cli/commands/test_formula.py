import pytest

import markovq as mq
from tests.cli.running import json_of, output_of, refusal_of


def value_of(flags, **symbols):
    return eval(output_of(f"formula {flags} --format python"), symbols)


def test_formats():
    assert output_of("formula -n 1 --variance") == "(1 - p)/p^2\n"
    assert output_of("formula -n 1 --format latex") == "\\frac{1}{p}\n"
    assert json_of("formula -n 1 -p 0.3") == {
        "quantity": "mean",
        "format": "text",
        "formula": "10/3",
    }


@pytest.mark.parametrize(
    ("flag", "quantity"),
    [
        ("", lambda t: t.mean()),
        ("--variance", lambda t: t.var()),
        ("--moment 3", lambda t: t.moment(3)),
        ("--pgf", lambda t: t.pgf(0.9)),
    ],
)
def test_formulas_agree_with_numbers(flag, quantity):
    time = mq.Repeater(3, 0.3, 0.6, "dynamic").waiting_time()
    found = value_of(f"-n 3 --scheme dynamic {flag}", p=0.3, a=0.6, z=0.9)
    assert found == pytest.approx(quantity(time), rel=1e-10)


def test_a_symbol_for_each_segment_and_node():
    mean = mq.Repeater(3, [0.2, 0.3, 0.4], [0.6, 0.7]).waiting_time().mean()
    numbers = {"p0": 0.2, "p1": 0.3, "p2": 0.4, "a1": 0.6, "a2": 0.7}
    assert value_of("-n 3 --per-segment --per-node", **numbers) == pytest.approx(mean)
    assert value_of("-n 3 -p x,0.3,y -a 0.6,7/10", x=0.2, y=0.4) == pytest.approx(mean)


def test_durations_as_symbols():
    found = value_of("-n 2 -p 1 --step-time t --failure-time u", a=0.25, t=2, u=5)
    assert found == pytest.approx(4 * 2 + 3 * 5)


def test_the_matrix():
    p, q, a = 0.3, 0.7, 0.6
    paper = [[q * q + p * p * (1 - a), 2 * p * q, a * p * p], [p * (1 - a), q, a * p], [0, 0, 1]]
    assert value_of("-n 2 --matrix", p=p, a=a) == [pytest.approx(row) for row in paper]
    assert json_of("formula -n 2 --matrix")["states"] == ["00", "01", "[11]"]
    assert output_of("formula -n 2 --matrix").splitlines()[-1].split() == ["[11]", "0", "0", "1"]
    assert "0 & 0 & 1\n\\end{array}" in output_of("formula -n 2 --matrix --format latex")
    assert json_of("formula -n 1 -p 0.3 -a 1 --matrix")["matrix"] == [["7/10", "3/10"], ["0", "1"]]


def test_the_matrix_at_each_stage():
    built = json_of("formula -n 2 --matrix --stage built")
    assert built["states"] == ["00", "01", "10", "11", "[11]"]
    assert built["matrix"][3] == ["1 - a", "0", "0", "0", "a"]
    assert len(json_of("formula -n 2 --matrix --stage eliminated")["states"]) == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-n 2 --variance --pgf", "only one"),
        ("-n 2 --stage built", "--matrix"),
        ("-n 2 --moment 0.5", "whole number"),
        ("-n 2 -p z --pgf", "z is the variable"),
        ("-n 2 -p 1-q", "a name such as"),
        ("-n 2 -p 0.1 --per-segment", "-p is given"),
        ("-n 2 --length-km 10", "exponential"),
        ("-n 2 --format tex", "latex"),
        ("-n 8 --limit symbolic_states=5", "limit"),
        ("-n 2^20 --per-segment", "limit"),
    ],
)
def test_refusals(flags, message):
    assert message in refusal_of(f"formula {flags}")
