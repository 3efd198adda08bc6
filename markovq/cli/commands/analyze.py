"""`markovq analyze`: answer the usual questions about a chain in a file."""

from __future__ import annotations

import os
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from markovq import progress
from markovq.cli.display.analysis_report import save_bars, save_table, table_format
from markovq.cli.display.standard_output import print_json, print_sections
from markovq.cli.display.terminal import inert, warnings_so_far
from markovq.cli.flags.common_flags import exact_option, json_option, quantiles_option, size_options
from markovq.cli.flags.file_flags import (
    reading_options,
    typed_start,
    typed_states,
    typed_without,
    without_option,
)
from markovq.cli.flags.ranges import parse_values
from markovq.cli.flags.typed_values import parse_count, parse_word
from markovq.errors import MarkovqError


def _names_option(*flags: str, help: str) -> Any:
    return click.option(*flags, metavar="NAME", multiple=True, help=help)


@click.command("analyze")
@click.argument("file")
@click.option(
    "--start",
    metavar="NAME[=P]",
    multiple=True,
    help="Start in this state or label; repeat it for several, with probabilities or without.",
)
@_names_option("--target", help="Also stop at these states or labels, and report on reaching them.")
@_names_option("--given", help="Count only runs that end there.")
@without_option
@click.option("--within", metavar="T", help="Add the chance of each outcome within this time.")
@click.option("--at", metavar="T,...", help="Add each state's share at these times: 1,5 or 0..10.")
@click.option("--horizon", metavar="T", help="Add the mean time and rewards up to this time.")
@click.option(
    "--discount", metavar="R", help="Add them discounted by 0.03, or 3%, per unit of time."
)
@click.option("--half-cycle", is_flag=True, help="Add them with the half-cycle correction.")
@click.option("--long-run", is_flag=True, help="Add each state's long-run share of the time.")
@_names_option("--removal-effects", help="Add what this outcome owes to each state.")
@click.option(
    "--sensitivities",
    is_flag=True,
    help="Add the derivatives by each edge: of the means, and of the chance of --target.",
)
@click.option("--plot", metavar="FILE", help="Plot the first of those as .svg, .pdf or .png.")
@size_options
@click.option("--intervals", is_flag=True, help="Add bootstrap intervals, for counts and paths.")
@click.option("--level", metavar="Q", help="The level of the intervals.  [default: 0.95]")
@click.option("--seed", metavar="N", help="The seed of the intervals.  [default: 0]")
@click.option("--rounds", metavar="N", help="The resamples of the intervals.  [default: 1000]")
@click.option("--all-starts", is_flag=True, help="Add the results from every start state.")
@click.option(
    "-o", "--output", metavar="TABLE", help="Save a row per state as .csv, .tsv or .xlsx."
)
@click.option("--report", "page", metavar="FILE", help="Also write one HTML page, with pictures.")
@quantiles_option(None)
@exact_option
@json_option
@reading_options
def command(
    file: str,
    start: tuple[str, ...],
    target: tuple[str, ...],
    given: tuple[str, ...],
    without: tuple[str, ...],
    within: str | None,
    at: str | None,
    horizon: str | None,
    discount: str | None,
    half_cycle: bool,
    long_run: bool,
    removal_effects: tuple[str, ...],
    sensitivities: bool,
    plot: str | None,
    width: float | None,
    font_size: float | None,
    intervals: bool,
    level: str | None,
    seed: str | None,
    rounds: str | None,
    all_starts: bool,
    output: str | None,
    page: str | None,
    levels: list[float] | None,
    exact: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Report how long a chain in a file runs, where it ends, and where it is meanwhile.

    FILE is a table (CSV, TSV or xlsx, with a matrix, a list of edges, observed paths or a log),
    markovq's JSON, GraphML, DRN, or the explicit files of PRISM or Storm. It may be compressed.

    \b
    Examples:
      markovq analyze funnel.csv --start trial --given paid
      markovq analyze ratings.xlsx --start BBB --without NR --at 1..5
      markovq analyze ratings.xlsx --target CCC -o by-rating.xlsx
      markovq analyze cohort.csv --horizon 10 --discount 3% --half-cycle
      markovq analyze funnel.csv --target paid --sensitivities --plot levers.svg
      markovq analyze journeys.csv --removal-effects converted --intervals
    """
    from markovq.chain.queries.analysis import Analysis, Request
    from markovq.figures.picture_files import check_page_path, check_plot_path
    from markovq.formats.reading import read

    format = table_format(output, file) if output else ""
    if page is not None:
        check_page_path(page)
    if plot is not None:
        check_plot_path(plot)
    elif width is not None or font_size is not None:
        raise MarkovqError("--width and --font-size are those of the plot. Add --plot FILE.")
    if not intervals and (level or seed or rounds):
        raise MarkovqError(
            "--rounds, --level and --seed are those of the intervals. Add --intervals."
        )
    numbers: dict[str, Any] = {
        "within": None if within is None else _time(within, "--within", exact),
        "at": () if at is None else _times(at, exact),
        "horizon": None if horizon is None else _time(horizon, "--horizon", exact),
        "discount": 0 if discount is None else _rate(discount, "--discount", exact),
        "level": 0.95 if level is None else _rate(level, "--level", exact=False),
        "rng": None if seed is None else parse_count(seed, "--seed", 0),
        "rounds": None if rounds is None else parse_count(rounds, "--rounds"),
    }
    named = {"target": target, "given": given, "removal_effects": removal_effects}
    request = Request(
        half_cycle=half_cycle,
        sensitivities=sensitivities or plot is not None,
        long_run=long_run,
        all_starts=all_starts,
        quantiles=levels,
        intervals=intervals,
        typed={key: ", ".join(texts) for key, texts in named.items()},
        **numbers,
    )
    # A log gets one line of progress, which may come before the resampling has begun.
    whole_task = f"Analysing the data, and then {request.resamples:,} resamples (--rounds)"
    with progress.task(whole_task) if intervals else nullcontext():
        chain = read(file, exact, **reading)
        chain = typed_without(chain if exact else chain._in_floats(), without)
        asked: dict[str, Any] = {
            key: typed_states(chain, texts) for key, texts in named.items() if texts
        }
        analysis = Analysis(chain, replace(request, start=typed_start(chain, start), **asked))
    size, *parts = analysis.sections()
    parts.insert(0, f"{file}: {size}" + f", without {', '.join(without)}" * bool(without))
    if output:
        save_table(analysis.table(), Path(output), format)
    if as_json:
        print_json({"file": file, **analysis})
    else:
        print_sections(parts)
        if output:
            rows = "from every start state" if analysis.chain.absorbing_states else "for each state"
            click.echo(f"\nThe results {rows} are in {inert(output)}.")
    if page is not None:
        from markovq.figures.report_page import analysis_pictures, write_page

        parts = [*warnings_so_far(), *parts]
        write_page(page, os.path.basename(file), parts, analysis_pictures(analysis))
        click.echo(f"\nWrote {inert(page)}.", err=as_json)
    if plot is not None:
        save_bars(analysis._sensitivities, plot, width, font_size)
        click.echo(f"\nWrote {inert(plot)}.", err=as_json)


def _time(text: str, flag: str, exact: bool) -> Any:
    time = parse_word(text.strip(), flag, exact)
    if type(time) not in (int, float, Fraction) or not 0 <= time < 1e300:
        raise MarkovqError(f"{flag} is {text!r}; give a number, 0 or more, in the chain's unit.")
    return time


def _times(text: str, exact: bool) -> list[Any]:
    times = [
        time
        for word in text.split(",")
        for time in (parse_values(word, "--at") if ".." in word or ":" in word else [word])
    ]
    return [_time(str(time), "--at", exact) for time in times]


def _rate(text: str, flag: str, exact: bool) -> Any:
    rate = parse_word(text.strip().removesuffix("%"), flag, exact=True)
    if type(rate) not in (int, Fraction) or not 0 <= rate < 1e300:
        raise MarkovqError(f"{flag} is {text!r}; give a number, 0 or more, or a percentage.")
    rate = Fraction(rate, 100 if text.strip().endswith("%") else 1)
    return rate if exact else float(rate)
