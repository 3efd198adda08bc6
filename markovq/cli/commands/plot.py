"""``markovq plot``: the distribution of a time, the states' shares, or a chain's matrix."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from markovq.cli.commands.draw import take_reading_flags
from markovq.cli.display.terminal import inert, on_chain, on_repeater
from markovq.cli.flags.common_flags import (
    duration_options,
    method_option,
    parse_timing,
    size_options,
)
from markovq.cli.flags.file_flags import (
    reading_options,
    typed_start,
    typed_states,
    typed_without,
    without_option,
)
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.cli.flags.typed_values import flag_of, parse_count
from markovq.errors import MarkovqError
from markovq.figures.picture_files import check_plot_path, plot_file

if TYPE_CHECKING:
    import numpy as np

    from markovq.chain.chain import Chain
    from markovq.distribution.base import Distribution
    from markovq.repeater.repeater import Repeater

_FOR_A_FILE = ("start", "given", "reward")
_FOR_A_REPEATER = ("method", "step_time", "failure_time", "samples")
_OF_A_CHAIN = {"shares": ("start", "upto", "unit"), "matrix": ()}
"""The kinds that show the states, each with the flags that it takes."""
_OF_A_REPEATER = {"key-rate": ("upto",), "sensitivities": (), "fidelity": ("samples",)}


@click.command("plot", cls=RepeaterCommand)
@click.argument("file", required=False)
@click.option("-o", "--output", metavar="FILE", required=True, help="An SVG, PDF or PNG file.")
@click.option(
    "--kind",
    type=click.Choice(["pmf", "cdf", "sf", *_OF_A_CHAIN, *_OF_A_REPEATER]),
    default="pmf",
    help="P(T = t), which is the default; P(T <= t); P(T > t); each state's share over time; "
    "the transition matrix as a heat map; a fibre's key rate against distance, up to --upto km; "
    "a repeater's sensitivities; or the fidelities of --samples simulated runs.",
)
@click.option("--logx", is_flag=True, help="Put the times on a logarithmic axis.")
@click.option("--logy", is_flag=True, help="Put the probabilities on a logarithmic axis.")
@click.option("--upto", type=float, metavar="T", help="End the plot at this time.")
@click.option("--tail", is_flag=True, help="Overlay the geometric tail.")
@click.option("--mean", is_flag=True, help="Mark the mean.")
@click.option("--samples", metavar="N", help="Overlay this many simulated runs of a repeater.")
@click.option("--seed", metavar="N", default="0", help="The seed of those runs.  [default: 0]")
@click.option("--unit", metavar="NAME", help="Name this unit on the axis, such as weeks.")
@size_options
@method_option
@duration_options
@click.option("--start", metavar="NAME[=P]", multiple=True, help="Start a file's chain here.")
@click.option("--given", metavar="NAME", multiple=True, help="Count only runs that end there.")
@click.option("--reward", metavar="NAME", help="Plot this reward's total in place of the time.")
@without_option
@reading_options
def command(flags: RepeaterFlags, file: str | None, output: str, seed: str, **typed: Any) -> None:
    """Plot the waiting time of a repeater, or the chain in FILE.

    \b
    markovq plot --segments 16 -p 0.5 -a 0.5 --samples 2000 -o waiting.pdf
    markovq plot --route route.csv -a 0.5 --dephasing-seconds 2 --kind key-rate -o key.pdf
    markovq plot funnel.csv --given paid --kind cdf -o paid.svg
    markovq plot ratings.xlsx --kind shares --start BBB --upto 30 -o shares.pdf
    markovq plot ratings.xlsx --kind matrix -o matrix.pdf
    """
    check_plot_path(output)
    page = partial(plot_file, output, width=typed.pop("width"), font_size=typed.pop("font_size"))
    reading = take_reading_flags(typed, flags, file, output)
    reading["without"] = typed.pop("without")
    if reading["without"] and file is None:
        raise MarkovqError("--without is only for a chain file. Leave it out.")
    if typed["kind"] in _OF_A_CHAIN:
        _plot_states(flags, file, reading, page, **typed)
    elif typed["kind"] in _OF_A_REPEATER:
        if file is not None:
            raise MarkovqError(f"--kind {typed['kind']} is for a repeater, and not for a file.")
        _plot_repeater(flags.build(), page, parse_count(seed, "--seed", 0), **typed)
    else:
        _plot_time(flags, file, reading, page, parse_count(seed, "--seed", 0), **typed)
    click.echo(f"Wrote {inert(output)}.")


def _checked_kind(typed: dict[str, Any]) -> str:
    kind = typed.pop("kind")
    for name, value in typed.items():
        if value and name not in (_OF_A_CHAIN | _OF_A_REPEATER)[kind]:
            raise MarkovqError(f"{flag_of(name)} is not for --kind {kind}. Leave it out.")
    return kind


def _plot_repeater(repeater: Repeater, page: Any, seed: int, **typed: Any) -> None:
    from markovq import figures
    from markovq.figures.plots.sensitivity_plot import bars_size

    kind = _checked_kind(typed)
    with on_repeater("Plotting", repeater):
        if kind == "sensitivities":
            rows = repeater.result("sensitivities")
            with page(size=bars_size(len(rows))) as ax:
                figures.plot_sensitivities(rows, ax)
        elif kind == "fidelity":
            runs = typed["samples"] and parse_count(typed["samples"], "--samples", 2)
            with page() as ax:
                figures.plot_fidelities(type(repeater).estimate(repeater, runs, rng=seed), ax)
        else:
            lengths = typed["upto"] and [typed["upto"] * i / 20 for i in range(1, 21)]
            with page() as ax:
                figures.plot_key_rate(repeater, ax, lengths_km=lengths or None)


def _plot_states(
    flags: RepeaterFlags, file: str | None, reading: dict[str, Any], page: Any, **typed: Any
) -> None:
    from markovq.figures.plots.matrix_plot import matrix_size, plot_matrix
    from markovq.figures.plots.shares_plot import SIZE, plot_shares

    kind = _checked_kind(typed)
    chain = flags.build().chain() if file is None else _chain_in(file, **reading)
    size = matrix_size(chain) if kind == "matrix" else SIZE
    with on_chain("Plotting", chain), page(size=size) as ax:
        if kind == "matrix":
            plot_matrix(chain, ax)
        else:
            start = typed_start(chain, typed["start"])
            plot_shares(chain, ax, start=start, upto=typed["upto"], unit=typed["unit"])


def _plot_time(
    flags: RepeaterFlags,
    file: str | None,
    reading: dict[str, Any],
    page: Any,
    seed: int,
    **typed: Any,
) -> None:
    own = {name: typed.pop(name) for name in (*_FOR_A_FILE, *_FOR_A_REPEATER)}
    for name in _FOR_A_FILE if file is None else _FOR_A_REPEATER:
        if own.pop(name):
            what = "a chain file" if file is None else "a repeater"
            raise MarkovqError(f"{flag_of(name)} is only for {what}. Leave it out.")
    if file is None:
        repeater = flags.build()
        with on_repeater("Plotting", repeater), page() as ax:
            distribution, samples = _of_repeater(repeater, seed, **own)
            distribution.plot(ax, samples=samples, **typed)
    else:
        chain = _chain_in(file, **reading)
        with on_chain("Plotting", chain), page() as ax:
            _of_chain(chain, **own).plot(ax, **typed)


def _of_repeater(
    repeater: Repeater, seed: int, samples: str | None, **typed_timing: str | None
) -> tuple[Distribution, np.ndarray | None]:
    runs = None if samples is None else parse_count(samples, "--samples")
    timing = parse_timing(typed_timing)
    if runs and timing.get("failure_time"):
        raise MarkovqError("A simulation counts only steps. Leave out --samples or --failure-time.")
    seconds = repeater.step_seconds
    distribution = repeater.waiting_time(unit="steps" if seconds is None else "s", **timing)
    step = timing.get("step_time", seconds or 1)
    return distribution, repeater.simulate(runs, seed) * float(step) if runs else None


def _chain_in(file: str, without: tuple[str, ...], **reading: Any) -> Chain:
    from markovq.formats import read

    return typed_without(read(file, **reading)._in_floats(), without)


def _of_chain(
    chain: Chain, start: tuple[str, ...], given: tuple[str, ...], reward: str | None
) -> Distribution:
    ends = typed_states(chain, given) if given else None
    return chain.reward(reward or "time", typed_start(chain, start), ends)
