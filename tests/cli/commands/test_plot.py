import pytest
from matplotlib.figure import Figure

from tests.cli.running import output_of, refusal_of


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "game.csv").write_text("from,to,probability\ns,won,0.5\ns,t,0.5\nt,lost,1\n")
    return tmp_path


@pytest.fixture
def plotted(monkeypatch):
    """Return the axes that a command line saves."""
    saved, save = [], Figure.savefig

    def keep(figure, *arguments, **options):
        saved.append(figure.axes[0])
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep)

    def axes(flags):
        assert output_of(f"plot {flags} -o a.svg") == "Wrote a.svg.\n"
        return saved[-1]

    return axes


@pytest.mark.parametrize(("name", "opening"), [("a.pdf", b"%PDF"), ("a.png", b"\x89PNG")])
def test_formats(name, opening, folder):
    output_of(f"plot -n 2 -p 0.5 -o {name}")
    assert (folder / name).read_bytes().startswith(opening)


def test_samples_of_a_fibre_are_in_seconds_too(plotted):
    ax = plotted("-n 2 --length-km 100 -a 0.5 --kind cdf --samples 4000 --tail")
    times, shares = ax.lines[0].get_xydata().T
    exact = dict(ax.lines[1].get_xydata().round(9).tolist())
    assert shares == pytest.approx([exact[time] for time in times.round(9)], abs=0.03)
    assert ax.get_xlabel() == "Time $t$ (s)"


def test_a_file_with_a_start_and_an_outcome(plotted):
    assert plotted("game.csv").lines[0].get_xydata().tolist() == [[1, 0.5], [2, 0.5]]
    assert plotted("game.csv --given lost").lines[0].get_xydata().tolist() == [[2, 1]]
    assert plotted("game.csv --start t").lines[0].get_xydata().tolist() == [[1, 1]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-n 2 -o a.svg", "chance of a link is missing"),
        ("-n 2 -p 0.5 -o a.tex", "not a known ending"),
        ("-n 2 -p 0.5 --given x -o a.svg", "--given is only for a chain file"),
        ("-n 2 -p 0.5 --samples 9 --failure-time 2 -o a.svg", "counts only steps"),
        ("game.csv --samples 9 -o a.svg", "--samples is only for a repeater"),
        ("game.csv --tail -o a.svg", "tail"),
    ],
)
def test_mistakes_write_nothing(flags, message, folder):
    assert message in refusal_of(f"plot {flags}")
    assert [path.name for path in folder.iterdir()] == ["game.csv"]


def test_the_states_of_a_chain(plotted):
    assert plotted("game.csv --kind matrix").collections[0].get_array().sum() == 4
    shares = plotted("game.csv --kind shares --start t --upto 3")
    assert [text.get_text() for text in shares.get_legend().texts] == ["t", "lost"]
    assert shares.get_xlim() == (0, 3)
    assert len(plotted("--segments 2 -p 0.5 -a 0.5 --kind matrix").get_xticks()) == 5
    assert "--tail is not for" in refusal_of("plot game.csv --kind shares --tail -o x.svg")
