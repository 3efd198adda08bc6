import pytest

import markovq as mq
from markovq.figures import Math
from tests.cli.running import output_of, refusal_of
from tests.figures.chains import svg_groups


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "funnel.csv").write_text(
        "from,to,probability\nnew,trial,0.6\nnew,left,0.4\ntrial,trial,0.5\ntrial,paid,0.5\n"
    )
    return tmp_path


@pytest.fixture
def dot(folder):
    def source(flags):
        assert output_of(f"draw {flags} -o a.dot") == "Wrote a.dot.\n"
        return (folder / "a.dot").read_text("utf-8")

    return source


def test_without_numbers_the_chain_is_symbolic(folder):
    output_of("draw --segments 2 -o a.svg")
    source = (folder / "a.svg").read_text("utf-8")
    assert sorted(svg_groups(source, "node")) == ["00", "01", "10", "11", "11"]
    assert ">pq<" in source


def test_kinds_of_number(dot):
    assert "label=0.21" in dot("-n 2 -p 3e-1")
    assert "<I>a</I>" not in dot("-n 2 -p 0.3")
    assert '"21/100"' in dot("-n 2 -p 0.3 --exact")
    assert '"1/2"' in dot("-n 2 -a 0.5")
    assert "<SUB>2</SUB>" in dot("-n 2 -p p1,p2")


@pytest.mark.parametrize(("stage", "states"), [("built", 5), ("eliminated", 4), ("lumped", 3)])
def test_stages(stage, states, dot):
    assert dot(f"-n 2 --stage {stage}").count("fillcolor") == states


def test_blocks_members_and_the_tree(dot):
    assert "cluster0" in dot("-n 2 --blocks")
    assert r'"01\n10"' in dot("-n 2 --stage lumped --members")
    assert dot("-n 5 --stage tree").count("dir=none") == 8


def test_a_file_with_options(dot):
    source = dot("funnel.csv --label 'new=a lead' --highlight paid --no-loops --direction down")
    for expected in ('"a lead"', "#d55e00", "Loops are not shown", "rankdir=TB"):
        assert expected in source
    assert "left" not in dot("funnel.csv --around trial --steps 1")
    assert "paid" not in dot("funnel.csv --steps 0")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o a.svg", "a chain file or a repeater"),
        ("funnel.csv -n 2 -o a.svg", "not both"),
        ("-n 2 -o a.jpg", "not a known ending"),
        ("-n 2 -o no/a.svg", "does not exist"),
        ("-n 1024 -o a.svg", "--stage lumped"),
        ("-n 16 --stage lumped -o a.svg", "--around"),
        ("-n 64 -p 0.3 --steps 1 -o a.svg", "too large to build"),
        ("-n 2^30 --stage tree -o a.svg", "1,073,741,824 segments"),
        ("-n 3 --scheme dynamic --stage tree -o a.svg", "tree"),
        ("-n 3 --stage tree --weighted -o a.svg", "--weighted is for a chain"),
        ("-n 2 --transpose -o a.svg", "--transpose is for a chain file"),
        ("-n 2 --shade time -o a.svg", "needs numbers"),
        ("funnel.csv --stage tree -o a.svg", "no swap tree"),
        ("funnel.csv --highlight pad -o a.svg", "Did you mean 'paid'"),
        ("funnel.csv --label new -o a.svg", "STATE=TEXT"),
        ("funnel.csv --color new=gren -o a.svg", "Did you mean 'green'"),
        ("funnel.csv --block end=pad -o a.svg", "Did you mean 'paid'"),
        ("funnel.csv --bend new paid 30 -o a.svg", "no edge"),
        ("funnel.csv --math-label 'new=x^' -o a.svg", "$x^$"),
        ("funnel.csv --save-positions a.txt -o a.svg", ".json"),
        ("-n 2 --blocks --block a=00 -o a.svg", "not both"),
    ],
)
def test_mistakes_write_nothing(flags, message, folder):
    assert message in refusal_of(f"draw {flags}")
    assert [path.name for path in folder.iterdir()] == ["funnel.csv"]


def test_a_tree_shows_its_rounds_of_distillation(tmp_path):
    def rings(flags):
        output_of(f"draw --segments 4 --stage tree {flags} -o {tmp_path / 'tree.svg'}")
        return (tmp_path / "tree.svg").read_text("utf-8").count('stroke="#0066a6"')

    assert [rings(""), rings("--distill 2"), rings("-p 0.5 --distill 1,0,1")] == [0, 8, 5]


def test_an_infinite_chain_is_refused_with_a_cure_that_works(tmp_path):
    line = f"draw -n 2 -p 0.1 --distill 1 --coherence-time 100 -o {tmp_path}/x.svg"
    message = refusal_of(line)
    assert "infinite" in message and "--stage tree" in message and "lumped" not in message
    assert output_of(f"{line} --stage tree")


def test_the_flags_of_an_author_are_the_options(folder):
    output_of(
        r"draw funnel.csv --width 3.4 --font-size 8 --stubs left --math-label 'new=n=0' "
        r"--label 'paid=$9' --edge-label new trial tries --math-edge-label trial paid '\mu' "
        r"--math-block 'k=1=new,trial' --block done=paid --color paid=gold "
        r"--edge-color new trial red --bend new trial -30 --save-positions a.json -o a.tikz"
    )
    mq.read("funnel.csv").draw(
        "b.tikz",
        width=3.4,
        font_size=8,
        stubs="left",
        labels={"new": Math("n=0"), "paid": "$9"},
        edge_labels={("new", "trial"): "tries", ("trial", "paid"): Math(r"\mu")},
        blocks={Math("k=1"): {"new", "trial"}, "done": {"paid"}},
        colors={"paid": "gold"},
        edge_colors={("new", "trial"): "red"},
        bends={("new", "trial"): -30},
        positions="a.json",
    )
    assert (folder / "a.tikz").read_text() == (folder / "b.tikz").read_text()
    output_of("draw funnel.csv --positions a.json -o a.dot")
    assert (folder / "a.dot").read_text().count("pos=") == 4
