"""What help and editors show of the bundled plugins is what those plugins register."""

import ast
import inspect
import pydoc
from pathlib import Path

import markovq as mq
from markovq.repeater.plugins.registry import bundled

STUB = ast.parse(Path(mq.__file__).with_name("bundled.pyi").read_text("utf-8"))
METHODS = {x.name: x.args for x in ast.walk(STUB) if isinstance(x, ast.FunctionDef)}
OPTIONS = {option.name: option.default for plugin in bundled() for option in plugin.options}
RESULTS = [result for plugin in bundled() for result in plugin.results]


def keywords(method):
    arguments = METHODS[method]
    pairs = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return {argument.arg: ast.literal_eval(default) for argument, default in pairs}


def test_the_stub_has_every_option_with_its_default():
    assert OPTIONS.items() <= keywords("from_fiber").items()
    in_steps = {name: x for name, x in OPTIONS.items() if not name.endswith("_seconds")}
    assert keywords("__init__") == {"plugins": (), **in_steps}


def test_the_stub_has_every_result_with_its_options():
    assert METHODS.keys() - {"__init__", "from_fiber"} == {result.name for result in RESULTS}
    for result in RESULTS:
        assert [x.arg for x in METHODS[result.name].args[1:]] == [x.name for x in result.options]


def test_help_lists_the_options_and_results():
    text = pydoc.plain(pydoc.render_doc(mq.Repeater))
    assert all(f"{name} : " in text for name in OPTIONS)
    assert all(f"{result.name}(self" in text for result in RESULTS)


def test_a_result_has_its_own_help():
    method = mq.Repeater(2, 0.5).best_cutoff
    assert list(inspect.signature(method).parameters) == ["min_fidelity", "max_cutoff"]
    assert "highest secret key rate" in pydoc.render_doc(method)
