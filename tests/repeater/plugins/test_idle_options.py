"""An option that can have no effect is named, but only to the user who gave it."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import markovq as mq
from tests.cli.running import run

pytestmark = pytest.mark.filterwarnings("error::markovq.MarkovqWarning")
NOISE = {"werner": 0.95, "coherence_time": 200}


@pytest.mark.parametrize(
    ("name", "value", "rest"),
    [
        ("distill_cutoff", 3, {}),
        ("distill_cutoff", 3, {"distill": [0, 0, 0]}),
        ("distill_rule", "dejmps", {"distill": {(0, 1): 0}}),
        ("cutoff_rule", "all", {}),
        ("cutoff", 4, {"deadline": 4}),
        ("cutoff", 4, {"segments": 1}),
        ("cc", True, {"a": [1, 1.0]}),
        ("reuse", True, {"segments": 4, "cutoff": 2}),
        ("simultaneous", True, {"segments": 2, "scheme": "optimal"}),
        ("swap_werner", 0.9, {"segments": 1}),
        ("coherence_time", 9, {"segments": 1}),
        ("dephasing_time", 9, {"segments": 1}),
    ],
)
def test_an_idle_option_is_named_once_and_is_idle(name, value, rest):
    plain = mq.Repeater(**{"segments": 3, "p": 0.4, "a": 0.5, **rest})
    expected = mq.mean_delivery(plain)
    for r in (plain.replace(**{name: value}), mq.Repeater(**plain.arguments, **{name: value})):
        with pytest.warns(mq.MarkovqWarning, match=f"{name} has no effect") as heard:
            r.waiting_time()
        assert [x.filename for x in heard] == [__file__]
        mean, link = mq.mean_delivery(r)
        assert (mean, *link) == pytest.approx((expected[0], *expected[1]))


def test_an_option_that_another_rule_gives_an_effect_is_not_named():
    class Unsure(mq.Rule):
        def swap_chance(self, run, a):
            return a / 2

    mq.Repeater(2, 0.5, cc=True, plugins=[Unsure()]).waiting_time()
    mq.Repeater(1, 0.5, cc=True, distill=1, **NOISE).waiting_time()
    mq.Repeater(4, 0.5, 0.5, "sequential", reuse=True, cutoff=1).waiting_time()


def test_searches_sweeps_and_pickles_stay_quiet():
    r = mq.Repeater(2, 0.3, 0.5, distill_cutoff=5, distill_rule="dejmps", **NOISE)
    pickle.loads(pickle.dumps(r)).waiting_time()
    best = r.best_protocol(max_distill=1)
    r.replace(distill=best.distill).link_quality()
    mq.Repeater(2, 0.3, cutoff_rule="wait", **NOISE).best_cutoff()
    with ThreadPoolExecutor(1) as executor:
        table = mq.sweep(
            {"distill": [0, 1]}, segments=2, p=0.3, distill_cutoff=3, executor=executor
        )
    assert [row["warning"] for row in table] == [None, None]


def test_the_commands_warn_unless_they_search():
    flags = "-n 2 -p 0.3 --coherence-time 50 --cutoff-rule wait"
    assert "cutoff_rule has no effect" in run(f"solve {flags}").stderr
    assert "cutoff_rule has no effect" in run(f"simulate {flags}").stderr
    assert not run(f"solve {flags} --best-cutoff").stderr


def test_an_outsider_declares_the_same():
    class Tint:
        @mq.hookimpl
        def markovq_options(self):
            return [mq.Option("tint", "", why_idle=lambda protocol: "links have no colour")]

    with pytest.warns(mq.MarkovqWarning, match="tint has no effect here: links have no colour"):
        mq.Repeater(1, 0.5, plugins=[Tint()], tint=1).simulate(3)
