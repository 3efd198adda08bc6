"""The group of commands: it loads each on first use, and ends every run in the same way.

A user's mistake is one message and exit status 2. Any other exception is a fault of ours, and
keeps its traceback for the report.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import Any, NoReturn

import click

from markovq import __version__
from markovq.cli.display.terminal import messages_shown, say
from markovq.cli.flags.common_flags import limit_option
from markovq.cli.interrupts import INTERRUPTED, prompt_interrupts
from markovq.errors import MarkovqError, suggestion

# Written out, so that `markovq --help` imports no command.
COMMANDS = {
    "solve": "The exact waiting time and link quality of a repeater.",
    "methods": "Which methods can solve a repeater, and why the others cannot.",
    "simulate": "The waiting time and link quality of a repeater, from random runs.",
    "formula": "The waiting time of a repeater, as a formula.",
    "best-policy": "The swaps and discards that give a repeater the highest key rate.",
    "sweep": "A table of results over a grid of repeaters.",
    "analyze": "The time to absorption and the outcomes of a chain in a file.",
    "convert": "Write a chain file in another format.",
    "draw": "The diagram of a chain or a swap tree.",
    "plot": "A plot of a waiting or absorption time.",
    "plugins": "The installed plugins, with their options, schemes and results.",
}

MISTAKE = 2


def load(name: str) -> click.Command:
    """Return the command `name`, with the options that every command takes."""
    command: click.Command = import_module(f"markovq.cli.commands.{name.replace('-', '_')}").command
    if not any(parameter.name == "limit" for parameter in command.params):
        limit_option(command)
    return command


class Commands(click.Group):
    """A click group of lazily loaded commands."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            return load(cmd_name)
        if ctx.resilient_parsing or cmd_name.startswith("-"):
            return None
        raise MarkovqError(
            f"There is no command {cmd_name!r}.{suggestion(cmd_name, COMMANDS)} "
            f"The commands are {', '.join(COMMANDS)}."
        )

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def main(self, args: Sequence[str] | None = None, *more: Any, **extra: Any) -> NoReturn:
        """Run one command line, and exit with its status."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a name need not fit the terminal's encoding
                stream.reconfigure(errors="backslashreplace")
        most_digits = sys.get_int_max_str_digits()
        sys.set_int_max_str_digits(0)  # an exact result can have any number of digits
        try:
            # A program that passes its own words keeps its process.
            with prompt_interrupts() if args is None else nullcontext(), messages_shown():
                status = super().main(args, *more, **{**extra, "standalone_mode": False})
        except (click.Abort, KeyboardInterrupt) as error:
            if isinstance(error.__cause__, EOFError):  # click takes it for Ctrl-D at a prompt
                raise error.__cause__ from None
            say("Interrupted.")
            sys.exit(INTERRUPTED)
        except (MarkovqError, click.ClickException, OSError, MemoryError) as error:
            say(f"Error: {_message(error)}")
            sys.exit(MISTAKE)
        finally:
            sys.set_int_max_str_digits(most_digits)
        sys.exit(status if isinstance(status, int) else 0)


def _message(error: Exception) -> str:
    if isinstance(error, click.ClickException):
        text = " ".join(error.format_message().split())
        context = getattr(error, "ctx", None)
        return f"{text} See `{context.command_path} --help`." if context else text
    if isinstance(error, MemoryError):
        return "The memory ran out. Try a smaller model, or lower a limit with --limit."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


@click.group(
    "markovq",
    cls=Commands,
    invoke_without_command=True,
    subcommand_metavar="COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="markovq %(version)s")
@limit_option
@click.pass_context
def main(context: click.Context) -> None:
    """Absorbing Markov chains, and the exact waiting time of quantum repeaters.

    \b
    markovq solve --segments 1024 -p 0.1 -a 0.5
    markovq analyze chain.csv
    markovq COMMAND --help

    \b
    A flag's value may be:
      4, 1e6, 2^20       a whole number
      0.3, 3/10, inf     a float; with --exact, a fraction
      0.1,0.2,0.3        a list, such as one p per segment
      '((0,1),2)'        a swap tree; the quotes are for the shell
      true, false, none  Python's True, False and None
      q, p1              a symbol, in formula and draw
    Nothing typed is evaluated, so an expression such as 1-q is refused.

    Results go to standard output, and warnings and progress to standard error. The exit status
    is 0 when done, 2 for a mistake or work past a limit, 130 after Ctrl-C, and 1 if the output's
    pipe was closed or markovq has a fault.

    If an outside plugin uses the name of a flag, --help shows who has it. The plugin's option is
    then given with --set, or the command's own flag is spelt as in --markovq-report.
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())
