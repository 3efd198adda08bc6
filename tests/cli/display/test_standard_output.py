import json
import math
from fractions import Fraction

import numpy as np

from markovq.cli.display.standard_output import print_json, print_table, text_of, with_decimal


def test_numbers():
    assert text_of(np.float64(372385.20341234)) == "372385.2034"
    assert text_of([1, [0.5, None], True]) == "[1, [0.5, none], yes]"
    assert with_decimal(Fraction(8, 3)) == "8/3 = 2.666666667"
    assert with_decimal(Fraction(10**400, 3)).endswith("/3 = 3.333333333e+399")
    assert with_decimal(Fraction(4)) == "4"


def test_columns_align_by_width_on_screen(capsys):
    print_table([["状態", 1], ["abcde", 0.25]], header=["state", "x"], title="Title")
    assert capsys.readouterr().out == "\nTitle\n  state  x\n  状態   1\n  abcde  0.25\n"


def test_text_cannot_steer_the_terminal(capsys):
    print_table([["\x1b[2J\n\u202e[bold]é", 1]])
    assert capsys.readouterr().out == "\\x1b[2J\\n\\u202e[bold]é  1\n"


def test_json_is_strict(capsys):
    print_json({"a": math.inf, "b": np.array([1, 2]), "c": Fraction(1, 3), "d": {(0, 1): np.True_}})
    assert json.loads(capsys.readouterr().out) == {
        "a": "inf",
        "b": [1, 2],
        "c": "1/3",
        "d": {"(0, 1)": True},
    }
