"""`markovq analyze`: answer the usual questions about a chain in a file."""

from __future__ import annotations

import os
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from markovq.cli.display.standard_output import print_json
from markovq.cli.display.terminal import inert
from markovq.cli.flags.common_flags import exact_option, json_option, quantiles_option
from markovq.cli.flags.file_flags import reading_options, typed_start, typed_states
from markovq.cli.flags.typed_values import parse_word
from markovq.errors import MarkovqError


@click.command("analyze")
@click.argument("file")
@click.option(
    "--start",
    metavar="NAME[=P]",
    multiple=True,
    help="Start in this state or label; repeat it for several, with probabilities or without.",
)
@click.option(
    "--target",
    metavar="NAME",
    multiple=True,
    help="Also stop at these states or labels, and report on reaching them.",
)
@click.option("--given", metavar="NAME", multiple=True, help="Count only runs that end there.")
@click.option("--within", metavar="T", help="Add the chance of each outcome within this time.")
@click.option("--all-starts", is_flag=True, help="Add the results from every start state.")
@click.option("-o", "--output", metavar="TABLE", help="Save those as .csv, .tsv or .xlsx.")
@quantiles_option(None)
@exact_option
@json_option
@reading_options
def command(
    file: str,
    start: tuple[str, ...],
    target: tuple[str, ...],
    given: tuple[str, ...],
    within: str | None,
    all_starts: bool,
    output: str | None,
    levels: list[float] | None,
    exact: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Report how long a chain in a file runs, and where it ends.

    FILE is a table (CSV, TSV or xlsx, with a matrix, a list of edges or observed paths), markovq's
    JSON, GraphML, DRN, or the explicit files of PRISM or Storm. It may be compressed.

    \b
    Examples:
      markovq analyze funnel.csv
      markovq analyze funnel.csv --start trial --given paid
      markovq analyze ratings.xlsx --target CCC -o by-rating.xlsx
      markovq analyze ratings.xlsx --start BBB --within 5
    """
    from markovq.chain.queries.analysis import Analysis, in_floats
    from markovq.cli.display.analysis_report import print_report, save_by_start
    from markovq.formats.reading import read

    table_format = _table_format(output, file) if output else None
    horizon = None if within is None else _horizon(within, exact)
    chain = read(file, exact, **reading)
    chain = chain if exact else in_floats(chain)
    analysis = Analysis(
        chain,
        typed_start(chain, start),
        typed_states(chain, target) if target else None,
        typed_states(chain, given) if given else None,
    )
    report = {"file": file, **analysis.summary(levels)}
    if horizon is not None:
        report["within"] = analysis.within(horizon)
    by_start = analysis.by_start() if all_starts or output or analysis.is_small else None
    if output and table_format and by_start:
        save_by_start(by_start, Path(output), table_format, ", ".join(target), ", ".join(given))
    shown = by_start if all_starts or analysis.is_small else None
    if as_json:
        print_json(report | ({"by_start": shown.as_mapping()} if shown else {}))
    else:
        print_report(report, shown, ", ".join(target), ", ".join(given))
        if output:
            click.echo(f"\nThe results from every start state are in {inert(output)}.")


def _horizon(text: str, exact: bool) -> Any:
    time = parse_word(text.strip(), "--within", exact)
    if type(time) not in (int, float, Fraction) or not 0 <= time < 1e308:
        raise MarkovqError(f"--within is {text!r}; give a number, 0 or more, in the chain's unit.")
    return time


def _table_format(output: str, file: str) -> str:
    from markovq.formats.files.read_options import FORMAT_OF_SUFFIX
    from markovq.formats.files.unpacking import bare

    format = FORMAT_OF_SUFFIX.get(Path(bare(output)).suffix.lower())
    if format not in ("csv", "tsv", "xlsx"):
        raise MarkovqError(f"--output is {output}; give a name ending in .csv, .tsv or .xlsx.")
    if os.path.realpath(output) == os.path.realpath(file):
        raise MarkovqError(f"--output would overwrite the chain in {file}. Give another name.")
    return format
