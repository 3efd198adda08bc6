"""MkDocs hooks: add the README and the gallery, generate the reference, and typeset mathematics."""

import html
import re
from importlib import import_module
from pathlib import Path
from types import ModuleType

import click
from latex2mathml.converter import convert
from mkdocs.structure.files import File

import markovq
from markovq.cli import group
from markovq.repeater.plugins import hookspecs
from markovq.repeater.plugins.loading import HOOKS
from markovq.repeater.plugins.registry import bundled

ROOT = Path(__file__).resolve().parents[1]
MODULES = {
    "markovq": markovq,
    **{f"markovq.{name}": import_module(f"markovq.{name}") for name in ("chain", "formats")},
    **{
        f"markovq.{name}": module
        for name in markovq.__all__
        if isinstance(module := getattr(markovq, name), ModuleType)
    },
}


def docstrings(name, module):
    names = [name for name in module.__all__ if not isinstance(getattr(module, name), ModuleType)]
    if module is not markovq:
        names = [n for n in names if getattr(module, n) is not getattr(markovq, n, None)]
    blocks = [f"::: {module.__name__}.{name}" for name in names]
    return "\n\n".join([f"# {name}", module.__doc__.partition("\n")[0], *blocks])


def commands():
    """Return the help of markovq and of each command."""
    root = click.Context(group.main, info_name="markovq", terminal_width=90)
    parts = ["# Commands", f"```text\n{root.get_help()}\n```"]
    for name in group.COMMANDS:
        text = click.Context(group.load(name), root, name).get_help()
        parts += [f"## {name}", f"```text\n{text}\n```"]
    return "\n\n".join(parts)


def plugins():
    """Return the options of each bundled plugin, and the docstrings of its results."""
    parts = ["# Bundled options and results"]
    for plugin in bundled():
        parts += [f"## {plugin.name}", plugin.summary]
        parts += [f"- `{x.name}`: {x.help}" for x in plugin.options + plugin.schemes]
        kinds = [getattr(plugin.source, name) for name in getattr(plugin.source, "__all__", ())]
        things = [x.compute for x in plugin.results] + [x for x in kinds if isinstance(x, type)]
        level = "\n    options:\n      heading_level: 3"
        parts += [f"::: {thing.__module__}.{thing.__name__}{level}" for thing in things]
    return "\n\n".join(parts)


def hooks():
    blocks = [f"::: {hookspecs.__name__}.{name}" for name in HOOKS]
    return "\n\n".join(["# Hooks", hookspecs.__doc__, *blocks])


def reference():
    pages = {"commands": commands(), "options": plugins(), "hooks": hooks()}
    pages |= {name: docstrings(name, module) for name, module in MODULES.items()}
    return {f"reference/{name}.md": text for name, text in pages.items()}


def on_config(config):
    config.nav.append({"Reference": ["reference.md", *reference()]})


def on_files(files, config):
    pages = reference()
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


def on_page_content(content, **_):
    """Mathematics becomes MathML, which browsers typeset without a script."""

    def typeset(found):
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return re.sub(
        r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', typeset, content, flags=re.S
    )
