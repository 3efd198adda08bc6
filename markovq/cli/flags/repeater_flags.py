"""A command that takes a repeater: the core's flags, a fibre's, and every installed plugin's.

    @click.command(cls=RepeaterCommand)
    def command(flags: RepeaterFlags) -> None:
        repeater = flags.build()

A plugin's option whose flag the command already has is given as ``--set NAME=VALUE``. But a
flag that came after the first release gives way to a plugin, and is then ``--markovq-NAME``.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from typing import Any

import click

from markovq.cli.display.terminal import inert
from markovq.cli.flags.typed_repeater import FIBER, ROUTE, RepeaterFlags
from markovq.cli.flags.typed_values import flag_of, parse_assignment
from markovq.errors import MarkovqError, suggestion
from markovq.repeater.plugins.declarations import Option
from markovq.repeater.plugins.registry import installed

__all__ = ["RepeaterCommand", "RepeaterFlags", "usage_of"]

_CORE = {
    "p": ("P", "Chance of a link in a step: one, or one per segment."),
    "a": ("A", "Chance that a swap succeeds: one, or one per inner node."),
}
_SETTING = re.compile(r"(?<=[ `])([a-z_]+)=('\w+'|True|\d+(?:\.\d+)?)(?=[.,;`]*(?: |$))")
_SYNONYMS = {"--seed": "--rng", "--rng": "--seed", "--fidelity": "--werner"}
_FILES = "format layout normalize transpose continuous no-continuous sheet decimal encoding"
_TIMES = "step-time failure-time"
_RELEASED_FLAGS = {
    "solve": f"method exact quantiles {_TIMES} compare json",
    "methods": "exact json",
    "simulate": "runs seed confidence quantiles json",
    "formula": f"mean variance moment pgf matrix stage per-segment per-node {_TIMES} format json",
    "sweep": f"output retry-failed method quantiles {_TIMES} workers scheduler plot heatmap json",
    "draw": "output stage blocks members direction engine label highlight shade weighted "
    "min-probability loops no-loops edge-labels no-edge-labels legend no-legend digits around "
    f"steps exact {_FILES}",
    "plot": "output kind logx logy upto tail mean samples seed method start given reward "
    f"{_TIMES} {_FILES}",
}


class Flag(click.Option):
    """A flag whose text goes to `RepeaterFlags`, and not to the command's own function."""

    def __init__(self, section: str, keyword: str, *aliases: str, **settings: Any) -> None:
        # The prefix keeps a plugin's word apart from the names of the command's own parameters.
        super().__init__([*aliases, flag_of(keyword), f"flag_{keyword}"], **settings)
        self.section, self.keyword = section, keyword


