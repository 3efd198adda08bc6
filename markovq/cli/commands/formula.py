"""``markovq formula``: the waiting time of a repeater in symbols."""

from __future__ import annotations

from typing import Any

import click

from markovq.cli.display.standard_output import print_json, print_table
from markovq.cli.display.terminal import inert, on_repeater
from markovq.cli.flags.common_flags import duration_options, json_option, parse_timing
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.cli.flags.typed_values import parse_count, symbol
from markovq.errors import MarkovqError
from markovq.size_limits import check_limit


@click.command("formula", cls=RepeaterCommand)
@click.option("--mean", is_flag=True, help="The mean. This is the default.")
@click.option("--variance", is_flag=True, help="The variance.")
@click.option("--moment", metavar="K", help="The moment E[T^K].")
@click.option("--pgf", is_flag=True, help="The generating function E[z^T].")
@click.option("--matrix", is_flag=True, help="The transition matrix.")
@click.option(
    "--stage",
    type=click.Choice(["built", "eliminated", "lumped"], case_sensitive=False),
    help="The matrix as built, without zero-time edges, or also lumped.  [default: lumped]",
)
@click.option("--per-segment", is_flag=True, help="For a left-out p, use the symbols p0, p1, ...")
@click.option("--per-node", is_flag=True, help="For a left-out a, use the symbols a1, a2, ...")
@duration_options
@click.option(
    "--format",
    "style",
    type=click.Choice(["text", "latex", "python"], case_sensitive=False),
    default="text",
    show_default=True,
    help="How to write it.",
)
@json_option
def command(
    flags: RepeaterFlags,
    stage: str | None,
    per_segment: bool,
    per_node: bool,
    step_time: str | None,
    failure_time: str | None,
    style: str,
    as_json: bool,
    **quantities: Any,
) -> None:
    """Derive a formula for the waiting time T of a repeater.

    A left-out p or a stays a symbol, a name in place of any chance or duration is one too, and
    numbers are exact fractions.

    \b
    markovq formula --segments 4
    markovq formula --segments 2 -p p1,p2 -a 1/2 --variance --format latex
    """
    chosen = [name for name, value in quantities.items() if value not in (None, False)] or ["mean"]
    if len(chosen) > 1:
        raise MarkovqError(f"Give only one of --{chosen[0]} and --{chosen[1]}.")
    if stage and chosen != ["matrix"]:
        raise MarkovqError("--stage chooses among matrices. Give --matrix too.")
    flags.check_complete(symbols=True)
    if per_segment:
        _number_symbols(flags, "p", 0)
    if per_node:
        _number_symbols(flags, "a", 1)
    repeater = flags.build(exact=True, symbols=True)
    durations = {"step_time": step_time, "failure_time": failure_time}
    timing = parse_timing(durations, exact=True, symbols=True)

    report: dict[str, Any] = {"quantity": chosen[0], "format": style}
    if chosen == ["matrix"]:
        if timing:
            raise MarkovqError("The matrix has no durations. Leave them out, or ask for a moment.")
        with on_repeater("Deriving the matrix of", repeater):
            chain = _chain_at(stage or "lumped", repeater)
        return _print_matrix(chain, report, as_json)
    if chosen == ["moment"]:
        report["order"] = parse_count(quantities["moment"], "--moment")
    if chosen == ["pgf"] and "z" in _names_in([*flags.typed.values(), *durations.values()]):
        raise MarkovqError("z is the variable of the generating function. Name your symbol anew.")
    with on_repeater("Deriving a formula for", repeater):
        time = repeater.waiting_time(**timing)
        formula = {
            "mean": time.mean,
            "variance": time.var,
            "moment": lambda: time.moment(report["order"]),
            "pgf": lambda: time.pgf(symbol("z", "--pgf")),
        }[chosen[0]]()
        report["formula"] = written(formula, style)
    return print_json(report) if as_json else click.echo(inert(report["formula"]))


def written(formula: Any, style: str) -> str:
    """Return a formula, or a plain number, as text, LaTeX or a Python expression."""
    import sympy

    formula = sympy.S.One * formula
    if style == "latex":
        return sympy.latex(formula)
    return sympy.pycode(formula) if style == "python" else sympy.sstr(formula).replace("**", "^")


def _number_symbols(flags: RepeaterFlags, name: str, first: int) -> None:
    """Give each segment or node a symbol, numbered as in a swap tree."""
    if name in flags.typed:
        raise MarkovqError(f"-{name} is given, so it needs no symbols. Leave one of the flags out.")
    segments = parse_count(flags.typed["segments"], "--segments")
    check_limit("symbolic_states", segments, "The formula would need over {} states")
    if segments > first:
        flags.typed[name] = ",".join(f"{name}{i}" for i in range(first, segments))


def _names_in(texts: list[str | None]) -> set[str]:
    return {word.strip("()[] ") for text in texts if text for word in text.split(",")}


def _chain_at(stage: str, repeater: Any) -> Any:
    if stage == "lumped":
        return repeater.lumped_chain()
    return repeater.chain() if stage == "built" else repeater.chain().eliminate_zero_time()


def _print_matrix(chain: Any, report: dict[str, Any], as_json: bool) -> None:
    import sympy

    check_limit("edges", len(chain) ** 2, "The matrix would have {} entries")
    style, states = report["format"], [str(state) for state in chain.states]
    matrix = sympy.Matrix(chain.matrix())
    entries = [[written(entry, style) for entry in row] for row in matrix.tolist()]
    if as_json:
        print_json(report | {"states": states, "matrix": entries})
    elif style == "text":
        print_table(
            [[state, *row] for state, row in zip(states, entries, strict=True)], ["", *states]
        )
    elif style == "latex":
        click.echo(inert(f"% States: {', '.join(states)}"))
        rows = " \\\\\n".join(inert(" & ".join(row)) for row in entries)
        click.echo(
            f"\\left(\\begin{{array}}{{*{{{len(states)}}}{{c}}}}\n{rows}\n\\end{{array}}\\right)"
        )
    else:
        rows = "".join(
            inert(f"    [{', '.join(row)}],  # {state}") + "\n"
            for state, row in zip(states, entries, strict=True)
        )
        click.echo(f"[\n{rows}]")
