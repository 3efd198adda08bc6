from fractions import Fraction

import matplotlib
import numpy as np
import pandas as pd
import pytest
import sympy
from matplotlib.figure import Figure

import markovq as mq
from markovq.figures import plot_file, plot_sweep
from tests.figures.chains import walk


@pytest.fixture
def ax():
    return Figure().subplots()


def geometric(p):
    return mq.Chain.from_edges([(0, 0, 1 - p), (0, 1, p)]).absorption_time()


def points(ax, line=0):
    return ax.lines[line].get_xydata().T


@pytest.mark.parametrize("p", [Fraction(1, 2), 0.03, 1e-4, 1e-12])
@pytest.mark.parametrize("kind", ["pmf", "cdf", "sf"])
def test_the_curve_is_the_distribution(p, kind, ax):
    assert geometric(p).plot(ax, kind=kind) is ax
    k, values = points(ax)[:, :-1]  # the last point of a staircase only ends its step
    later = np.exp(k * np.log1p(-float(p)))
    exact = {"pmf": later * float(p / (1 - p)), "cdf": 1 - later, "sf": later}[kind]
    assert values == pytest.approx(exact, rel=1e-4, abs=1e-15 * (kind == "cdf"))
    assert len(k) <= 402
    assert later[-1] < 0.02
    assert ax.get_xlabel() == "Time $t$ (steps)"


@pytest.mark.parametrize("length", [6, 60])
def test_a_walk_that_ends_only_on_odd_steps(length, ax):
    t = walk(length).absorption_time()
    t.plot(ax)
    k, values = points(ax)
    assert (values > 0).all()
    assert values[-5:] == pytest.approx(t.pmf(2 * np.round((k[-5:] - 1) / 2) + 1), rel=0.01)


def test_a_rare_value_between_the_points_is_not_lost(ax):
    chain = mq.Chain.from_edges([(0, 1, 0.6, 1), (0, 1, 0.1, 777), (0, 1, 0.3, 5000)])
    chain.absorption_time().plot(ax)
    np.testing.assert_allclose(points(ax).T, [[1, 0.6], [777, 0.1], [5000, 0.3]])


def test_a_mean_over_a_stretch_is_never_drawn_as_a_stem(ax):
    chain = mq.Chain.from_edges([(0, 1, 0.6, 1), (0, 1, 0.1, 2), (0, 1, 0.3, 4000)])
    chain.absorption_time().plot(ax)
    assert not ax.collections
    assert points(ax)[1].sum() * 10 == pytest.approx(1)  # 400 stretches of 10 steps


def test_seconds_on_log_axes(ax):
    t = mq.Repeater.from_fiber(2, 200, a=0.5).waiting_time(unit="s")
    t.plot(ax, kind="sf", logx=True, logy=True, label="two", c="red")
    times, values = points(ax)
    assert values == pytest.approx(t.sf(times))
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yscale()) == ("Time $t$ (s)", "log", "log")
    assert (ax.lines[0].get_color(), ax.get_legend().texts[0].get_text()) == ("red", "two")


def test_a_density(ax):
    mq.Chain.from_generator([[-2, 2], [0, 0]]).absorption_time().plot(ax)
    times, values = points(ax)
    assert values == pytest.approx(2 * np.exp(-2 * times))
    assert "density" in ax.get_ylabel()


def test_a_wait_that_may_never_end(ax):
    edges = [("s", "end", 0.2), ("s", "s", 0.2), ("s", "u", 0.6), ("u", "v", 1), ("v", "u", 1)]
    mq.Chain.from_edges(edges).absorption_time().plot(ax, kind="cdf", mean=True)
    assert points(ax)[1, -1] == pytest.approx(0.25, rel=0.01)


def test_a_certain_time(ax):
    t = mq.Chain.from_edges([(0, 1, 1, 3)]).absorption_time()
    assert points(t.plot(ax)).T.tolist() == [[3, 1]]
    with pytest.raises(mq.MarkovqError, match="logarithmic axis cannot show"):
        t.plot(ax, kind="sf", logx=True, logy=True)


