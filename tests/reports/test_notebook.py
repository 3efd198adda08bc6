"""What a user sees in a notebook, in a real kernel."""

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("ipykernel")

CELLS = {
    "first": "import markovq as mq\nr = mq.Repeater(2, 0.5, werner=0.9)\nr.waiting_time().plot();",
    "own": "import matplotlib.pyplot as plt\nplt.plot([1, 2]);",
    "again": "r.waiting_time().plot(kind='cdf');",
    "diagram": "r.chain()",
    "sweep": "mq.sweep({'p': [0.25, 0.5]}, segments=1, workers=1, progress=True)",
    "quality": "r.link_quality()",
    "policy": "mq.Repeater(3, 0.5, 0.5, 'optimal').policy()",
    "analysis": "mq.Chain.from_edges([('<b>', '<b>', 0.5), ('<b>', 'end', 0.5)]).analyze()",
}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(x) for x in CELLS.values()])
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        patch.setenv("IPYTHONDIR", str(folder))
        nbclient.execute(book, timeout=300, startup_timeout=300, cwd=str(folder))
    return dict(zip(CELLS, (cell.outputs for cell in book.cells), strict=True))


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]


@pytest.mark.parametrize("cell", ["first", "own", "again"])
def test_every_plot_shows_although_markovq_made_the_first(outputs, cell):
    assert len(shown(outputs[cell], "image/png")) == 1


def test_a_chain_shows_as_its_diagram(outputs):
    assert len(shown(outputs["diagram"], "image/svg+xml")) == 1


def test_a_sweep_shows_its_progress_and_then_a_table(outputs):
    (table,) = shown(outputs["sweep"], "text/html")
    assert table.count("<tr>") == 3 and ">mean<" in table and ">0.25<" in table
    assert "2 of 2" in "".join(output.get("text", "") for output in outputs["sweep"])


@pytest.mark.parametrize(
    ("cell", "text"), [("quality", ">Fidelity<"), ("policy", ">swap at 1<"), ("analysis", "&lt;b")]
)
def test_results_show_as_tables(outputs, cell, text):
    (page,) = shown(outputs[cell], "text/html")
    assert "<table>" in page and text in page and "<b>" not in page
    assert page.count("<img") == (3 if cell == "analysis" else 0)
