"""The flags that describe a repeater: the core's, a fibre's, and every installed plugin's.

    @click.command(cls=RepeaterCommand)
    def command(flags: RepeaterFlags) -> None:
        repeater = flags.build()

A plugin's option whose flag the command already has is given as ``--set NAME=VALUE``.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import click

from markovq.cli.terminal import inert
from markovq.cli.values import parse_assignment, parse_value, symbol
from markovq.errors import MarkovqError, suggestion

if TYPE_CHECKING:
    from markovq.repeater.options import Option
    from markovq.repeater.registry import Registry
    from markovq.repeater.repeater import Repeater

FIBER = {
    "length_km": "Total length. It sets p, and gives times in seconds.",
    "attenuation_km": "Attenuation length.  [default: 22]",
    "efficiency": "Chance of a link over no distance.  [default: 1]",
    "speed_km_per_s": "Speed of light in the fibre.  [default: 200000]",
}


def flag_of(name: str) -> str:
    """Return the flag of a keyword: ``-p`` for p, ``--length-km`` for length_km."""
    return f"-{name}" if name in ("p", "a") else f"--{name.replace('_', '-')}"


def registry() -> Registry:
    """Return the installed plugins, which load only for the commands that need them."""
    from markovq.repeater.registry import installed

    return installed()


@dataclass
class RepeaterFlags:
    """What was typed, as text by keyword. It is true if anything was."""

    typed: dict[str, str] = field(default_factory=dict)
    """The keywords of the repeater."""
    results: dict[str, dict[str, str]] = field(default_factory=dict)
    """The plugins' results that were asked for, each with its own options."""

    def __bool__(self) -> bool:
        return bool(self.typed)

    def check_complete(self, *, symbols: bool = False) -> None:
        """Refuse flags that describe no repeater, or two."""
        fiber = [flag_of(name) for name in FIBER if name in self.typed]
        if "segments" not in self.typed:
            raise MarkovqError("The number of segments is missing. Give it as in --segments 4.")
        if fiber and "length_km" not in self.typed:
            raise MarkovqError(f"{fiber[0]} describes a fibre, so give its --length-km too.")
        if fiber and "p" in self.typed:
            raise MarkovqError("--length-km sets p, so give only one of -p and --length-km.")
        if not (fiber or symbols or "p" in self.typed):
            raise MarkovqError(
                "The chance of a link is missing. Give it as in -p 0.1, or give --length-km."
            )

    def build(self, *, exact: bool = False, symbols: bool = False) -> Repeater:
        """Return the repeater. With `symbols`, names are symbols, and so is a left-out p or a."""
        self.check_complete(symbols=symbols)
        keywords = {
            name: parse_value(
                text,
                flag_of(name),
                exact=exact and name not in FIBER,
                symbols=symbols and _takes_numbers(name),
            )
            for name, text in self.typed.items()
        }
        on_fiber = "length_km" in keywords
        if symbols:
            for name in {"a"} if on_fiber else {"p", "a"}:
                if name not in keywords:
                    keywords[name] = symbol(name, flag_of(name))
        elif exact and on_fiber:
            raise MarkovqError(
                "A fibre's p is an exponential, not a fraction. Leave out --exact, or give -p."
            )
        if exact and not on_fiber:  # whole numbers alone would count as floats
            p = keywords["p"]
            keywords["p"] = [*map(_fraction, p)] if isinstance(p, list | tuple) else _fraction(p)

        from markovq.repeater.repeater import Repeater

        return Repeater.from_fiber(**keywords) if on_fiber else Repeater(**keywords)


def _fraction(value: Any) -> Any:
    return Fraction(value) if type(value) is int else value


