"""`markovq convert`: write a chain file in another format."""

from __future__ import annotations

from typing import Any

import click

from markovq.cli.display.terminal import inert, on_chain
from markovq.cli.flags.file_flags import reading_options, typed_without, without_option
from markovq.formats.files.read_options import FORMATS
from markovq.reports.values import counted


@click.command("convert")
@click.argument("source")
@click.argument("destination")
@click.option("--to", type=click.Choice(FORMATS), help="The format to write, if not the suffix's.")
@click.option("--matrix", is_flag=True, help="Write a table as a matrix, not as a list of edges.")
@click.option("--exact", is_flag=True, help="Keep numbers as fractions: 0.3 becomes 3/10.")
@without_option
@reading_options
def command(
    source: str,
    destination: str,
    to: str | None,
    matrix: bool,
    exact: bool,
    without: tuple[str, ...],
    **reading: Any,
) -> None:
    """Write a chain file in another format.

    The suffix of DESTINATION chooses it: .json, .csv, .tsv, .xlsx, .graphml, .drn, .tra or .pexp,
    perhaps followed by .gz, .xz or .bz2. JSON keeps everything, and a warning names whatever
    another format cannot hold.

    \b
    Examples:
      markovq convert ratings.xlsx ratings.drn
      markovq convert model.tra model.csv --matrix
    """
    from markovq.formats.reading import read
    from markovq.formats.writing import format_to_write, write

    to = format_to_write(destination, to)  # before a long read, not after it
    chain = typed_without(read(source, exact, **reading), without)
    with on_chain("Writing", chain):
        write(chain, destination, format=to, layout="matrix" if matrix else None)
    click.echo(f"Wrote {inert(destination)}: {counted(len(chain), 'state')}.")
