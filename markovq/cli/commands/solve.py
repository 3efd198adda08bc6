"""``markovq solve``: the exact waiting time of a repeater, and the plugins' results."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from markovq.cli.display.standard_output import print_json, print_sections
from markovq.cli.display.terminal import inert, on_repeater
from markovq.cli.display.waiting_report import fiber_of, solution_sections
from markovq.cli.flags.common_flags import (
    duration_options,
    exact_option,
    json_option,
    method_option,
    parse_timing,
    quantiles_option,
)
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.cli.flags.typed_values import flag_of
from markovq.errors import MarkovqError, TooLargeError, warn
from markovq.figures.picture_files import check_page_path
from markovq.repeater.summary import plugin_results, reported, summary, with_step_time
from markovq.reports.sections import result_sections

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
@click.option("--report", "page", metavar="FILE", help="Also write one HTML page, with pictures.")
@json_option
def command(
    flags: RepeaterFlags,
    exact: bool,
    levels: list[float],
    compare: bool,
    as_json: bool,
    page: str | None,
    **typed_timing: str | None,
) -> None:
    """Compute the exact waiting time of a repeater, and its link quality.

    Times are in steps, unless a flag says seconds. An option of a result asks for that result too.
    If the deviation, a quantile or an unasked result is out of reach, a warning says why.

    \b
    markovq solve --segments 1024 -p 0.1 -a 0.5
    markovq solve --segments 3 -p 0.1,0.2,3/10 --scheme '(0,(1,2))' --exact
    markovq solve --spans-km 42,67,31,88 -a 0.5 --dephasing-seconds 2 --sensitivities
    markovq solve --segments 8 --length-km 400 -a 0.5 --report repeater.html
    markovq solve --segments 4 -p 0.1 --werner 0.96 --best-protocol --max-distill 1
    """
    if page is not None:
        check_page_path(page)
    typed = flags.typed | {name: text for name, text in typed_timing.items() if text is not None}
    asked = flags.take_results()
    repeater = flags.build(exact=exact)
    repeater._expect(asked)
    timing = parse_timing(typed_timing, exact=exact)
    repeater = with_step_time(repeater, timing)
    if compare and timing.keys() - {"method"}:
        raise MarkovqError("The approximations count steps, so --compare takes no durations.")
    with on_repeater("Solving", repeater):
        try:
            report = summary(repeater, levels, **timing) | fiber_of(repeater)
        except TooLargeError as refusal:
            if not asked or timing.keys() - {"method"} or compare or page:
                raise
            _print_results_alone(repeater, asked, refusal, as_json)
            return
        if compare:
            report["approximations"] = _approximations(repeater)
        results = list(plugin_results(repeater, asked, timing, report["mean"]))
    if as_json:
        print_json(report | ({"results": {x.name: x.fields for x in results}} if results else {}))
    report["results"] = {x.name: x.shown for x in results}
    if not as_json:
        print_sections(solution_sections(report))
    if page is not None:
        from markovq.cli.display.solution_page import write_solution

        spelled = {flag_of(name): "" if text == "true" else text for name, text in typed.items()}
        write_solution(page, repeater, spelled, timing, report)
        click.echo(f"\nWrote {inert(page)}.", err=as_json)


def _print_results_alone(
    repeater: Repeater, asked: dict[str, Any], refusal: TooLargeError, as_json: bool
) -> None:
    """A result, such as a simulated one, may be within reach where the exact wait is not."""
    results = [reported(repeater, name, repeater.result(name, **asked[name])) for name in asked]
    warn(f"Leaving out the waiting time. {refusal}")
    if as_json:
        print_json(fiber_of(repeater) | {"results": {x.name: x.fields for x in results}})
    else:
        print_sections([part for x in results for part in result_sections(x.name, x.shown)])


def _approximations(repeater: Repeater) -> list[dict[str, Any]]:
    from markovq.repeater.theory.approximations import compare

    rows = [asdict(comparison) for comparison in compare(repeater)]
    if not rows:
        warn(
            "No approximation applies. They need equal p and a, no plugin that changes the wait, "
            "and either a = 1 or a power of two under doubling."
        )
    return rows
