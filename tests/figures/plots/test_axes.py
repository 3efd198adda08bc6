"""What all plots share: their width, their type, and axes that say what they show."""

import re

import matplotlib
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import markovq as mq
from markovq.figures import plot_file, plot_matrix, plot_shares, plot_sweep

SHOP = mq.Chain.from_arrays([0, 0], [0, 1], [0.5, 0.5], rewards={"cost": [3, 1]})
ROWS = [{"p": p, "a": a, "mean": 1 / p / a} for p in (0.1, 0.2) for a in (0.5, 1)]
PLOTS = {
    "distribution": lambda ax, **size: SHOP.absorption_time().plot(ax, mean=True, **size),
    "matrix": lambda ax, **size: plot_matrix(SHOP, ax, **size),
    "shares": lambda ax, **size: plot_shares(SHOP, ax, **size),
    "sweep": lambda ax, **size: plot_sweep(ROWS, "p", "mean", "a", ax, kind="heatmap", **size),
}


def sizes_in(figure):
    return {t.get_fontsize() for t in figure.findobj(Text) if t.get_text() and t.get_visible()}


@pytest.mark.parametrize("plot", PLOTS.values(), ids=PLOTS)
@pytest.mark.parametrize("given_to", ["file", "plot"])
def test_a_plot_has_the_width_and_the_type(plot, given_to, tmp_path):
    size = {"width": 2.9, "font_size": 7}
    with plot_file(tmp_path / "a.svg", **size if given_to == "file" else {}) as ax:
        plot(ax, **size if given_to == "plot" else {})
    assert 'width="208.8pt"' in (tmp_path / "a.svg").read_text("utf-8")
    assert sizes_in(ax.figure) == {7}


def test_a_new_figure_has_them_too():
    from matplotlib import pyplot

    with matplotlib.rc_context({"backend": "agg"}):
        figure = PLOTS["shares"](None, width=7, font_size=11).figure
        assert (figure.get_figwidth(), sizes_in(figure)) == (7, {11})
        pyplot.close(figure)


@pytest.mark.filterwarnings("ignore:constrained_layout")
def test_a_plot_that_cannot_fit_says_what_would(tmp_path):
    def shares(**size):
        with plot_file(tmp_path / "a.svg", **{"width": 2, "font_size": 12} | size) as ax:
            plot_shares(SHOP, ax)

    with pytest.warns(mq.MarkovqWarning, match="does not fit 2 in") as caught:
        shares()
    cures = re.findall(r"(\w+)=(\d+(?:\.\d+)?)", str(caught[0].message))
    assert len(cures) == 2
    for name, value in cures:
        shares(**{name: float(value)})


@pytest.mark.parametrize("size", [{"width": 246}, {"width": "3in"}, {"font_size": 0}])
def test_a_size_in_the_wrong_unit(size):
    with pytest.raises(mq.MarkovqError, match=r"give (inches|points)"):
        PLOTS["shares"](Figure().subplots(), **size)


@pytest.mark.parametrize(
    ("total", "unit", "title"),
    [
        (SHOP.reward("cost"), None, "Total cost, $x$"),
        (SHOP.reward("cost"), "$", r"Total cost, $x$ (\$)"),
        (SHOP.reward("cost").scaled(100, "cents"), None, "Total cost, $x$ (cents)"),
        (SHOP.absorption_time(), "weeks", "Time $t$ (weeks)"),
    ],
)
def test_the_axes_say_what_they_show(total, unit, title):
    ax = total.plot(Figure().subplots(), kind="sf", unit=unit)
    assert ax.get_xlabel() == title
    assert ("cost" in ax.get_ylabel()) == ("cost" in title) == ("T" not in ax.get_ylabel())
