"""``markovq simulate``: estimate a waiting time from random runs."""

from __future__ import annotations

import math
import secrets
from typing import Any

import click

from markovq.cli.display.standard_output import print_json, print_table, text_of
from markovq.cli.display.waiting_report import fiber_of, waiting_lines
from markovq.cli.flags.common_flags import json_option, quantiles_option
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.cli.flags.typed_values import parse_count, parse_value
from markovq.errors import MarkovqError, warn
from markovq.repeater.summary import in_seconds

DIGITS = 6
FEW_RUNS = 100


@click.command("simulate", cls=RepeaterCommand)
@click.option("--runs", metavar="N", default="10000", show_default=True, help="Number of runs.")
@click.option("--seed", metavar="N", help="The same seed gives the same runs.  [default: random]")
@click.option(
    "--confidence", metavar="Q", default="0.95", show_default=True, help="Level of the interval."
)
@quantiles_option("0.5,0.9,0.99")
@json_option
def command(
    flags: RepeaterFlags,
    runs: str,
    seed: str | None,
    confidence: str,
    levels: list[float],
    as_json: bool,
) -> None:
    """Estimate the waiting time of a repeater from random runs.

    No chain is built, so this serves models that are too large to solve.

    \b
    markovq simulate --segments 32 -p 0.1 -a 0.5 --runs 1e5 --seed 1
    """
    count = parse_count(runs, "--runs", 2)
    used_seed = secrets.randbelow(10**9) if seed is None else parse_count(seed, "--seed", 0)
    level = parse_value(confidence, "--confidence")
    if not (isinstance(level, float) and 0 < level < 1):
        raise MarkovqError(f"--confidence is {confidence!r}; give a level such as 0.95.")
    repeater = flags.build()
    report = estimates(repeater.simulate(count, used_seed), level, levels)
    report |= {"unit": "steps", "runs": count, "seed": used_seed}
    if (step := repeater.step_seconds) is not None:
        report |= in_seconds(report, step) | fiber_of(repeater)
        report["interval_seconds"] = [end * step for end in report["interval"]]
    if as_json:
        return print_json(report)

    lines = waiting_lines(report, DIGITS)
    interval = [f"{text_of(100 * level)}% interval of the mean"]
    for key, unit in (("interval", "steps"), ("interval_seconds", "s")):
        if key in report:
            interval.append(f"{' to '.join(text_of(end, DIGITS) for end in report[key])} {unit}")
    lines.insert(1, interval)
    return print_table([*lines, ["Runs", f"{count:,}"], ["Seed", used_seed]])


def estimates(times: Any, confidence: float, levels: list[float]) -> dict[str, Any]:
    """Return the sample's figures, with Student's interval for the mean."""
    import numpy as np
    from scipy.special import stdtrit

    times = np.asarray(times, dtype=float)
    if len(times) < FEW_RUNS:
        warn(f"Waiting times are skewed, so the interval is rough below {FEW_RUNS} runs.")
    mean = std = standard_error = math.inf
    interval = [math.inf, math.inf]  # one run that never ends settles the mean
    if np.isfinite(times).all():
        scale = times.max() or 1  # squares of long waits would overflow
        mean, std = float(times.mean()), float((times / scale).std(ddof=1) * scale)
        standard_error = std / math.sqrt(len(times))
        margin = float(stdtrit(len(times) - 1, (1 + confidence) / 2)) * standard_error
        interval = [mean - margin, mean + margin]
    quantiles = np.quantile(times, levels, method="inverted_cdf").tolist()
    return {
        "mean": mean,
        "std": std,
        "standard_error": standard_error,
        "confidence": confidence,
        "interval": interval,
        "quantiles": dict(zip(levels, quantiles, strict=True)),
        "rate": 1 / mean,
    }
