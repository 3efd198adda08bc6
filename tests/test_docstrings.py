"""The examples in the docstrings run, in an empty folder and with ``mq`` imported."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import markovq as mq
from tests.test_docs import LENIENT, empty_folder  # noqa: F401

ROOT = Path(__file__).resolve().parents[1]
MODULES = [
    ".".join(file.relative_to(base).with_suffix("").parts).removesuffix(".__init__")
    for base, package in ((ROOT, "markovq"), (ROOT / "plugins", "markovq_plugins"))
    for file in sorted((base / package).rglob("*.py"))
    if ">>>" in file.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_examples(name):
    report, runner = [], doctest.DocTestRunner(verbose=False, optionflags=LENIENT)
    for test in doctest.DocTestFinder().find(import_module(name), globs={"mq": mq}):
        runner.run(test, out=report.append)
    assert runner.tries
    assert not runner.failures, "".join(report)
