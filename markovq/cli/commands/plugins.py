"""``markovq plugins``: what is installed, and what is wrong with it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from markovq.cli.display.standard_output import print_json
from markovq.cli.display.terminal import inert
from markovq.cli.flags.common_flags import json_option
from markovq.cli.flags.repeater_flags import RepeaterCommand, usage_of
from markovq.cli.flags.typed_values import flag_of
from markovq.cli.group import COMMANDS, load
from markovq.repeater.plugins.registry import installed

if TYPE_CHECKING:
    from markovq.repeater.plugins.declarations import Option
    from markovq.repeater.plugins.loading import Plugin


@click.command("plugins")
@json_option
def command(as_json: bool) -> None:
    """List the installed plugins, with their options, schemes, results and problems."""
    if as_json:
        return print_json({"plugins": [_record(plugin) for plugin in installed().plugins]})
    formatter = click.get_current_context().make_formatter()
    for plugin in installed().plugins:
        with formatter.section(inert(f"{plugin.name} (from {plugin.distribution})")):
            if plugin.summary:
                formatter.write_text(inert(plugin.summary))
            if plugin.problem:
                formatter.write_text(inert(f"NOT USABLE. {plugin.problem}"))
                continue
            if entries := _entries(plugin):
                formatter.write_dl(entries)
            for note in _notes(plugin):
                formatter.write_text(note)
    return click.echo(formatter.getvalue().rstrip() or "No plugins are installed.")


def _entries(plugin: Plugin) -> list[tuple[str, str]]:
    entries = [_entry(option) for option in plugin.options]
    entries += [(inert(f"--scheme {scheme.name}"), inert(scheme.help)) for scheme in plugin.schemes]
    for result in plugin.results:
        entries.append((flag_of(result.name), inert(f"Result: {result.help}")))
        entries += [(f"  {flag}", text) for flag, text in map(_entry, result.options)]
    return entries


def _entry(option: Option) -> tuple[str, str]:
    value, text = usage_of(option)
    return f"{flag_of(option.name)} {value or ''}".rstrip(), text


def _notes(plugin: Plugin) -> list[str]:
    """Name the plugin's flags that a command uses itself."""
    commands = {name: load(name) for name in COMMANDS}
    notes = []
    keywords = [option.name for option in plugin.options]
    for result in plugin.results:
        keywords += [result.name, *(option.name for option in result.options)]
    for keyword in keywords:
        if clashing := [
            name
            for name, command in commands.items()
            if isinstance(command, RepeaterCommand) and keyword in command.displaced()
        ]:
            notes.append(
                f"{flag_of(keyword)} has another use in {', '.join(clashing)}; "
                f"there, write --set {keyword}=VALUE."
            )
    return notes


def _record(plugin: Plugin) -> dict[str, Any]:
    def options(listed: Any) -> list[dict[str, Any]]:
        return [
            {"name": o.name, "help": o.help, "default": o.default, "choices": o.choices}
            for o in listed
        ]

    return {
        "name": plugin.name,
        "distribution": plugin.distribution,
        "summary": plugin.summary,
        "options": options(plugin.options),
        "schemes": [{"name": scheme.name, "help": scheme.help} for scheme in plugin.schemes],
        "results": [
            {"name": result.name, "help": result.help, "options": options(result.options)}
            for result in plugin.results
        ],
        "problem": plugin.problem,
        "notes": _notes(plugin),
    }