@pytest.mark.parametrize("p", [0.2, 1e-12])
@pytest.mark.parametrize("kind", ["pmf", "cdf", "sf"])
def test_the_tail_of_a_geometric_time_is_itself(p, kind, ax):
    t = geometric(p)
    t.plot(ax, kind=kind, tail=True)
    k, values = points(ax, 1)[:, 1:]
    assert values == pytest.approx(getattr(t, kind)(np.round(k)), rel=1e-6, abs=0)


@pytest.mark.parametrize("p", [0.3, 0.002])
def test_samples_are_on_the_scale_of_the_curve(p, ax):
    samples = np.random.default_rng(0).geometric(p, 200_000)
    geometric(p).plot(ax, samples=samples)
    heights, edges, _ = ax.patches[0].get_data()
    middles = (edges[1:] + edges[:-1]) / 2
    assert heights[:5] == pytest.approx(p * (1 - p) ** (middles[:5] - 1), rel=0.03)
    other = Figure().subplots()
    geometric(p).plot(other, kind="sf", samples=samples)
    k, shares = points(other)
    assert shares == pytest.approx((1 - p) ** k, abs=0.005)


def test_without_axes_there_is_a_new_figure_and_no_change_of_style():
    from matplotlib import pyplot

    with matplotlib.rc_context({"backend": "agg"}):
        size = matplotlib.rcParams["font.size"]
        ax = geometric(0.5).plot()
        assert (pyplot.gca(), matplotlib.rcParams["font.size"]) == (ax, size)
        pyplot.close(ax.figure)
    with matplotlib.style.context("markovq.figures.paper"):
        assert matplotlib.rcParams["font.size"] == 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "cfd"}, "Choose from pmf"),
        ({"upto": -1}, "upto is -1"),
        ({"samples": 100}, "array of times"),
        ({"lgoy": True}, "no option"),
    ],
)
def test_bad_options(options, message, ax):
    with pytest.raises(mq.MarkovqError, match=message):
        geometric(0.5).plot(ax, **options)


def test_a_formula_is_refused(ax):
    with pytest.raises(mq.MarkovqError, match="Give numbers"):
        geometric(sympy.Symbol("p")).plot(ax)


def test_a_plot_file_is_repeatable_and_whole(tmp_path):
    for name in ("a.svg", "b.svg"):
        with plot_file(tmp_path / name) as ax:
            geometric(0.5).scaled(1, "$ or $").plot(ax)
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    with pytest.raises(ZeroDivisionError), plot_file(tmp_path / "c.pdf"):
        raise ZeroDivisionError
    assert len(list(tmp_path.iterdir())) == 2


ROWS = [{"p": p, "a": a, "mean": 1 / (p * a)} for a in (1, 0.5) for p in (1, 0.01, 0.1)]


@pytest.mark.parametrize("table", [list, pd.DataFrame])
def test_sweep_lines(table, ax):
    plot_sweep(table([*ROWS[:-1], ROWS[-1] | {"mean": None}]), "p", "mean", "a", ax)
    assert [text.get_text() for text in ax.get_legend().texts] == ["$a$ = 0.5", "$a$ = 1"]
    np.testing.assert_allclose(points(ax), [[0.01, 0.1, 1], [200, np.nan, 2]])
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.get_ylabel() == "Mean waiting time (steps)"


