import zipfile
from fractions import Fraction
from pathlib import Path

import pytest

import markovq as mq
from tests.formats.helpers import probabilities

EDGES = "0 1 0.5\n0 2 0.5\n1 0 0.25\n1 2 0.75\n2 2 1\n"
PRISM = {
    "m.tra": f"3 5\n{EDGES}",
    "m.lab": '0="init" 1="deadlock" 2="done"\n1: 0\n2: 2\n',
    "m.sta": "(x,up)\n0:(0,true)\n1:(-1,true)\n2:(1,false)\n",
    "m1.srew": '# Reward structure "cost"\n# State rewards\n3 1\n0 2\n',
    "m1.trew": '# Reward structure "cost"\n# Transition rewards\n3 1\n1 2 10\n',
    "m2.srew": "3 1\n1 1\n",
}
STORM = {
    "m.tra": f"dtmc\n{EDGES}",
    "m.lab": "#DECLARATION\ninit done\n#END\n1 init\n2 done\n",
    "m.cost.state.rew": "0 2\n",
    "m.cost.trans.rew": "1 2 10\n",
}
# From state 1 there are 8/7 visits to it and 2/7 to state 0.
COST = Fraction(2, 7) * 2 + Fraction(8, 7) * Fraction(3, 4) * 10


def folder_of(saved, files):
    return [saved(text, name) for name, text in files.items()][-1].parent


@pytest.mark.parametrize("named", ["m.tra", "m.lab", "m1.trew"])
def test_prism_files_are_found_from_any_of_them(saved, named):
    chain = mq.read(folder_of(saved, PRISM) / named, exact=True)
    assert chain.start == {(-1, True): 1}
    assert dict(chain.labels) == {"deadlock": set(), "done": {(1, False)}}
    assert (chain.reward("cost").mean(), chain.reward("reward2").mean()) == (COST, Fraction(8, 7))


def test_storm_files_in_a_folder_or_an_archive(saved, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, text in STORM.items():
            archive.writestr(f"model/{name}", text)
    for path in (tmp_path / "all.zip", folder_of(saved, STORM) / "m.tra"):
        chain = mq.read(path, exact=True)
        assert (chain.reward("cost").mean(), dict(chain.labels)) == (COST, {"done": {2}})


def test_another_models_files_are_left_alone(saved):
    files = PRISM | {"m2.tra": PRISM["m.tra"], "m.old.srew": "junk"}
    assert mq.read(folder_of(saved, files) / "m.tra").reward_names == ("cost",)


def test_rows_and_actions(saved):
    expected = probabilities(mq.read(saved(PRISM["m.tra"], "a.tra")))
    rows = "3 5\n0 0.5:1:go 0.5:2:go\n1 0.25:0 0.75:2\n2 1:2\n"
    assert probabilities(mq.read(saved(rows, "b.tra"))) == expected
    assert probabilities(mq.read(saved(PRISM["m.tra"].replace(".5", ".5 go"), "c.tra"))) == expected


def test_rates_are_declared_by_the_file_or_by_the_caller(saved, refusal):
    for header in ("ctmc\n", "# Transitions (CTMC)\n2 2\n"):
        assert mq.read(saved(f"{header}0 1 4\n1 1 1\n", "m.tra")).absorption_time().var() == 1 / 16
    assert "--continuous" in refusal("2 1\n0 1 4\n", "m.tra")
    assert mq.read(saved("2 1\n0 1 4\n", "m.tra"), continuous=True).absorption_time().mean() == 0.25
    assert "its time is discrete" in refusal(STORM["m.tra"], "m.tra", continuous=True)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"m.tra": "2 2 2\n0 0 1 1\n1 0 1 1\n"}, "line 1: This is an MDP"),
        ({"m.tra": "mdp\n0 0 1 1\n"}, "line 1: This is an MDP"),
        ({"m.tra": "# Transitions (POMDP)\n2 2 2 1\n"}, "a POMDP"),
        ({"m.tra": "1000000000000 1\n0 1 1\n"}, "1,000,000,000,000 states; the limit"),
        ({"m.tra": "dtmc\n0 1000000000000 1\n"}, "states; the limit"),
        ({"m.tra": "3 1000000000000\n0 1 1\n"}, "edges; the limit"),
        ({"m.tra": "3 5\n0 1 0.5\n0 2 0.5\n"}, "line 3: The header declares 5 transitions"),
        ({"m.tra": "dtmc\n0 1 0.5\n0 2 0.5\n"}, "line 3: State 1 has no transition"),
        ({"m.lab": '0="init"\n0: 0\n1: 4\n'}, "m.lab, line 3: A label here is not among"),
        ({"m.lab": '0="init"\n3: 0\n'}, "m.lab, line 2: The states are numbered 0 to 2"),
        ({"m.sta": "(x)\n0:(1)\n1:(2)\n"}, "m.sta, line 3: It lists 2 different states"),
        ({"m2.srew": "4 1\n1 1\n"}, "are for 4 states"),
        ({"m2.srew": "3 2\n1 1\n"}, "declares 2 rewards"),
        ({"m2.srew": "3 2\n1 1\n1 2\n"}, "line 3: An earlier line"),
        ({"m3.trew": "3 1\n0 0 1\n"}, "line 2: The model has no such transition"),
        ({"m.srew": PRISM["m1.srew"]}, "also holds the reward 'cost'"),
    ],
)
def test_faults_are_named_with_their_lines(saved, files, message):
    with pytest.raises(mq.MarkovqError) as caught:
        mq.read(folder_of(saved, PRISM | files) / "m.tra")
    assert message in str(caught.value)


@pytest.mark.parametrize("name", ["m.srew", "m.trew", "m.cost.trans.rew"])
def test_an_empty_file_of_rewards_is_not_a_reward_of_zero(saved, refusal, name):
    saved("", name)
    assert f"{name}, line 1: No rewards are listed" in refusal("2 1\n0 1 1\n", "m.tra")


def test_rewards_in_rows():
    chain = mq.read(Path(__file__).parent / "data" / "rows.tra", exact=True)
    assert (chain.absorption_time().mean(), chain.reward("reward").mean()) == (Fraction(3, 2), 6)


@pytest.mark.parametrize(("rewards", "mean"), [("3 1\n0\n1 6:2:go\n2\n", 6), ("3 0\n0\n1\n2\n", 0)])
def test_a_row_may_be_empty_even_the_first(saved, rewards, mean):
    folder = folder_of(saved, {"m.tra": "3 1\n0\n1 1:2\n2\n", "m.trew": rewards})
    assert mq.read(folder / "m.tra").reward("reward").mean() == mean


@pytest.mark.parametrize("format", ["prism", "storm"])
def test_fractions_are_written_as_decimals(tmp_path, format):
    def write(chance):
        edges = [(0, 0, 1 - chance, 1, {"cost": chance}), (0, 1, chance, 1, {"cost": chance})]
        mq.Chain.from_edges(edges).write(tmp_path / "m.tra", format=format)
        assert not any("/" in file.read_text() for file in tmp_path.iterdir())
        return mq.read(tmp_path / "m.tra", exact=True).absorption_time().mean()

    assert write(Fraction(1, 10)) == 10
    with pytest.warns(mq.MarkovqWarning, match="such as 2/3 are rounded"):
        assert write(Fraction(1, 3)) == pytest.approx(3, rel=1e-15)
    with pytest.raises(mq.MarkovqError, match="beyond them"):
        write(Fraction(1, 10**400))
