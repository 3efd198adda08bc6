"""``markovq best-policy``: the rule, the table and the plot of the bundled result of that name."""

from __future__ import annotations

import csv
from itertools import zip_longest
from typing import Any

import click

from markovq.atomic import replacing
from markovq.cli.display.standard_output import print_json, print_sections
from markovq.cli.display.terminal import inert, on_repeater
from markovq.cli.flags.common_flags import json_option, size_options
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.cli.flags.typed_values import parse_value
from markovq.errors import MarkovqError, warn
from markovq.figures.picture_files import check_plot_path, plot_file
from markovq.repeater.plugins.registry import installed
from markovq.repeater.summary import reported
from markovq.reports.sections import result_sections

_RESULT = "best_policy"


@click.command("best-policy", cls=RepeaterCommand)
@click.option("--min-fidelity", metavar="F", help="Find the quickest policy with this fidelity.")
@click.option(
    "--no-gain", is_flag=True, help="Skip the search for the best cutoff to compare with."
)
@click.option("--table", metavar="FILE", help="Write the action in every state to a CSV file.")
@click.option("--plot", metavar="FILE", help="Plot the actions for two links: SVG, PDF or PNG.")
@click.option("--shape", metavar="NAME", help="The two links to plot, such as 101.")
@size_options
@json_option
def command(
    flags: RepeaterFlags,
    min_fidelity: str | None,
    no_gain: bool,
    table: str | None,
    plot: str | None,
    shape: str | None,
    as_json: bool,
    **size: float | None,
) -> None:
    """Find the policy of swaps and discards with the highest secret key rate.

    It takes the place of the scheme and the cutoff, and decides by how long each link was stored.

    \b
    markovq best-policy --segments 3 -p 0.039 -a 0.5 --werner 0.99 --coherence-time 270
    markovq best-policy -n 4 -p 0.1 --coherence-time 90 --table policy.csv --plot regions.pdf
    """
    _check(table, plot, shape, size)
    repeater = flags.build()
    bound = None if min_fidelity is None else parse_value(min_fidelity, "--min-fidelity")
    with on_repeater("Finding the best policy of", repeater):
        best = repeater.result(_RESULT, min_fidelity=bound)
        parts = {_RESULT: reported(repeater, _RESULT, best)}
        try:
            if not no_gain:
                parts["best_cutoff"] = reported(repeater, _RESULT, best.best_cutoff)
        except MarkovqError as error:
            warn(f"Leaving out the gain over the best cutoff. {error}")
    if as_json:
        rival = parts["best_cutoff"].fields if "best_cutoff" in parts else None
        more = {"gain": rival and rival["gain"], "best_cutoff": rival}
        print_json(parts[_RESULT].fields | more | {"thresholds": best.thresholds()})
    else:
        print_sections(x for name, part in parts.items() for x in result_sections(name, part.shown))
        print_sections(["", *best.rule().splitlines()])
    if table is not None:
        _write_table(table, best.table())
        click.echo(f"Wrote {inert(table)}.", err=as_json)
    if plot is not None:
        from markovq.figures.plots.region_plot import SIZE

        with plot_file(plot, size=SIZE, **size) as ax:
            best.plot(shape, ax)
        click.echo(f"Wrote {inert(plot)}.", err=as_json)


def _check(table: str | None, plot: str | None, shape: str | None, size: dict[str, Any]) -> None:
    if _RESULT in installed().taken:
        raise MarkovqError(f"Another plugin uses the name {_RESULT}. See `markovq plugins`.")
    if table is not None and not table.lower().endswith(".csv"):
        raise MarkovqError(f"The table is CSV, so {table} would mislead. End its name in .csv.")
    if plot is not None:
        check_plot_path(plot)
    elif shape is not None or any(value is not None for value in size.values()):
        raise MarkovqError("--shape, --width and --font-size are for a plot. Give --plot FILE too.")


def _write_table(path: str, rows: list[dict[str, Any]]) -> None:
    """Give each link columns of its own, since a spreadsheet reads the shape 010 as ten."""
    places = range(1, 1 + max((len(row["links"]) for row in rows), default=0))
    header = [f"{name}_{place}" for place in places for name in ("left", "right", "storage")]
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, ["shape", "action", *header], lineterminator="\n")
        writer.writeheader()
        for row in rows:
            links = zip(row["links"], row["storage"], strict=True)
            cells = [cell for span, storage in links for cell in (*span, storage)]
            named = dict(zip_longest(header, cells))
            writer.writerow({"shape": row["shape"], "action": row["action"], **named})