class RepeaterCommand(click.Command):
    """A command that takes a repeater. Its function gets the `RepeaterFlags` as ``flags``."""

    offers_results = False
    """Whether the plugins' results, and their options, are flags too."""
    switches_take_values = False
    """Whether a plugin's switch may be followed by a value."""

    _flags_of: tuple[object, list[Flag], list[str]] = (None, [], [])

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*self._flags()[0], *map(self._giving_way, super().get_params(ctx))]

    def _giving_way(self, own: click.Parameter) -> click.Parameter:
        used = {flag.opts[0] for flag in self._flags()[0]}
        if used.isdisjoint(own.opts + own.secondary_opts):
            return own
        own = copy.copy(own)
        own.opts, own.secondary_opts = (
            [f"--markovq{name[1:]}" if name in used else name for name in names]
            for names in (own.opts, own.secondary_opts)
        )
        return own

    def displaced(self) -> list[str]:
        """Return the plugins' keywords that have no flag here, since the command uses it itself."""
        return self._flags()[1]

    def _flags(self) -> tuple[list[Flag], list[str]]:
        if self._flags_of[0] is not installed():  # click needs the same objects at every call
            flags, displaced = list(_core_flags()), []
            names = [name for own in self.params for name in own.opts + own.secondary_opts]
            if released := _RELEASED_FLAGS.get(self.callback.__module__.rpartition(".")[2]):
                names = [f"--{name}" for name in (*released.split(), "limit")]
            taken = {*names, *(name for flag in flags for name in flag.opts)}
            for flag in self._plugin_flags():
                if flag.opts[0] in (*taken, "--help"):
                    displaced.append(flag.keyword)
                else:
                    flags.append(flag)
            self._flags_of = installed(), flags, displaced
        return self._flags_of[1:]

    def _plugin_flags(self) -> Iterator[Flag]:
        for option in installed().options.values():
            yield self._flag_for(option, "Plugins")
        for result in installed().results.values() if self.offers_results else ():
            yield Flag("Results", result.name, flag_value="true", help=inert(result.help))
            for option in result.options:
                if installed().result_options.get(option.name) == (result, option):
                    yield self._flag_for(option, "Results")

    def _flag_for(self, option: Option, section: str) -> Flag:
        value, text = usage_of(option)
        if value is None and not self.switches_take_values:
            return Flag(section, option.name, flag_value="true", help=text)
        if value is None:
            optional = {"is_flag": False, "flag_value": "true"}
            return Flag(section, option.name, metavar="[false,true]", help=text, **optional)
        return Flag(section, option.name, metavar=value, help=text)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            typed = error.option_name
            installed().refuse_if_disabled("keyword", typed.lstrip("-").replace("-", "_"))
            known = [name for parameter in self.get_params(ctx) for name in parameter.opts]
            meant = [name for name in (typed[1:], _SYNONYMS.get(typed)) if name in known]
            hint = suggestion(meant[0] if meant else typed, known)
            raise MarkovqError(
                f"There is no option {typed}.{hint} See `{ctx.command_path} --help`."
                f"{installed().failures()}"
            ) from None

    def invoke(self, ctx: click.Context) -> Any:
        keywords = {flag.name: flag.keyword for flag in self._flags()[0]}
        given = {keywords[name]: ctx.params.pop(name) for name in [*ctx.params] if name in keywords}
        assignments = [parse_assignment(text, "--set") for text in given.pop("set") or ()]
        known = [*given, *self.displaced()]
        for name in {name for name, _ in assignments} - set(known):
            installed().refuse_if_disabled("keyword", name)
            raise MarkovqError(
                f"There is no option {name!r}.{suggestion(name, known)} "
                f"`markovq plugins` lists them.{installed().failures()}"
            )
        typed = {name: text for name, text in given.items() if isinstance(text, str)}
        ctx.params["flags"] = RepeaterFlags(typed | dict(assignments))
        try:
            return super().invoke(ctx)
        except MarkovqError as error:
            if flags := self._as_flags(str(error), ctx, typed):
                error.args = (f"{error} On the command line, write {' or '.join(flags)}.",)
            raise

    def _as_flags(self, message: str, ctx: click.Context, typed: dict[str, str]) -> list[str]:
        """Return the flags for what a message of the library spells as ``keyword=value``."""
        known = {name for parameter in self.get_params(ctx) for name in parameter.opts}
        settings = [(flag_of(name), value.strip("'")) for name, value in _SETTING.findall(message)]
        flags = [f"{flag} {x}".removesuffix(" True") for flag, x in settings if flag in known]
        # What was typed is named as the cause, and is no cure.
        causes = {f"{flag_of(name)} {text}" for name, text in typed.items()}
        return [flag for flag in dict.fromkeys(flags) if flag not in message and flag not in causes]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
        for name in self.displaced():
            sections["Plugins"].append((f"--set {name}=VALUE", "Its flag has another use here."))
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def usage_of(option: Option) -> tuple[str | None, str]:
    """Return what follows a plugin's flag, if anything, and its help."""
    if option.default is False:
        return None, inert(option.help)
    value = "true|false" if option.default is True else "|".join(option.choices or ["VALUE"])
    default = "" if option.default is None else f"  [default: {option.default}]"
    return inert(value), inert(f"{option.help}{default}")


def _core_flags() -> Iterator[Flag]:
    schemes = inert(f"{', '.join(installed().schemes)}, or a tree such as '((0,1),2)'.")
    yield Flag("Repeater", "segments", "-n", metavar="N", help="Number of segments.")
    for name, (metavar, text) in _CORE.items():
        yield Flag("Repeater", name, metavar=metavar, help=text)
    yield Flag("Repeater", "scheme", metavar="SCHEME", help=f"{schemes}  [default: doubling]")
    for name, (metavar, text) in ROUTE.items():
        if not installed().uses(name):
            yield Flag("Route or fibre, in place of -p", name, metavar=metavar, help=text)
    for name, text in FIBER.items():
        yield Flag("Route or fibre, in place of -p", name, metavar="X", help=text)
    text = "A plugin's option, by its name."
    yield Flag("Plugins", "set", metavar="NAME=VALUE", multiple=True, help=text)
