import math

import pytest

import markovq as mq
from tests.cli.running import json_of, run


def test_two_spans_beat_the_bound_as_in_the_formula_of_van_loock_and_others():
    r = mq.Repeater.from_route(
        [50, 50],
        efficiency=0.5,
        attempt_seconds=5e-4,
        signals=None,
        cutoff_rule="wait",
        cutoff_seconds=5e-3,
        dephasing_seconds=[math.inf, 0.1, math.inf],
    )
    bound = r.repeaterless_bound()
    assert bound.key_per_use == pytest.approx(0.021128555858751525, rel=1e-11)
    assert bound.bits_per_use == pytest.approx(0.015396573030100653, rel=1e-13)
    assert bound.is_beaten
    assert bound.key_per_use * bound.uses_per_second == pytest.approx(
        r.link_quality().secret_bits_per_second
    )


def test_the_bound_needs_a_fibre():
    bound = mq.Repeater.from_fiber(2, 100, efficiency=0.1).repeaterless_bound()
    assert (bound.bits_per_use, bound.is_beaten) == (pytest.approx(0.0153965730301), False)
    with pytest.raises(mq.MarkovqError, match="needs the fibre's loss"):
        mq.Repeater(2, 0.1).repeaterless_bound()


@pytest.mark.parametrize("keywords", [{"distill": 1}, {"scheme": "dynamic", "cutoff": 4}])
def test_sensitivities_are_plain_differences(keywords):
    lists = {"p": [0.2, 1.0, 0.4], "a": [1.0, 0.6], "werner": [0.99, 0.97, 0.98]}
    lists["coherence_time"] = [math.inf, 200, 300, 400]
    r = mq.Repeater(3, **lists, **keywords)

    def logs(r):
        return math.log(r.waiting_time().mean()), math.log(r.link_quality().secret_key_rate)

    rows = r.sensitivities()
    assert [(x["parameter"], x["index"]) for x in rows] == [
        (name, i) for name, values in lists.items() for i in range(len(values))
    ]
    for name, index, *found in (row.values() for row in rows):
        lower = [x * math.exp(-1e-6 * (i == index)) for i, x in enumerate(lists[name])]
        pairs = zip(logs(r), logs(r.replace(**{name: lower})), strict=True)
        assert found == pytest.approx([(a - b) / 1e-6 for a, b in pairs], rel=1e-4, abs=1e-5)


def test_no_key_perfect_links_and_swaps_that_may_not_fail():
    assert {x["secret_key_rate"] for x in mq.Repeater(2, 0.1, werner=0.5).sensitivities()} == {None}
    assert mq.Repeater(2, 0.1).sensitivities()[-1]["secret_key_rate"] == math.inf
    with pytest.warns(mq.MarkovqWarning, match="sensitivity to a is left out"):
        rows = mq.Repeater(2, 0.5, scheme="asap", signals="ends").sensitivities()
    assert rows[2] == {"parameter": "a", "index": 0, "mean": None, "secret_key_rate": None}


def test_only_a_tuned_cutoff_gives_weak_links_a_key():
    r = mq.Repeater(3, [0.05, 0.3, 0.2], 0.8, werner=0.97, coherence_time=60)
    with pytest.raises(mq.MarkovqError, match="tune_cutoff=True"):
        r.best_protocol()
    best = r.best_protocol(tune_cutoff=True)
    each = [r.replace(scheme=x, cutoff_rule="wait") for x in (((0, 1), 2), (0, (1, 2)))]
    assert best.secret_key_rate == max(x.best_cutoff().secret_key_rate for x in each)
    chosen = r.replace(scheme=best.scheme, cutoff=best.cutoff, cutoff_rule="wait")
    assert chosen.link_quality().secret_key_rate == pytest.approx(best.secret_key_rate)


def test_tuning_with_distillation_and_a_bound_on_the_fidelity():
    r = mq.Repeater(2, [0.1, 0.3], 0.9, werner=0.92, coherence_time=300)
    best = r.best_protocol(max_distill=1, min_fidelity=0.89, tune_cutoff=True)
    fields = {
        name: getattr(best, name) for name in ("scheme", "distill", "cutoff", "distill_cutoff")
    }
    chosen = r.replace(cutoff_rule="wait", **fields)
    assert best.distill
    assert chosen.link_quality().fidelity >= 0.89
    assert chosen.waiting_time().mean() == pytest.approx(best.mean)


def test_the_best_cutoff_of_a_route_is_near_the_top():
    r = mq.Repeater.from_route([42, 67], 0.5, dephasing_seconds=0.02, cutoff_rule="wait")
    best = r.best_cutoff()
    rates = [r.replace(cutoff=m).link_quality().secret_key_rate for m in range(50, 1500, 50)]
    assert best.secret_key_rate > 0.995 * max(rates)
    assert best.cutoff_seconds == [best.cutoff[0] * r.step_seconds]


def test_the_commands_take_a_route(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "route.csv").write_text("km,loss_db\n40,9\n60,\n")
    r = mq.Repeater.from_route("route.csv", 0.5, dephasing_seconds=0.1)
    right = pytest.approx(r.link_quality().secret_bits_per_second)
    for route in "--route route.csv", "--spans-km 40,60 --loss-db 9,none":
        flags = f"{route} -a 0.5 --dephasing-seconds 0.1"
        report = json_of(f"solve {flags} --sensitivities --repeaterless-bound --json")
        assert report["results"]["link_quality"]["secret_bits_per_second"] == right
        assert (report["spans_km"], report["rounding"]) == ([40, 60], 0)
        (row,) = json_of(f"sweep {flags} --workers 1 --json")["rows"]
        assert row["link_quality.secret_bits_per_second"] == right
    sampled = json_of(f"simulate {flags} --runs 2000 --seed 1 --json")
    assert sampled["mean_seconds"] == pytest.approx(report["mean_seconds"], rel=0.1)
    assert json_of(f"solve {flags} --signals none --json")["mean"] < report["mean"]
    for kind in "key-rate", "sensitivities", "fidelity":
        assert run(f"plot {flags} --kind {kind} -o {kind}.svg".split()).exit_code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--loss-db 9 -n 2 -p 0.1", "give --spans-km or --route"),
        ("--spans-km 40,60 -p 0.1", "both set p"),
        ("--spans-km 40,60 --exact", "no exact result"),
        ("--spans-km 40000,60000", "in metres"),
        ("--route missing.csv", "missing.csv"),
    ],
)
def test_mistakes_in_the_flags(flags, message):
    result = run(["solve", *flags.split()])
    assert (result.exit_code, message in result.output) == (2, True)


def test_the_plot_solves_the_same_hardware_at_each_distance():
    r = mq.Repeater.from_route([20, 30], 0.5, loss_db=[5, None], coherence_time=1000, cutoff=40)
    ax = mq.figures.plot_key_rate(r.replace(cutoff_rule="wait"), lengths_km=[100], per_second=True)
    twice = mq.Repeater.from_route(
        [40, 60], 0.5, loss_db=[10, None], coherence_time=500, cutoff=20, cutoff_rule="wait"
    )
    curve, bound = (line.get_xydata()[-1] for line in ax.lines)
    assert curve == pytest.approx([100, twice.link_quality().secret_bits_per_second])
    assert bound[1] == pytest.approx(twice.repeaterless_bound().bits_per_use * 200_000 / 40)
    ax.figure.clear()
