"""Plugins' options as flags, and plugins that are broken or clash."""

import pytest

from tests.cli.installing import scaling
from tests.cli.running import json_of, output_of, refusal_of

ONE = "-n 1 -p 0.5"


def test_an_installed_option_is_a_flag_of_every_command(install):
    install("dimmer", scaling("dim_by"))
    assert json_of(f"solve {ONE} --dim-by 1/4")["mean"] == pytest.approx(8)
    assert json_of(f"solve {ONE} --dim-by 0.3 --exact")["mean"] == "20/3"
    assert json_of(f"simulate {ONE} --dim-by 2 --runs 100")["mean"] == 1
    assert output_of(f"formula {ONE} --dim-by x") == "2/x\n"
    rows = json_of(f"sweep {ONE} --dim-by 0.5,1 --workers 1")["rows"]
    assert [row["mean"] for row in rows] == pytest.approx([4, 2])
    assert "A factor of p." in output_of("solve --help")


def test_a_choice_stays_a_word_and_a_switch_can_be_turned_off(install):
    source = """
        @mq.hookimpl
        def markovq_options():
            yield mq.Option("noise", "Which.", default="white", choices=["white", "none", "2"])
            yield mq.Option("herald", "Whether.", default=True)

        @mq.hookimpl
        def markovq_results():
            compute = lambda r: {name: r.model.options[name] for name in ("noise", "herald")}
            yield mq.Result("echo", compute, "The options.", automatic=lambda model: True)
    """
    install("echoing", source)
    for word in ("none", "2"):
        echo = json_of(f"solve {ONE} --noise {word} --herald false")["results"]["echo"]
        assert echo == {"noise": word, "herald": False}


@pytest.mark.parametrize("name", ["runs", "json", "help", "limit", "set"])
def test_a_command_keeps_its_own_flag(install, name):
    install("rival", scaling(name))
    assert json_of(f"simulate {ONE} --runs 100 --limit states=99")["runs"] == 100
    assert json_of(f"simulate {ONE} --runs 100 --set {name}=2")["mean"] == 1
    assert f"--set {name}=VALUE" in output_of("simulate --help")


def test_an_option_may_share_the_name_of_a_commands_variable(install):
    install("rival", scaling("levels"))
    assert json_of(f"solve {ONE} --levels 0.5")["mean"] == pytest.approx(4)


def test_a_broken_plugin_hurts_only_those_who_ask(install):
    install("wreck", "raise RuntimeError('no luck')")
    assert json_of(f"solve {ONE}")["mean"] == pytest.approx(2)
    assert "no luck" in refusal_of(f"solve {ONE} --its-flag 1")


def test_clashing_plugins_hurt_only_those_who_ask(install):
    install("first", scaling("dim"))
    install("second", scaling("dim"))
    assert json_of(f"solve {ONE}")["mean"] == pytest.approx(2)
    for command in ("solve", "sweep"):
        assert "both use the keyword 'dim'" in refusal_of(f"{command} {ONE} --dim 0.5")


@pytest.mark.parametrize(
    ("model", "cure"),
    [
        ("-n 2 -p 0.3 --distill 1 --cutoff 5", "--cutoff-rule wait"),
        ("-n 2 -p 0.3 --werner 0.87 --best-protocol", "--max-distill 1"),
    ],
)
def test_a_refusal_spells_its_cure_as_flags_that_work(model, cure):
    assert cure in refusal_of(f"solve {model}")
    assert output_of(f"solve {model} {cure}")


def test_a_cure_is_spelt_once_and_only_if_it_is_a_flag(install):
    source = """
        @mq.hookimpl
        def markovq_results():
            def refuse(repeater):
                raise mq.MarkovqError("Try cutoff=3 (--cutoff 3), size=2 or method='tree'.")

            yield mq.Result("fussy", refuse, "Refuses.")
    """
    install("fussy", source)
    assert refusal_of(f"solve {ONE} --fussy").endswith(" command line, write --method tree.\n")


@pytest.mark.parametrize(
    "flags",
    [
        "--memories 2 --scheme asap",
        "--memories 2 --cutoff 5 --cutoff-rule wait",
        "--memories 2 --werner 0.95 --best-protocol",
    ],
)
def test_the_cause_of_a_refusal_is_not_offered_as_its_cure(flags):
    refusal = refusal_of(f"solve -n 4 -p 0.1 -a 0.5 {flags}")
    assert "write --scheme asap" not in refusal
    assert "write --cutoff-rule wait" not in refusal