def test_sweep_over_words(ax):
    rows = [{"cutoff": m, "mean": str(mean)} for m, mean in [(None, 1), (10, 2), (2, 3)]]
    plot_sweep(rows, "cutoff", "mean", ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2", "10", "none"]
    assert points(ax)[1].tolist() == [3, 2, 1]


def test_sweep_heat_map(ax):
    plot_sweep(ROWS, "p", "mean", "a", ax, kind="heatmap")
    mesh = ax.collections[0]
    np.testing.assert_allclose(mesh.get_array(), [[200, 20, 2], [100, 10, 1]])
    assert mesh.get_coordinates()[0, :, 0].tolist() == pytest.approx(np.logspace(-2.5, 0.5, 4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": "maen", "by": "a"}, "Did you mean 'mean'"),
        ({"y": "mean"}, "another parameter varies"),
        ({"y": "mean", "kind": "heatmap"}, "two parameters"),
    ],
)
def test_bad_sweep_plots(arguments, message, ax):
    with pytest.raises(mq.MarkovqError, match=message):
        plot_sweep(ROWS, "p", ax=ax, **arguments)


def test_several_sets_of_stems_differ_without_colour(ax):
    for p in (0.3, 0.5, 0.7):
        geometric(p).plot(ax)
    assert len({line.get_marker() for line in ax.lines}) == 3


def test_plugins_that_differ_in_one_argument_are_named_by_it(ax):
    rows = [{"plugins": [f"Loss(g={g}, age=3)"], "mean": 1 + g} for g in (0.5, 0.55, 1e-05)]
    plot_sweep(rows, "plugins", "mean", ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0.5", "0.55", "1e-05"]
    assert ax.get_xlabel() == "Plugins: Loss(g=…, age=3)"
    legend = plot_sweep(rows, "mean", "mean", "plugins", Figure().subplots()).get_legend()
    assert legend.get_title().get_text() == "plugins = Loss(g=…, age=3)"
    assert [text.get_text() for text in legend.texts] == ["0.5", "0.55", "1e-05"]


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        (["doubling", "sequential", "dynamic", "asap", "optimal", "((0, 1), 2)"], "heatmap"),
        ([f"Rule number {k} with a rather long name" for k in range(6)], "lines"),
        ([*range(1, 60), None], "lines"),
    ],
)
def test_categories_do_not_print_over_each_other(names, kind, tmp_path):
    rows = [{"x": x, "a": a, "mean": a} for x in names for a in (1, 2)]
    with plot_file(tmp_path / "sweep.svg") as ax:
        plot_sweep(rows, "x", "mean", "a", ax, kind=kind)
    ticks = ax.get_xticklabels()
    assert len(ticks) == len(names) or (len(ticks) > 10 and ticks[-1].get_text() == "none")
    title = ax.yaxis.label.get_window_extent()
    assert 0 < title.y0 < title.y1 < ax.figure.bbox.height
    step = np.diff(ax.transData.transform([tick.get_position() for tick in ticks])[:, 0]).min()
    angle = np.radians(ticks[0].get_rotation())
    for tick in ticks:
        tick.set_rotation(0)
        box = tick.get_window_extent()
        assert step * np.cos(angle) > box.width or step * np.sin(angle) > box.height


def test_a_large_legend_covers_no_line_and_all_lines_differ(tmp_path):
    rows = [
        {"x": x, "p": p, "scheme": scheme, "mean": p + x + len(scheme) / 9}
        for x in (0, 1)
        for p in range(5)
        for scheme in ("doubling", "asap")
    ]
    with plot_file(tmp_path / "sweep.svg") as ax:
        plot_sweep(rows, "x", "mean", ["p", "scheme"], ax)
    legend = ax.get_legend().get_window_extent()
    assert ax.bbox.y1 <= legend.y0 < legend.y1 <= ax.figure.bbox.height
    assert 0 <= legend.x0 < legend.x1 <= ax.figure.bbox.width
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 10
    assert len(ax.get_legend().texts) == 6  # five shades, and the second dash


def test_a_title_names_the_result_only_where_two_have_the_field():
    columns = "link_quality.fidelity", "best_protocol.fidelity", "link_quality.error_x"
    rows = [{"coherence_seconds": t, **dict.fromkeys(columns, 0.9)} for t in (1, 2)]
    axes = [plot_sweep(rows, "coherence_seconds", y) for y in columns]
    assert axes[0].get_xlabel() == "Coherence time (s)"
    titles = ["Link quality: fidelity", "Best protocol: fidelity", "Error rate in X"]
    assert [ax.get_ylabel() for ax in axes] == titles


def test_a_pmf_of_a_hundred_values_rises_from_the_axis_in_steps(ax):
    (line,) = geometric(0.05).plot(ax, upto=100).lines
    assert line.get_drawstyle() == "steps-mid"
    np.testing.assert_allclose(line.get_xydata()[:3], [[0, 0], [1, 0.05], [2, 0.0475]])
