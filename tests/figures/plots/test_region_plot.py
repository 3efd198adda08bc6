import pytest
from matplotlib.figure import Figure

import markovq as mq


def test_each_cell_lies_in_the_region_of_its_name_alone():
    cells = [["a", "b", "a"], ["a", "b", "a"], [None, "a", "a"]]
    ax = mq.figures.plot_regions(range(4), range(4), cells, Figure().subplots(), order=["c", "b"])
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["b", "a"]
    for y, row in enumerate(cells):
        for x, name in enumerate(row):
            inside = [patch.get_path().contains_point((x + 0.5, y + 0.5)) for patch in ax.patches]
            assert inside == [name == other for other in names]


def test_edges_must_fit_the_cells():
    with pytest.raises(mq.MarkovqError, match="3 edges in x"):
        mq.figures.plot_regions([0, 1, 2], [0, 1], [["a"]])
