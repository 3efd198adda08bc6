"""The report of `markovq analyze`, which stays short however large the chain."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

import click

from markovq.chain.queries.analysis import SHOWN, ByStart, counted, largest
from markovq.cli.display.standard_output import print_table, text_of, with_decimal
from markovq.cli.display.terminal import inert

_DIGITS = 7
_LONGEST_NAME = 40
_LONGEST_FRACTION = 24


def print_report(report: dict[str, Any], by_start: ByStart | None, target: str, given: str) -> None:
    """Print the report. `target` and `given` are as they were typed."""
    click.echo(
        f"{inert(report['file'])}: {counted(report['states'], 'state')} "
        f"({report['absorbing_states']:,} absorbing), {counted(report['edges'], 'edge')}"
        + ", continuous time"
        * report["continuous"]
    )
    apart = report["unreachable_states"]  # often the only sign of a misspelt name
    note = f" ({counted(apart, 'state')} cannot be reached from there)" if apart else ""
    click.echo(f"Start: {_start(report['start'])}{note}")
    unit, condition = _unit(report), f", given {_name(given)}" * bool(given)
    if target:
        _print_outcome(report["target"], f"Reaching {_name(target)}", unit)
    _print_time(report, f"{unit.capitalize()} to absorption{condition}", bool(target))
    if "absorbed" in report and report["mean"] == math.inf:
        _print_outcome(report["absorbed"], "Absorption is not certain", unit)
    _print_endings(report)
    if within := report.get("within"):
        _print_within(within, unit, {"target": target, "given": given})
    if labels := report.get("labels"):
        rows = [(_name(name), _figure(p)) for name, p in labels.items()]
        _print_list(rows, ("label", "probability"), "Labels reached")
    if rewards := report["rewards"]:
        totals = [(_name(n), _figure(r["mean"]), _figure(r["std"])) for n, r in rewards.items()]
        _print_list(totals, ("reward", "mean", "std"), f"Reward totals{condition}")
    if len(visits := report.get("most_visited", {})) > 1:
        rows = [(_name(name), _figure(mean)) for name, mean in visits.items()]
        print_table(rows, ("state", "mean visits"), "Most visited")
    if by_start:
        _print_by_start(by_start, unit, {"target": target, "given": given}, condition)


def _unit(report: dict[str, Any]) -> str:
    return "steps" if report["unit"] == "steps" else "time"


def _start(start: dict[str, Any]) -> str:
    if len(start) == 1:
        return _name(next(iter(start)))
    if len(set(start.values())) == 1:
        return f"{_some(start)}, equally likely"
    return _some([f"{_name(name)} ({_figure(p)})" for name, p in start.items()])


def _print_outcome(outcome: dict[str, Any], title: str, unit: str) -> None:
    rows = [("probability", _whole(outcome["probability"]))]
    if outcome["mean"] is not None:
        rows.append((f"mean {unit} if it happens", _whole(outcome["mean"])))
    print_table(rows, title=title)


def _print_time(report: dict[str, Any], title: str, has_target: bool) -> None:
    rows = [("mean", _whole(report["mean"])), ("std", _whole(report["std"]))]
    for level, value in report["quantiles"].items():
        name = "median" if level == 0.5 else f"{text_of(100 * level, 14)}% within"
        rows.append((name, _figure(value)))
    if slowest := report.get("slowest_start"):
        rows.append(("worst mean", f"{_whole(slowest['mean'])}, from {_name(slowest['state'])}"))
    if has_target and "given" not in report:
        title += ", at the target or elsewhere" * (report["target"]["probability"] != 1)
    print_table(rows, title=title)


def _print_endings(report: dict[str, Any]) -> None:
    ends, means = report["absorption_probabilities"], report["mean_given"]
    likeliest = largest(ends, SHOWN)
    rows = [
        (_name(name), _figure(p), *([_figure(means.get(name))] if means else []))
        for name, p in likeliest.items()
    ]
    if others := [p for name, p in ends.items() if p != 0 and name not in likeliest]:
        rows.append((f"({len(others):,} more)", _figure(sum(others))))
    if rows:
        header = ["state", "probability", *([f"mean {_unit(report)}"] if means else [])]
        print_table(rows, header, "Where it ends")
    if classes := report["closed_classes"]:
        chances = dict(enumerate(one["probability"] for one in classes))
        order = dict.fromkeys([*largest(chances, SHOWN), *chances])
        rows = [(_some(classes[at]["states"]), _figure(chances[at])) for at in order]
        _print_list(rows, ("states", "probability"), "Closed classes, which are never left")


def _print_within(within: dict[str, Any], unit: str, typed: dict[str, str]) -> None:
    chances = {text: within[flag] for flag, text in typed.items() if text}
    rows = [(_name(name), _figure(p)) for name, p in (chances | within["probabilities"]).items()]
    time = text_of(within["time"], 14)
    title = f"Within {time} step{'s' * (time != '1')}" if unit == "steps" else f"Within time {time}"
    print_table([*rows, ("(any)", _figure(within["absorbed"]))], ("outcome", "probability"), title)


def _print_by_start(table: ByStart, unit: str, typed: dict[str, str], condition: str) -> None:
    columns = {f"mean {unit}": table.mean}
    for name, values in table.probabilities.items():
        columns[f"P({_name(typed.get(name) or name)})"] = values
    hidden = list(columns)[SHOWN + 1 :]
    columns = {name: values for name, values in columns.items() if name not in hidden}
    for name, values in islice(table.rewards.items(), SHOWN):
        columns[f"mean {_name(name)}" + " (reward)" * (name == unit)] = values
    cells = (map(_figure, values) for values in columns.values())
    rows = zip(map(_name, table.states), *cells, strict=True)
    print_table(rows, ["start", *columns], f"From each start{condition}")
    if hidden or len(table.rewards) > SHOWN:
        click.echo("  (--json and --output have more columns)")


def save_by_start(table: ByStart, path: Path, format: str, target: str, given: str) -> None:
    """Write the results from every start state as a table, with all their digits."""
    from markovq.formats.tables.writer import name_cells, number_cell
    from markovq.formats.text.number_text import number_text
    from markovq.formats.writing import save, table_content

    def cell(value: Any) -> str:
        if value is None or value in (math.inf, -math.inf):
            return "" if value is None else "inf" if value > 0 else "(-inf)"
        return number_cell(number_text(value))

    typed, condition = {"target": target, "given": given}, f" given {given}" * bool(given)
    header = ["start", f"mean time{condition}"]
    header += [f"P({typed.get(name) or name})" for name in table.probabilities]
    header += [f"mean {name}{condition}" for name in table.rewards]
    columns = (
        map(cell, c) for c in (table.mean, *table.probabilities.values(), *table.rewards.values())
    )
    rows = map(list, zip(name_cells(table.states), *columns, strict=True))
    save({path: table_content([header, *rows], format)})


def _print_list(rows: list[Any], header: tuple[str, ...], title: str) -> None:
    more = [(f"({len(rows) - SHOWN:,} more)",)] if len(rows) > SHOWN else []
    print_table([*rows[:SHOWN], *more], header, title)


def _some(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - 4:,} more" if len(names) > 5 else ""
    return ", ".join(map(_name, names[: 4 if more else 5])) + more


def _name(name: Any) -> str:
    text = inert(name)
    return text if len(text) <= _LONGEST_NAME else f"{text[:24]}...{text[-13:]}"


def _whole(value: Any) -> str:
    return "-" if value is None else with_decimal(value)


def _figure(value: Any) -> str:
    """Return a number for a column: rounded, or a fraction if that is short."""
    if value is None:
        return "-"
    if isinstance(value, Fraction):
        text = with_decimal(value, _DIGITS)
        exact, _, rounded = text.partition(" = ")
        return exact if len(exact) <= _LONGEST_FRACTION or not rounded else f"~{rounded}"
    return text_of(value, _DIGITS)
