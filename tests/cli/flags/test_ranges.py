import numpy as np
import pytest

from markovq import MarkovqError
from markovq.cli.flags.ranges import parse_values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1", [0.1]),
        ("0.1,1/5", [0.1, 0.2]),
        ("0..2,10,none", [0, 1, 2, 10, None]),
        ("3..1", [3, 2, 1]),
        ("lin:0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("lin:100:0:3", [100, 50, 0]),
        ("log:1e-6:1:4", [1e-6, 1e-4, 0.01, 1]),
        ("log:2:2^10:10", [2**i for i in range(1, 11)]),
        ("[0.1,0.2],[0.3,0.4]", [[0.1, 0.2], [0.3, 0.4]]),
        ("doubling,((0,1),2)", ["doubling", ((0, 1), 2)]),
    ],
)
def test_values(text, values):
    assert repr(parse_values(text, "-p")) == repr(values)


def test_ranges_agree_with_numpy():
    assert parse_values("log:0.003:0.7:37", "-p") == pytest.approx(
        np.geomspace(0.003, 0.7, 37), rel=1e-13
    )
    assert parse_values("lin:0.003:0.7:37", "-p") == pytest.approx(
        np.linspace(0.003, 0.7, 37), rel=1e-13
    )


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0.1:0.9:5", "lin:FIRST:LAST:COUNT"),
        ("0.1..0.9", "lin:FIRST:LAST:COUNT"),
        ("lin:0.1:0.9", "lin:FIRST:LAST:COUNT"),
        ("lin:0.1:0.9:0.1", "count in -p is '0.1'"),
        ("lin:0:inf:3", "finite number"),
        ("log:0:1:3", "above 0"),
        ("[1..3,2]", "range in brackets"),
        ("1..10^12", "limit is 1,000,000"),
        ("lin:0:1:1e12", "limit is 1,000,000"),
    ],
)
def test_refusals(text, reason):
    with pytest.raises(MarkovqError, match=reason):
        parse_values(text, "-p")
