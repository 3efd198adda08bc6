"""Run the examples of the README and the manual, each page in an empty folder of its own.

`python` fences are executed and `pycon` fences are doctests, in one namespace for the page. In a
`console` fence each ``$ markovq ...`` line is run, and the output shown below it must match;
``...`` matches anything. A fence with ``title="name.ext"`` is first written to that file.
"""

import doctest
import re
import shlex
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.cli.running import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("plugins/*/README.md")),
]
FENCE = re.compile(r"^( *)(`{3,})(\w*)([^\n`]*)\n(.*?)^\1\2 *$", re.MULTILINE | re.DOTALL)
LENIENT = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


class Fence(NamedTuple):
    language: str
    title: str | None
    text: str
    line: int


def fences(page):
    for found in FENCE.finditer(page):
        title = re.search(r'title="([^"]+\.\w+)"', found[4])
        line = page.count("\n", 0, found.start(5))
        yield Fence(found[3], title and title[1], textwrap.dedent(found[5]), line)


def run_python(fence, name, namespace):
    exec(compile("\n" * fence.line + fence.text, name, "exec"), namespace)


def run_pycon(fence, name, namespace):
    test = doctest.DocTestParser().get_doctest(fence.text, {}, name, name, fence.line)
    test.globs = namespace  # doctest would work on a copy
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=LENIENT)
    if runner.run(test, out=report.append, clear_globs=False).failed:
        pytest.fail("".join(report), pytrace=False)


def run_console(fence, name, namespace):
    for example in re.split(r"^\$ ", fence.text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, shown = example.partition("\n")
        program, *words = shlex.split(line, comments=True)
        where = f"{name}, fence at line {fence.line}: $ {line}"
        if program not in ("markovq", "cat"):
            pytest.fail(f"{where}\nOnly markovq and cat run here; use an sh fence.", pytrace=False)
        if program == "cat":
            printed, status = "".join(Path(word).read_text("utf-8-sig") for word in words), 0
        else:
            result = run(words)
            printed, status = result.output, result.exit_code
        matches = doctest.OutputChecker().check_output(shown, printed, LENIENT)
        if not matches or bool(status) != ("Error:" in shown):
            pytest.fail(
                f"{where}\nShown:\n{shown}\nGot, status {status}:\n{printed}", pytrace=False
            )


RUNNERS = {"python": run_python, "pycon": run_pycon, "console": run_console}


def run_page(text, name):
    namespace = {"__name__": "__main__"}  # as in a script or a notebook
    for fence in fences(text):
        if fence.title:
            Path(fence.title).parent.mkdir(parents=True, exist_ok=True)
            Path(fence.title).write_text(fence.text, encoding="utf-8")
        if fence.language in RUNNERS:
            RUNNERS[fence.language](fence, name, namespace)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__") if module else "").startswith(str(tmp_path)):
            del sys.modules[name]
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples(page):
    run_page(page.read_text(encoding="utf-8"), str(page))


def test_fences_share_names_and_files():
    page = """
```text title="x.txt"
6
```
```python
x = int(open("x.txt").read())
```
```pycon
>>> y = x * 7
```
```python
open("y.txt", "w").write(str(y))
```
"""
    run_page(page, "page.md")
    assert Path("y.txt").read_text() == "42"


@pytest.mark.parametrize(
    "page",
    [
        "```pycon\n>>> 1 + 1\n3\n```",
        "```console\n$ markovq --version\nmarkovq 99\n```",
        "```console\n$ markovq nothing\n...\n```",
        "- A list:\n\n  ```pycon\n  >>> 1 + 1\n  3\n  ```",
    ],
)
def test_a_wrong_example_fails(page):
    with pytest.raises(pytest.fail.Exception):
        run_page(page, "page.md")