def _takes_numbers(name: str) -> bool:
    option = registry().options.get(name)
    if option is None:
        return name in ("p", "a")
    return not option.choices and not isinstance(option.default, str | bool)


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

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*self._flags[0], *super().get_params(ctx)]

    @property
    def displaced(self) -> list[str]:
        """The plugins' keywords that have no flag here, since the command uses it itself."""
        return self._flags[1]

    @cached_property
    def _flags(self) -> tuple[list[Flag], list[str]]:
        taken = {"--help", *(name for own in self.params for name in own.opts + own.secondary_opts)}
        flags, displaced = list(_core_flags()), []
        taken.update(name for flag in flags for name in flag.opts)
        for flag in self._plugin_flags():
            if taken.isdisjoint(flag.opts):
                flags.append(flag)
                taken.update(flag.opts)
            elif all(flag.keyword != other.keyword for other in flags):
                displaced.append(flag.keyword)
        return flags, displaced

    def _plugin_flags(self) -> Iterator[Flag]:
        for option in registry().options.values():
            yield self._flag_for(option, "Plugins")
        for result in registry().results.values() if self.offers_results else ():
            yield Flag("Results", result.name, flag_value="true", help=inert(result.help))
            for option in result.options:
                yield self._flag_for(option, "Results")

    def _flag_for(self, option: Option, section: str) -> Flag:
        text = inert(option.help)
        if option.default is False and not self.switches_take_values:
            return Flag(section, option.name, flag_value="true", help=text)
        if option.default is not None and option.default is not False:
            text += f"  [default: {inert(option.default)}]"
        if isinstance(option.default, bool):
            optional = {"is_flag": False, "flag_value": "true"}
            return Flag(section, option.name, metavar="[true|false]", help=text, **optional)
        metavar = inert("|".join(map(str, option.choices))) if option.choices else "VALUE"
        return Flag(section, option.name, metavar=metavar, help=text)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            known = [name for parameter in self.get_params(ctx) for name in parameter.opts]
            problems = "".join(
                f" The plugin {plugin.name!r} is not usable; `markovq plugins` says why."
                for plugin in registry().plugins
                if plugin.problem
            )
            raise MarkovqError(
                f"There is no option {error.option_name}.{suggestion(error.option_name, known)}"
                f"{problems} See `{ctx.command_path} --help`."
            ) from None

    def invoke(self, ctx: click.Context) -> Any:
        keywords = {flag.name: flag.keyword for flag in self._flags[0]}
        given = {keywords[name]: ctx.params.pop(name) for name in [*ctx.params] if name in keywords}
        assignments = [parse_assignment(text, "--set") for text in given.pop("set") or ()]
        typed = {name: text for name, text in given.items() if isinstance(text, str)}
        typed.update(assignments)
        results = _take_results(typed) if self.offers_results else {}
        ctx.params["flags"] = RepeaterFlags(typed, results)
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
        for name in self.displaced:
            sections["Plugins"].append((f"--set {name}=VALUE", "Its flag has another use here."))
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _core_flags() -> Iterator[Flag]:
    schemes = inert(", ".join(dict.fromkeys(["doubling", "sequential", *registry().schemes])))
    yield Flag("Repeater", "segments", "-n", metavar="N", help="Number of segments.")
    yield Flag(
        "Repeater", "p", metavar="P", help="Chance of a link per step: one, or one per segment."
    )
    yield Flag("Repeater", "a", metavar="A", help="Chance of a swap: one, or one per inner node.")
    yield Flag(
        "Repeater", "scheme", metavar="SCHEME", help=f"A tree such as '((0,1),2)', or: {schemes}."
    )
    for name, text in FIBER.items():
        yield Flag("Fibre, in place of -p", name, metavar="X", help=text)
    yield Flag(
        "Plugins", "set", metavar="NAME=VALUE", multiple=True, help="Any option, by its name."
    )


def _take_results(typed: dict[str, str]) -> dict[str, dict[str, str]]:
    """Move the results asked for, and their options, out of the repeater's keywords."""
    results = registry().results
    own = {name: typed.pop(name) for name in [*typed] if _belongs_to_a_result(name)}
    asked = [name for name in results if name in own and parse_value(own[name], flag_of(name))]
    for keyword in own.keys() - results.keys():  # an option of a result asks for that result
        owners = [r.name for r in results.values() if any(o.name == keyword for o in r.options)]
        if not set(owners) & set(asked):
            asked.append(owners[0])
    return {
        name: {
            option.name: own[option.name] for option in results[name].options if option.name in own
        }
        for name in asked
    }


def _belongs_to_a_result(keyword: str) -> bool:
    return keyword not in registry().options and any(
        keyword == result.name or any(keyword == option.name for option in result.options)
        for result in registry().results.values()
    )
