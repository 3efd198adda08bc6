import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import markovq as mq
from tests.sweeps.support import Echo, Scale, Trouble, sweep_here


def test_every_combination_in_order():
    table = sweep_here({"segments": range(1, 4), "p": np.array([0.2, 0.5])}, a=0.5, cutoff=3)
    assert [(r["segments"], r["p"]) for r in table] == [*itertools.product([1, 2, 3], [0.2, 0.5])]
    assert table.varied == ["segments", "p"]
    for row in table:
        time = mq.Repeater(row["segments"], row["p"], 0.5, cutoff=3).waiting_time()
        assert (row["mean"], row["std"], row["rate"]) == (time.mean(), time.std(), 1 / time.mean())
    assert list(pd.DataFrame(table).columns) == table.columns


def test_a_list_is_one_value_as_a_keyword_and_many_in_the_grid():
    assert len(sweep_here({}, segments=2, p=[0.1, 0.2])) == 1
    assert len(sweep_here({"p": [0.1, 0.2]}, segments=2)) == 2
    assert sweep_here({"p": [[0.1, 0.2]], "scheme": "dynamic"}, segments=2)[0]["p"] == [0.1, 0.2]


def test_equal_values_are_one_point():
    assert len(sweep_here({"p": [0.3, 0.1 + 0.2, Fraction(3, 10), 1, 1.0]}, segments=1)) == 2


def test_fibres_and_durations():
    (row,) = sweep_here({"length_km": [44]}, segments=1, quantiles=[0.5])
    assert row["mean_seconds"] == pytest.approx(math.e**2 * 44 / 200_000)
    assert row["pairs_per_second"] == pytest.approx(1 / row["mean_seconds"])
    assert row["quantile_0.5"] == 5
    table = sweep_here({"failure_time": [0, 10]}, segments=2, p=1, a=0.5, step_time=3)
    assert [row["mean"] for row in table] == pytest.approx([6, 16])


def test_results_are_columns():
    table = sweep_here({"werner": [None, 0.9]}, segments=2, p=0.5)
    assert [row["link_quality.werner"] for row in table] == [None, pytest.approx(0.81)]
    (row,) = sweep_here({}, segments=2, p=0.5, results=["link_quality"])
    assert row["link_quality.fidelity"] == 1
    table = sweep_here({"said": [1, {"x": 2}, [{"y": 3}]]}, segments=1, p=1, plugins=[Echo()])
    found = [(row["echo.value"], row["echo.x"], row["echo.rows"]) for row in table]
    assert found == [(1, None, None), (None, 2, None), (None, None, [{"y": 3}])]


def test_plugins_can_vary():
    table = sweep_here({"plugins": [[], [Scale(0.5)], Scale(0.25)]}, segments=1, p=1)
    assert [row["mean"] for row in table] == pytest.approx([1, 2, 4])
    assert table[1]["plugins"] == ["Scale(factor=0.5)"]


def test_a_failure_stays_in_its_row():
    with pytest.warns(mq.MarkovqWarning, match="5 of 6 points failed"):
        table = sweep_here(
            {"p": [1.5, 1], "trouble": ["raise", "exit", None]}, segments=1, plugins=[Trouble()]
        )
    assert "p is 1.5" in table[0]["error"]
    assert "ValueError: bad luck" in table[3]["error"]
    assert "SystemExit" in table[4]["error"]
    assert (table[5]["mean"], table[5]["error"]) == (1, None)
    assert table.failed == table[:5]


def test_each_thread_keeps_its_own_warnings():
    words = [f"word{i}" for i in range(20)]
    with ThreadPoolExecutor(4) as pool, pytest.warns(mq.MarkovqWarning, match="20 of 20") as caught:
        table = mq.sweep({"trouble": words}, segments=2, p=0.5, plugins=[Trouble()], executor=pool)
    assert [row["warning"] for row in table] == words
    assert len(caught) == 1


def test_progress(capsys):
    sweep_here({"p": [0.5, 1]}, segments=1)
    assert capsys.readouterr().err == ""
    sweep_here({"p": [0.5, 1]}, segments=1, progress=True)
    assert capsys.readouterr().err == "Sweeping 2 points...\n"


def test_the_default_plot_runs_along_the_longest_range():
    from matplotlib.figure import Figure

    table = sweep_here({"a": [0.5, 1], "p": [0.2, 0.4, 0.6]}, segments=2)
    first, _ = table.plot(ax=Figure().subplots()).lines
    assert first.get_xydata().tolist() == [[row["p"], row["mean"]] for row in table[:3]]


@pytest.mark.parametrize(
    ("grid", "keywords", "message"),
    [
        ([0.1], {}, "by name"),
        ({"p": []}, {}, "no value for p"),
        ({"p": [0.1]}, {"p": 0.2}, "Give it once"),
        ({"cutof": [1]}, {"p": 0.2}, "Did you mean 'cutoff'?"),
        ({"a": [0.5, 1]}, {"p": 1.5}, "p is 1.5"),
        ({"p": [0.5, 1]}, {"cutoff": -1}, "cutoff is -1"),
        ({"a": [1]}, {}, "either p or length_km"),
        ({"p": [1]}, {"efficiency": 0.5}, "length_km"),
        ({"p": [1]}, {"results": ["link_qualty"]}, "Did you mean 'link_quality'?"),
        ({"p": [1]}, {"quantiles": [99]}, "from 0 to 1"),
        ({"p": [1]}, {"workers": 0}, "workers is 0"),
        ({"p": [1]}, {"executor": "dask"}, "Executor"),
        ({"p": [1]}, {"plugins": [Scale]}, "pass an instance"),
        ({"p": [1]}, {"plugins": [Scale(threading.Lock())]}, "cannot be sent"),
        ({"p": range(10**4), "a": range(10**4)}, {}, "100,000,000 points"),
        ({"p": itertools.count()}, {}, "the limit is"),
    ],
)
def test_refusals_leave_no_file(tmp_path, grid, keywords, message):
    with pytest.raises(mq.MarkovqError, match=message):
        mq.sweep(grid, segments=2, path=tmp_path / "t.csv", **keywords)
    assert not list(tmp_path.iterdir())


def test_a_stopped_executor_is_no_failure_of_a_point(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        pass
    with pytest.raises(mq.MarkovqError, match="The executor stopped"):
        mq.sweep({"p": [1]}, segments=1, path=tmp_path / "t.csv", executor=pool)
    assert not list(tmp_path.iterdir())


def test_a_timed_table_shows_its_rates_on_one_clock():
    table = sweep_here({"failure_time": [0, 10]}, segments=2, p=1, a=0.5, step_time=3, werner=1)
    for row in table:
        assert row["link_quality.secret_key_rate"] == pytest.approx(0.5)
        assert row["link_quality.secret_bits_per_time_unit"] == pytest.approx(row["rate"])
    assert "rate/time_unit" in table._repr_html_()
    assert "secret_key_rate" not in table._repr_html_()
