"""The bundled options and results, through the commands as a user types them."""

import json

import pytest

import markovq as mq
from tests.cli.running import json_of, output_of

FIBER = "-n 2 --length-km 60 -a 0.8 --werner 0.9"
OPTIONS = [
    ("--deadline 6", {"deadline": 6}),
    ("--dephasing-time '[inf,50,inf]'", {"dephasing_time": [float("inf"), 50, float("inf")]}),
    ("--swap-werner 0.97", {"swap_werner": 0.97}),
    ("--coherence-seconds 0.015", {"coherence_time": 100}),
    ("--dephasing-seconds 0.015", {"dephasing_time": 100}),
    ("--distill 2", {"distill": 2}),
    ("--distill '[0,1]'", {"distill": [0, 1]}),
    ("--distill '[[0,1,2],[0,2,1]]'", {"distill": {(0, 1): 2, (0, 2): 1}}),
    ("--distill 2 --distill-rule dejmps", {"distill": 2, "distill_rule": "dejmps"}),
    ("--distill 2 --distill-cutoff '[3,5]'", {"distill": 2, "distill_cutoff": [3, 5]}),
    ("--distill 1 --deadline 20", {"distill": 1, "deadline": 20}),
]


@pytest.mark.parametrize(("flags", "options"), OPTIONS, ids=[flags for flags, _ in OPTIONS])
def test_an_option_is_a_flag_and_an_axis(flags, options):
    r = mq.Repeater.from_fiber(2, 60, 0.8, werner=0.9, **options)
    expected = pytest.approx((r.waiting_time().mean(), r.link_quality().werner), rel=1e-10)
    report = json_of(f"solve {FIBER} {flags} --quantiles none")
    assert (report["mean"], report["results"]["link_quality"]["werner"]) == expected
    other = "bbpssw" if flags.endswith("dejmps") else "none"
    given, plain = json_of(f"sweep {FIBER} {flags},{other} --workers 1")["rows"]
    assert (given["mean"], given["link_quality.werner"]) == expected
    assert (plain["mean"], plain["link_quality.werner"]) != expected


@pytest.mark.parametrize("werner", [0.93, 0.999])
def test_the_best_protocol_can_be_typed_back(werner):
    model = f"solve -n 3 -p 0.2,0.4,0.4 -a 0.9 --werner {werner} --quantiles none"
    best = json_of(f"{model} --best-protocol --max-distill 1")["results"]["best_protocol"]
    assert bool(best["distill"]) == (werner < 0.99)
    flags = " ".join(f"--{name} '{json.dumps(best[name])}'" for name in ("scheme", "distill"))
    assert json_of(f"{model} {flags}")["mean"] == pytest.approx(best["mean"])


def test_min_fidelity_belongs_to_the_search_that_is_named():
    line = "solve -n 2 -p 0.2 --coherence-time 50 --min-fidelity 0.8 --best-protocol"
    assert list(json_of(line)["results"]) == ["link_quality", "best_protocol"]


def test_throughput_over_a_fibre():
    line = f"solve {FIBER} --memories 2 --throughput --quantiles none"
    found = json_of(line)["results"]["throughput"]
    assert found["pairs_per_second"] == pytest.approx(found["rate"] / 1.5e-4)
    assert "Error rate in X" in output_of(line).partition("Throughput")[2]
