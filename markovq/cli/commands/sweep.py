"""``markovq sweep``: a table of results over a grid of repeaters."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from markovq.cli.display.standard_output import print_json, print_table
from markovq.cli.display.terminal import inert
from markovq.cli.flags.common_flags import (
    duration_options,
    json_option,
    method_option,
    quantiles_option,
    size_options,
)
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.cli.flags.typed_values import parse_count
from markovq.errors import MarkovqError, warn, warnings_to
from markovq.figures.choices import check_size

if TYPE_CHECKING:
    from markovq.sweeps import Table

CONNECTION_SECONDS = 10


class Sweep(RepeaterCommand):
    offers_results = True
    switches_take_values = True


@click.command("sweep", cls=Sweep)
@click.option("-o", "--output", metavar="FILE", help="The CSV table to write, or to complete.")
@click.option("--retry-failed", is_flag=True, help="Compute the table's failed points again.")
@method_option
@quantiles_option("none")
@duration_options
@click.option("--workers", metavar="N", help="Worker processes.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option("--plot", metavar="FILE", help="Plot the table, as SVG, PDF or PNG.")
@click.option("-x", metavar="COLUMN", help="Plot against this.  [default: the longest range]")
@click.option("-y", metavar="COLUMN", help="Plot this.  [default: mean]")
@click.option("--heatmap", is_flag=True, help="Plot two parameters as a heat map, not as lines.")
@size_options
@json_option
def command(
    flags: RepeaterFlags,
    output: str | None,
    retry_failed: bool,
    levels: list[float],
    workers: str | None,
    scheduler: str | None,
    plot: str | None,
    x: str | None,
    y: str | None,
    heatmap: bool,
    width: float | None,
    font_size: float | None,
    as_json: bool,
    **timing: str | None,
) -> None:
    """Solve a repeater for every combination of the values given.

    \b
    Each flag of the repeater takes several values:
      0.1,0.2,0.5            these three
      1..10                  the whole numbers from 1 to 10
      lin:0.1:0.9:5          five, evenly spaced, both ends included
      log:1e-3:1:4           four, in equal ratios
      '[0.1,0.2],[0.1,0.3]'  two lists; brackets make one value

    With -o, rows are appended as they finish, and a rerun computes only what is missing. The
    exit status is 0 if some points fail, and 2 if all do.

    \b
    markovq sweep --segments 2,4,8 -p log:1e-3:1:20 -a 0.5 -o table.csv --plot mean.pdf
    """
    from markovq.sweeps import sweep

    if clashing := flags.typed.keys() & {*timing, "quantiles"}:
        raise MarkovqError(f"A sweep has its own {min(clashing)}. Rename the plugin's option.")
    flags.typed |= {name: text for name, text in timing.items() if text is not None}
    grid = flags.grid()
    check_size(width, font_size)
    _check_plot(grid, plot, output, heatmap, bool(x or y or heatmap or width or font_size))
    if workers and scheduler:
        raise MarkovqError("A cluster has its own workers. Give --workers or --scheduler.")
    count = None if workers is None else parse_count(workers, "--workers")

    heard: list[str] = []
    with _cluster(scheduler) as client, warnings_to(heard.append):
        table = sweep(
            grid,
            path=output,
            quantiles=levels,
            executor=client,
            workers=count,
            retry_failed=retry_failed,
        )
    if all(row["mean"] is None for row in table):
        raise MarkovqError(f"Every point failed. The first: {table[0]['error']}")
    try:
        _print_outcome(table, output, as_json)
    finally:  # also if a reader such as `head` has closed the pipe
        for message in heard:
            warn(message)
        if plot:
            from markovq.figures import plot_file

            with plot_file(plot, width=width, font_size=font_size) as ax:
                table.plot(x, y or "mean", ax=ax, kind="heatmap" if heatmap else "lines")


def _check_plot(
    grid: dict[str, list[Any]], plot: str | None, output: str | None, heatmap: bool, adjusted: bool
) -> None:
    """Refuse before the work a plot that could not be made after it."""
    if plot is None:
        if adjusted:
            raise MarkovqError(
                "-x, -y, --heatmap, --width and --font-size describe a plot. Give --plot FILE too."
            )
        return
    from markovq.figures.picture_files import check_plot_path

    check_plot_path(plot)
    if output and os.path.realpath(output) == os.path.realpath(plot):
        raise MarkovqError(f"The table and the plot are both {plot}. Give two file names.")
    varied = sum(len(values) > 1 for values in grid.values())
    if varied == 0 or (heatmap and varied != 2):
        needed = "A heat map needs two parameters" if heatmap else "A plot needs a parameter"
        raise MarkovqError(f"{needed} with several values, and this sweep has {varied}.")


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """Yield a client of the Dask scheduler at `address`, or None."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise MarkovqError(
            '--scheduler needs Dask. In markovq\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise MarkovqError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). "
            "Give the address that `dask scheduler` prints."
        ) from error
    with client:
        yield client


def _print_outcome(table: Table, output: str | None, as_json: bool) -> None:
    from markovq.sweeps.table import brief_section

    counts = {"points": len(table), "computed": table.computed, "failed": len(table.failed)}
    if as_json:
        print_json(counts | {"varied": table.varied, "rows": table})
    elif output:
        found = len(table) - table.computed
        click.echo(
            f"{inert(output)} has {len(table):,} rows: {table.computed:,} computed now, "
            f"{found:,} already there, {len(table.failed):,} failed."
        )
    else:
        print_table(*brief_section(table, table))
