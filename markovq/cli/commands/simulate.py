"""``markovq simulate``: estimate a waiting time and the link's quality from random runs."""

from __future__ import annotations

import secrets
from typing import TYPE_CHECKING, Any

import click

from markovq.cli.display.standard_output import print_json, print_sections
from markovq.cli.display.terminal import on_repeater
from markovq.cli.display.waiting_report import fiber_of, waiting_lines
from markovq.cli.flags.common_flags import json_option, quantiles_option
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.cli.flags.typed_values import parse_count, parse_value
from markovq.errors import MarkovqError
from markovq.repeater.summary import in_seconds
from markovq.reports.sections import Section, title_of
from markovq.reports.values import text_of

if TYPE_CHECKING:
    from markovq.repeater.methods.simulation.estimates import Estimate, Quantity

DIGITS = 6
_QUALITY: tuple[Quantity, ...] = ("werner", "fidelity", "secret_key_rate", "error_x", "error_z")
_PER_SECOND = "secret_bits_per_second"


@click.command("simulate", cls=RepeaterCommand)
@click.option(
    "--runs", metavar="N", help="Number of runs; with --precision, the most.  [default: 10000]"
)
@click.option(
    "--precision",
    metavar="X",
    help="Go on until each interval lies within this share of its estimate, such as 0.01.",
)
@click.option("--seed", metavar="N", help="The same seed gives the same runs.  [default: random]")
@click.option(
    "--confidence", metavar="Q", default="0.95", show_default=True, help="Level of the intervals."
)
@quantiles_option("0.5,0.9,0.99")
@json_option
def command(
    flags: RepeaterFlags,
    runs: str | None,
    precision: str | None,
    seed: str | None,
    confidence: str,
    levels: list[float],
    as_json: bool,
) -> None:
    """Estimate the waiting time and link quality of a repeater from random runs.

    No chain is built, so this serves models that are too large to solve.

    \b
    markovq simulate --segments 32 -p 0.1 -a 0.5 --runs 1e5 --seed 1
    markovq simulate --segments 8 -p 0.01 --scheme asap --coherence-time 1e4 --precision 0.01
    """
    from markovq.repeater.methods.simulation.estimates import estimate

    count = None if runs is None else parse_count(runs, "--runs", 2)
    used_seed = secrets.randbelow(10**9) if seed is None else parse_count(seed, "--seed", 0)
    level = _share(confidence, "--confidence", "a level such as 0.95")
    aim = None if precision is None else _share(precision, "--precision", "a share such as 0.01")
    repeater = flags.build()
    with on_repeater("Simulating", repeater):
        found = estimate(repeater._solvers(), count, aim, used_seed, level)
    report = _report(found, levels)
    report["seed"] = used_seed
    if (step := repeater.step_seconds) is not None:
        report |= in_seconds(report, step) | fiber_of(repeater)
        report["interval_seconds"] = [end * step for end in report["interval"]]
        if found.secret_key_rate is not None:
            report[_PER_SECOND] = found.secret_key_rate / step
            report["intervals"][_PER_SECOND] = [x / step for x in found.interval("secret_key_rate")]
    if as_json:
        print_json(report)
    else:
        print_sections(_sections(report))


def _share(text: str, flag: str, example: str) -> float:
    value = parse_value(text, flag)
    if not (isinstance(value, float) and 0 < value < 1):
        raise MarkovqError(f"{flag} is {text!r}; give {example}.")
    return value


def _report(found: Estimate, levels: list[float]) -> dict[str, Any]:
    quality = _QUALITY if found.werner is not None else ()
    return {
        "mean": found.mean,
        "std": found.std,
        "standard_error": found.standard_error(),
        "confidence": found.confidence,
        "interval": found.interval(),
        "quantiles": dict(zip(levels, found.quantiles(levels), strict=True)),
        "rate": found.rate,
        **{name: getattr(found, name) for name in quality},
        "intervals": {name: found.interval(name) for name in ("mean", "std", "rate", *quality)},
        "unit": "steps",
        "runs": found.runs,
    }


def _sections(report: dict[str, Any]) -> list[Section]:
    title = f"{text_of(100 * report['confidence'])}% interval"
    lines, interval = waiting_lines(report, DIGITS), [f"{title} of the mean"]
    for key, unit in (("interval", "steps"), ("interval_seconds", "s")):
        if key in report:
            interval.append(f"{_range(report[key])} {unit}")
    lines.insert(1, interval)
    sections = [Section([*lines, ["Runs", f"{report['runs']:,}"], ["Seed", report["seed"]]])]
    if report.get("werner", 1) != 1:
        rows = [_quality_line(report, name) for name in (*_QUALITY, _PER_SECOND) if name in report]
        sections.append(Section(rows, ["", "Estimate", title], "Link quality"))
    return sections


def _quality_line(report: dict[str, Any], name: str) -> list[str]:
    unit = {"secret_key_rate": " secret bits per step", _PER_SECOND: " secret bits per second"}
    value = text_of(report[name], DIGITS) + unit.get(name, "")
    return [title_of(name), value, _range(report["intervals"][name])]


def _range(ends: list[float]) -> str:
    return " to ".join(text_of(end, DIGITS) for end in ends)
