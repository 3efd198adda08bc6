"""The printed results from the command line."""

from fractions import Fraction

import pytest

from tests.cli.running import json_of
from tests.paper import printed
from tests.paper.printed import A, P, a, p, same, same_entries


def formula(text):
    """Run what ``--format python`` printed, as a user who pastes it does."""
    return eval(text, {"p": p, "a": a})


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--segments 2 --variance", printed.VARIANCE_2),
        ("--segments 3 --scheme dynamic", printed.K3_DYNAMIC),
        ("--segments 4", printed.K4),
        ("--segments 4 -a 1/2", printed.K4.subs(a, Fraction(1, 2))),
        (
            "--segments 3 -a 1 --cutoff 2 --cutoff-rule all",
            printed.deterministic_mean_with_cutoff(3, 1 - p, 2),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_formulas(flags, expected):
    assert same(formula(json_of(f"formula {flags} --format python")["formula"]), expected)


def test_the_matrix_of_two_segments():
    report = json_of("formula --segments 2 --matrix --stage eliminated --format python")
    assert report["states"] == ["00", "01", "10", "[11]"]
    assert same_entries([list(map(formula, row)) for row in report["matrix"]], printed.P2)


def test_an_exact_mean():
    report = json_of("solve --segments 4 -p 3/10 -a 7/10 --exact")
    assert Fraction(report["mean"]) == printed.K4.subs({p: P, a: A})
