"""One small file of each kind that users' fields save. `cases.json` says why each answer holds."""

import json
from fractions import Fraction as F
from pathlib import Path

import pytest

import markovq as mq
from tests.formats.helpers import recorded_warnings

FOLDERS = Path(__file__).parent / "cases", Path(__file__).parents[1] / "data" / "samples"
CASES = {case["file"]: case for case in json.loads((FOLDERS[0] / "cases.json").read_text())}
WARNED_OF = ("censored_moves.csv", "spells_from_to.csv")


def path_of(name):
    return next(folder / name for folder in FOLDERS if (folder / name).exists())


def answer(name, **options):
    case = CASES[name]
    chain, question = mq.read(path_of(name), exact=True, **options), case["question"]
    if question == "mean":
        return chain.absorption_time(start=case["start"]).mean()
    return chain.mean_reward(question["reward"], case["start"], **case.get("ask", {}))


@pytest.mark.parametrize("name", sorted(CASES.keys() - {"half_step.csv"}))
def test_the_answer_is_right_at_once(name):
    with recorded_warnings() as caught:
        assert answer(name, **CASES[name]["read"]) == F(CASES[name]["right"])
    assert bool(caught) == (name in WARNED_OF)


@pytest.mark.parametrize("name", ["stages.csv", "cases_just_end.csv", "unsigned.mtx"])
def test_without_its_options_the_first_reading_is_right(name):
    with pytest.raises(mq.MarkovqError) as caught:
        answer(name)
    assert caught.value.readings[0] == CASES[name]["read"]


@pytest.mark.parametrize("name", [name for name in CASES if "continuous" in CASES[name]["read"]])
def test_times_are_not_ignored_silently(name):
    with pytest.warns(mq.MarkovqWarning, match="counts as one step.*--continuous"):
        mq.read(path_of(name))


def test_a_stage_matrix_is_not_read_by_its_rows_silently():
    with pytest.warns(mq.MarkovqWarning, match="--transpose --exit dead"):
        answer("stages.csv", exit="dead")
    assert answer("stages.csv", exit="dead", layout="matrix") == F(10, 9)


def test_half_a_step_is_not_taken_for_none_silently():
    with pytest.warns(mq.MarkovqWarning, match="whole steps"):
        mq.read(path_of("half_step.csv")).state_probabilities(0.5)
