from fractions import Fraction
from pathlib import Path

import pytest

import markovq as mq
from markovq.formats.text import lines
from tests.formats.helpers import everything, probabilities

DTMC = """// a comment
@type: DTMC
@parameters

@reward_models
cost coins 
@nr_states
3
@nr_choices
3
@model
state 0 [1, 0] init "two words"
//[s=0]
\taction go [2, 1/2]
\t\t1 : 0.69999999999999996
\t\t2 : 0.29999999999999999
state 1 [0, 4]
\taction 0
\t\t0 : 1/2
\t\t2 : 1/2
state 2 [9, 9] done
\taction 0 [0, 0]
\t\t2 : 1
"""  # noqa: W291 (Storm ends each name with a space)

CTMC = """@type: CTMC
@reward_models
jumps
@nr_states
3
@model
state 0 !6 init
\taction 0 [1]
\t\t0 : 1
\t\t1 : 2
\t\t2 : 3
state 1 !4
\taction 0 [1]
\t\t0 : 1
\t\t2 : 3
state 2 !1
\taction 0
\t\t2 : 1
"""


def test_labels_and_both_kinds_of_reward(saved):
    chain = mq.read(saved(DTMC, "m.drn"), exact=True)
    assert probabilities(chain)[0, 1] == Fraction(7, 10)
    assert dict(chain.labels) == {"two words": {0}, "done": {2}}
    # State 0 is visited 20/13 times, and state 1 14/13 times.
    assert chain.reward("cost").mean() == Fraction(60, 13)
    assert chain.reward("coins").mean() == Fraction(10 + 56, 13)


def test_rates_give_exponential_waits(saved):
    time = mq.read(saved(CTMC, "m.drn"), exact=True).absorption_time()
    assert (time.mean(), time.var()) == (Fraction(1, 3), Fraction(1, 9))  # both leave at rate 3


def test_a_state_reward_accrues_with_continuous_time(saved):
    text = CTMC.replace("!6", "!6 [3]").replace("!4", "!4 [3]").replace("0 [1]", "0")
    total = mq.read(saved(text, "m.drn"), exact=True).reward("jumps")
    assert (total.mean(), total.var()) == (1, 1)  # three times a wait of rate 3


def test_rewards_without_a_name_or_called_time(saved):
    unnamed = mq.read(saved(DTMC.replace("cost coins ", " coins "), "m.drn"))
    assert unnamed.reward_names == ("reward", "coins")
    with pytest.warns(mq.MarkovqWarning, match="now 'time_reward'"):
        chain = mq.read(saved(DTMC.replace("cost", "time"), "m.drn"), exact=True)
    assert chain.reward("time_reward").mean() == Fraction(60, 13)


@pytest.mark.parametrize("piece", [1, 7, 40])
def test_where_the_pieces_are_cut_does_not_matter(saved, monkeypatch, piece):
    whole = everything(mq.read(saved(DTMC, "m.drn")))
    monkeypatch.setattr(lines, "_PIECE", piece)
    assert everything(mq.read(saved(DTMC, "m.drn"))) == whole


def test_grouping_by_hash_agrees_with_grouping_by_text(tmp_path, monkeypatch):
    edges = [(u, v, p) for u in range(300) for v, p in ((u, 1 / (u + 2)), (u + 1, 1 - 1 / (u + 2)))]
    chain = mq.Chain.from_edges(edges)
    chain.write(tmp_path / "m.drn")
    assert everything(mq.read(tmp_path / "m.drn")) == everything(chain)
    monkeypatch.setattr(lines, "LONGEST", 18)
    assert everything(mq.read(tmp_path / "m.drn")) == everything(chain)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DTMC", "MDP", "line 2: This is an MDP"),
        ("DTMC", "Markov Automaton", "a Markov automaton"),
        ("\t\t2 : 1/2", "\taction 1\n\t\t2 : 1/2", "line 20: This is an MDP"),
        ("@parameters", "@value_type: double-interval\n@parameters", "interval model"),
        ("states\n3", "states\n1000000000000", "1,000,000,000,000 states; the limit is"),
        ("states\n3", "states\n4", "line 23: The file ends in state 2 of the 4"),
        ("state 1", "state 2", "line 17: The states should come in order"),
        ("0 : 1/2", "3 : 1/2", "line 19: The states are numbered 0 to 2"),
        ("0 : 1/2", "0 : 1/3", "line 19: The probabilities out of a state must sum to 1"),
        ("0 : 1/2", "0 : 1/0", "line 19: '1/0' divides by zero"),
        ("0 : 1/2", "0 : 1e-400", "line 19: '1e-400' is beyond the range of floats"),
        ("0 : 1/2", "0 : $0", "line 19: The placeholder '$0'"),
        ("2 : 1\n", "0 : 0\n", "line 23: The state 2 has only transitions of 0"),
        ("[0, 4]", "[4]", "line 17: The header names 2 rewards"),
        ("// a comment", '// markovq: {"states": ["a"]}', "line 1: This comment does not fit"),
    ],
)
def test_faults_are_named_with_their_lines(refusal, old, new, message):
    assert message in refusal(DTMC.replace(old, new), "m.drn")


def test_a_lost_rate_is_found_by_the_exit_rate(refusal):
    assert "sum to 4, but its exit rate is 6" in refusal(CTMC.replace("\t\t1 : 2\n", ""), "m.drn")


def test_every_cut_is_noticed(refusal):
    for length in range(len(DTMC.rstrip())):
        assert ", line " in refusal(DTMC[:length], "m.drn")


@pytest.mark.parametrize(
    ("names", "means"),
    [
        ("a  ", {"a": 4, "reward": 2}),
        ("a     ", {"a": 4, "reward": 2}),
        (" a ", {"reward": 4, "a": 2}),
        ("reward  ", {"reward": 4, "reward_": 2}),
        (" reward ", {"reward_": 4, "reward": 2}),
        ("  a   b  ", {"a": 4, "b": 2}),
        ("", {"reward": 4, "reward_": 2}),
    ],
)
def test_a_reward_without_a_name_may_stand_anywhere(saved, names, means):
    text = (Path(__file__).parent / "data" / "unnamed_reward.drn").read_text()
    chain = mq.read(saved(text.replace("\na  \n", f"\n{names}\n"), "m.drn"))
    assert {name: chain.reward(name).mean() for name in chain.reward_names} == means
