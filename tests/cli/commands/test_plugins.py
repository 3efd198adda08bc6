from markovq.repeater.plugins.registry import installed
from tests.cli.installing import scaling
from tests.cli.running import json_of, output_of


def test_every_option_scheme_and_result_is_listed():
    text = output_of("plugins")
    for name in [*installed().options, *installed().results]:
        assert f"--{name.replace('_', '-')}" in text
    assert "--scheme dynamic" in text
    assert "--min-fidelity" in text


def test_problems_and_clashes_are_listed(install):
    install("wreck", "raise RuntimeError('no \\x1b[2J luck')")
    install("rival", scaling("runs"))
    text = " ".join(output_of("plugins").split())
    assert "NOT USABLE" in text
    assert "no \\x1b[2J luck" in text
    assert "--runs has another use in simulate" in text
    records = {record["name"]: record for record in json_of("plugins")["plugins"]}
    assert "RuntimeError" in records["wreck"]["problem"]
    assert records["rival"]["problem"] is None
    assert records["rival"]["options"] == [
        {"name": "runs", "help": "A factor of p.", "default": None, "choices": None}
    ]
