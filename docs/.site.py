"""MkDocs hooks: add the README, the gallery, and a page of docstrings for each public module."""

import re
from importlib import import_module
from pathlib import Path
from types import ModuleType

from mkdocs.structure.files import File

import markovq

ROOT = Path(__file__).resolve().parents[1]
MODULES = [
    markovq,
    *(import_module(f"markovq.{name}") for name in ("chain", "formats")),
    *(x for name in markovq.__all__ if isinstance(x := getattr(markovq, name), ModuleType)),
]


def title(module):
    return "markovq" if module is markovq else f"markovq.{module.__name__.rpartition('.')[2]}"


def docstrings(module):
    names = [name for name in module.__all__ if not isinstance(getattr(module, name), ModuleType)]
    if module is not markovq:
        names = [n for n in names if getattr(module, n) is not getattr(markovq, n, None)]
    blocks = [f"::: {module.__name__}.{name}" for name in names]
    return "\n\n".join([f"# {title(module)}", module.__doc__.partition("\n")[0], *blocks])


def on_config(config):
    config.nav.append({"Docstrings": [f"api/{title(module)}.md" for module in MODULES]})


def on_files(files, config):
    pages = {f"api/{title(module)}.md": docstrings(module) for module in MODULES}
    pages["index.md"] = (ROOT / "README.md").read_text("utf-8")
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for path in (ROOT / "gallery").rglob("*.*"):
        if "__pycache__" not in path.parts:
            name = path.relative_to(ROOT).as_posix()
            files.append(File.generated(config, name, abs_src_path=str(path)))


def on_page_markdown(markdown, page, **_):
    """Links are written for the repository, where docs/ lies beside the README and the gallery."""
    if page.file.src_uri in ("index.md", "gallery/README.md"):
        return re.sub(r"(\]\((?:\.\./)?)docs/", r"\1", markdown)
    return markdown.replace("](../gallery/", "](gallery/").replace("](../README.md", "](index.md")
