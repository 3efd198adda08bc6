"""``markovq solve``: the exact waiting time of a repeater, and the plugins' results."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from markovq.cli.display.standard_output import print_json, print_table, with_decimal
from markovq.cli.display.waiting_report import fiber_of, waiting_lines
from markovq.cli.flags.common_flags import (
    duration_options,
    exact_option,
    json_option,
    method_option,
    parse_timing,
    quantiles_option,
)
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.errors import MarkovqError, warn
from markovq.repeater.summary import plugin_results, summary

if TYPE_CHECKING:
    from markovq.repeater.repeater import Repeater


class Solve(RepeaterCommand):
    offers_results = True


@click.command("solve", cls=Solve)
@method_option
@exact_option
@quantiles_option("0.5,0.9,0.99")
@duration_options
@click.option("--compare", is_flag=True, help="Show the known approximations of the mean too.")
@json_option
def command(
    flags: RepeaterFlags,
    exact: bool,
    levels: list[float],
    compare: bool,
    as_json: bool,
    **typed_timing: str | None,
) -> None:
    """Compute the exact waiting time of a repeater.

    \b
    markovq solve --segments 1024 -p 0.1 -a 0.5
    markovq solve --segments 3 -p 0.1,0.2,3/10 --scheme '(0,(1,2))' --exact
    markovq solve --segments 8 --length-km 400 -a 0.5
    """
    asked = flags.take_results()
    repeater = flags.build(exact=exact)
    timing = parse_timing(typed_timing, exact=exact)
    if compare and timing.keys() - {"method"}:
        raise MarkovqError("The approximations count steps, so --compare takes no durations.")
    report = summary(repeater, levels, **timing) | fiber_of(repeater)
    if compare:
        report["approximations"] = _approximations(repeater)
    if results := dict(plugin_results(repeater, asked)):
        report["results"] = results
    if as_json:
        print_json(report)
    else:
        _print_report(report)


def _approximations(repeater: Repeater) -> list[dict[str, Any]]:
    from markovq.repeater.theory.approximations import compare

    rows = [asdict(comparison) for comparison in compare(repeater)]
    if not rows:
        warn(
            "No approximation applies. They need equal p and a, no plugin that changes the wait, "
            "and either a = 1 or a power of two under doubling."
        )
    return rows


def _print_report(report: dict[str, Any]) -> None:
    error = "none" if report["error"] == 0 else f"about {report['error']:.0e} of the mean"
    print_table([*waiting_lines(report), ["Method", report["method"]], ["Error", error]])
    if approximations := report.get("approximations"):
        rows = [
            [row["name"], with_decimal(row["value"]), f"{100 * row['relative_error']:+.3g}%"]
            for row in approximations
        ]
        print_table(rows, ["Formula", "Mean", "Error"], "Approximations")
    for name, fields in report.get("results", {}).items():
        _print_result(name, fields)


def _print_result(name: str, fields: dict[str, Any] | list[dict[str, Any]]) -> None:
    if isinstance(fields, dict):
        lines = [[_title(field), with_decimal(value)] for field, value in fields.items()]
        print_table(lines, title=_title(name))
    else:
        header = list(dict.fromkeys(field for row in fields for field in row))
        rows = [[row.get(field, "") for field in header] for row in fields]
        print_table(rows, [_title(field) for field in header], _title(name))


def _title(name: str) -> str:
    words = str(name).replace("_", " ")
    return words[:1].upper() + words[1:] if len(words) > 1 else words
