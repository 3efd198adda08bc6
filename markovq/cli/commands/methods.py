"""``markovq methods``: which methods serve a repeater, and why the others do not."""

from __future__ import annotations

import click

from markovq.cli.display.standard_output import print_json, print_sections
from markovq.cli.flags.common_flags import exact_option, json_option
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.reports.sections import Section


@click.command("methods", cls=RepeaterCommand)
@click.option("--quality", is_flag=True, help="Ask about link quality, not the waiting time.")
@exact_option
@json_option
def command(flags: RepeaterFlags, quality: bool, exact: bool, as_json: bool) -> None:
    """List the methods in the order in which they are tried, and why each cannot serve.

    Nothing is solved, so this answers at once for a model of any size.

    \b
    markovq methods --segments 100 -p 0.1 -a 0.5 --cutoff 20
    """
    repeater = flags.build(exact=exact)
    rows = type(repeater).methods(repeater, quality=quality)
    if as_json:
        print_json({"methods": list(rows)})
    else:
        lines = [
            [row["method"], f"no: {row['why_not']}" if row["why_not"] else "yes"] for row in rows
        ]
        print_sections([Section(lines, ["Method", "Serves"])])
