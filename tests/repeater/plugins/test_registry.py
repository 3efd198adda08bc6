import os
import subprocess
import sys
import textwrap

import pytest

import markovq as mq
from markovq.repeater.plugins import registry
from tests.repeater.outsiders import Loss, LossPlugin


def test_a_passed_plugin_adds_options_and_results_to_one_repeater_only():
    r = mq.Repeater(2, 0.5, plugins=[LossPlugin()], leak=0.1)
    mean = mq.Repeater(2, 0.5, plugins=[Loss(0.1)]).waiting_time().mean()
    assert r.pair_rate(per=10) == r.result("pair_rate", per=10) == {"pairs": 10 / mean}
    with pytest.raises(mq.MarkovqError, match="no option 'leak'"):
        mq.Repeater(2, 0.5, leak=0.1)
    assert not hasattr(mq.Repeater(2, 0.5), "pair_rate")


def test_an_option_at_its_default_leaves_the_plugin_off():
    assert mq.Repeater(2, 0.5, plugins=[LossPlugin()], leak=0, cc=False).protocol.rules == ()


def hooks(**functions):
    return type("Mine", (), {name: staticmethod(f) for name, f in functions.items()})()


def claiming(name):
    return hooks(markovq_options=mq.hookimpl(lambda: [mq.Option(name, "")]))


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (Loss, "pass an instance"),
        (3, "not a plugin"),
        (hooks(markovq_rules=lambda model: []), "@markovq.hookimpl"),
        (hooks(markovq_rule=mq.hookimpl(lambda model: [])), "Did you mean 'markovq_rules'"),
        (hooks(markovq_rules=mq.hookimpl(lambda mode: [])), "'Mine' failed in registration"),
        (hooks(markovq_rules=mq.hookimpl(lambda model: [Loss])), "not an instance"),
        (hooks(markovq_rules=mq.hookimpl(lambda model: 1 / 0)), "'Mine' failed in markovq_rules"),
        (claiming("cutoff"), "'Mine' and 'cutoff'"),
        (claiming("segments"), "as markovq itself does"),
    ],
)
def test_a_bad_plugin_is_named(plugin, message):
    with pytest.raises(mq.PluginError, match=message):
        mq.Repeater(2, 0.5, plugins=[plugin])


def test_plugins_cannot_claim_what_a_repeater_has():
    own = {name for name in vars(mq.Repeater) if not name.startswith("_")} - {"link_quality"}
    free = {*registry.NEWER_METHODS, *registry.installed().results}  # a plugin's result wins
    assert {("keyword", name) for name in own if name not in free} <= registry._CORE_CLAIMS


OPTION = "import markovq as mq\n@mq.hookimpl\ndef markovq_options(): return [mq.Option({!r}, '')]\n"
INSTALLED = {
    "good": OPTION.format("fine"),
    "crashes": "import a_missing_module",
    "thief": OPTION.format("cutoff"),
    "twin1": OPTION.format("shared"),
    "twin2": OPTION.format("shared"),
    "raises": OPTION.format("bad") + "@mq.hookimpl\ndef markovq_rules(model): raise KeyError(1)",
}


def test_broken_installed_plugins_hurt_only_those_who_ask_for_them(tmp_path):
    for name, code in INSTALLED.items():
        (tmp_path / f"{name}.py").write_text(code)
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[markovq]\n{name} = {name}\n")
    code = """
        import markovq as mq
        for keywords in ({"cutoff": 0, "fine": 1}, {"shared": 1}, {"bad": 1}, {"unknown": 1}):
            try:
                print(round(mq.Repeater(2, 0.5, **keywords).waiting_time().mean(), 9))
            except mq.MarkovqError as error:
                print(error)
    """
    command = [sys.executable, "-W", "error", "-c", textwrap.dedent(code)]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    unhurt, clash, raised, unknown = done.stdout.splitlines()
    assert unhurt == "4.0"
    assert "'twin1' (of twin1) and 'twin2' (of twin2) both use the keyword 'shared'" in clash
    assert "'raises' failed in markovq_rules: KeyError" in raised
    assert "'crashes' of crashes failed to load: ModuleNotFoundError" in unknown
