"""A report as lines and tables, which stay short however large the chain."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from markovq.chain.queries.analysis.entries import largest
from markovq.chain.queries.analysis.request import SHOWN, Request
from markovq.chain.queries.analysis.wording import (
    counting_rule,
    in_brackets,
    in_brief,
    in_full,
    name_of,
    percent,
    some,
    stopping_rule,
)
from markovq.reports.sections import Part, Section
from markovq.reports.values import counted, text_of

_STATES_SHOWN = 30
"""In a table that was asked for."""


class ReportSections:
    """The parts of one report. Where a value has an interval, that follows it in brackets."""

    def __init__(self, report: Mapping[str, Any], request: Request) -> None:
        self._report, self._request = report, request
        self._unit = "steps" if report["unit"] == "steps" else "time"
        self._condition = f", given {self._words('given')}" * (request.given is not None)
        self._of_all = ", of all runs" * (request.given is not None)
        self._stop = stopping_rule(request)

    def parts(self) -> Iterator[Part]:
        report = self._report
        yield from self._opening()
        if report["absorption_probabilities"]:
            yield from self._times()
            yield from self._endings()
        if len(classes := report["closed_classes"]) > (not report["absorption_probabilities"]):
            chances = dict(enumerate(one["probability"] for one in classes))
            order = dict.fromkeys([*largest(chances, SHOWN), *chances])
            rows = [(some(classes[at]["states"]), in_brief(chances[at])) for at in order]
            yield _list(rows, ("states", "probability"), "Closed classes, which are never left")
        if "within" in report:
            yield self._within()
        yield from self._further_answers()
        if labels := report.get("labels"):
            rows = [(name_of(name), in_brief(p)) for name, p in labels.items()]
            yield _list(rows, ("label", "probability"), f"Labels reached{self._stop}")
        if totals := [
            (name_of(name), self._cell("rewards", name, "mean"), in_brief(total["std"]))
            for name, total in report["rewards"].items()
        ]:
            title = f"Reward totals{self._condition}{self._stop}"
            yield _list(totals, ("reward", "mean", "std"), title)
        if len(visits := report.get("most_visited", {})) > 1:
            rows = [(name_of(name), in_brief(mean)) for name, mean in visits.items()]
            yield Section(rows, ("state", "mean visits"), f"Most visited{self._stop}")
        if "by_start" in report:
            yield from self._by_start()

    def _opening(self) -> Iterator[str]:
        report = self._report
        yield (
            f"{counted(report['states'], 'state')} ({report['absorbing_states']:,} absorbing), "
            + counted(report["edges"], "edge")
            + ", continuous time" * report["continuous"]
        )
        if "read_as" in report:
            yield report["read_as"]
        start = [
            (one["state"] + _in_period(one["period"]), one["probability"])
            for one in report.get("start_periods", ())
        ] or list(report.get("start_states", report["start"]).items())
        if len({p for _, p in start}) == 1:
            where = some(name for name, _ in start) + ", equally likely" * (len(start) > 1)
        else:
            where = some(f"{name_of(name)} ({in_brief(p)})" for name, p in start)
        apart = report["unreachable_states"]  # often the only sign of a misspelt name
        yield (
            f"Start: {where}"
            + f" ({counted(apart, 'state')} cannot be reached from there)" * bool(apart)
        )
        if not report["absorption_probabilities"]:
            yield "No state absorbs, so it never ends. For the time to reach one, use --target."
        if intervals := report.get("intervals"):
            yield (
                f"In brackets: {percent(intervals['level'])} intervals, "
                f"from {intervals['rounds']:,} resamples of the observations."
            )

    def _times(self) -> Iterator[Section]:
        report = self._report
        if "target" in report:
            yield self._outcome("target", f"Reaching {self._words('target')}")
        rows = [("mean", self._cell("mean", show=in_full)), ("std", in_full(report["std"]))]
        for level, value in report["quantiles"].items():
            rows.append(("median" if level == 0.5 else f"{percent(level)} within", in_brief(value)))
        if slowest := report.get("slowest_start"):
            rows.append(
                ("worst mean", f"{in_full(slowest['mean'])}, from {name_of(slowest['state'])}")
            )
        title = f"{self._unit.capitalize()} to absorption{self._condition}"
        if "target" in report and "given" not in report:
            title += ", at the target or elsewhere" * (report["target"]["probability"] != 1)
        yield Section(rows, title=title)
        if "absorbed" in report and report["mean"] == math.inf:
            yield self._outcome("absorbed", "Absorption is not certain")

    def _outcome(self, key: str, title: str) -> Section:
        rows = [("probability", self._cell(key, "probability", show=in_full))]
        if self._report[key]["mean"] is not None:
            rows.append((f"mean {self._unit} if it happens", self._cell(key, "mean", show=in_full)))
        return Section(rows, title=title)

    def _endings(self) -> Iterator[Section]:
        ends, means = self._report["absorption_probabilities"], self._report["mean_given"]
        likeliest = largest(ends, SHOWN)
        rows = [
            (
                name_of(name),
                self._cell("absorption_probabilities", name),
                *([in_brief(means.get(name))] if means else []),
            )
            for name in likeliest
        ]
        if others := [p for name, p in ends.items() if p != 0 and name not in likeliest]:
            rows.append((f"({len(others):,} more)", in_brief(sum(others))))
        if rows:
            header = ["state", "probability", *([f"mean {self._unit}"] if means else [])]
            yield Section(rows, header, "Where it ends")

    def _within(self) -> Section:
        within = self._report["within"]
        cells = {
            self._request.words(key): self._cell("within", key) for key in self._request.outcomes
        }
        cells |= {
            end: self._cell("within", "probabilities", end) for end in within["probabilities"]
        }
        rows = [(name_of(name), cell) for name, cell in cells.items()]
        rows.append(("(any)", self._cell("within", "absorbed")))
        return Section(rows, ("outcome", "probability"), f"Within {self._span()}{self._stop}")

    def _span(self) -> str:
        time = text_of(self._request.within, 14)
        return f"{time} step{'s' * (time != '1')}" if self._unit == "steps" else f"time {time}"

    def _further_answers(self) -> Iterator[Part]:
        report = self._report
        columns: dict[str, tuple[str, ...]]
        if table := report.get("state_probabilities"):
            when = "step" if self._unit == "steps" else "time"
            columns = {f"{when} {t}": ("state_probabilities", t) for t in islice(table, SHOWN)}
            yield self._by_state(columns, f"Share of each state{self._of_all}{self._stop}")
            if len(table) > SHOWN:
                yield "  (--json and --output have more times)"
        if "stationary_distribution" in report:
            columns = {"share": ("stationary_distribution",)}
            yield self._by_state(columns, f"Long-run share of the time{self._of_all}{self._stop}")
        if means := report.get("mean_rewards"):
            names = {name: self._unit if name == "time" else self._reward(name) for name in means}
            rows = [(shown, self._cell("mean_rewards", name)) for name, shown in names.items()]
            title = f"Totals {counting_rule(self._request)}{self._of_all}{self._stop}"
            yield _list(rows, ("reward", "mean"), title)
        if "removal_effects" in report:
            columns = {"removal effect": ("removal_effects",), "attribution": ("attribution",)}
            title = f"What {self._words('removal_effects')} owes to each state{self._stop}"
            yield self._by_state(columns, title, ranked=True)
        if report.get("sensitivities") == {}:
            yield "No edge has a derivative to show."
        for quantity, found in islice(report.get("sensitivities", {}).items(), SHOWN):
            edges = [
                (name_of(u), name_of(v), *map(in_brief, numbers))
                for u, v, *numbers in map(dict.values, found["edges"][:SHOWN])
            ]
            if more := len(found["edges"]) - len(edges):
                edges.append((f"({more:,} more)",))
            title = f"What moves the {name_of(quantity)}{self._of_all}{self._stop}"
            yield Section(edges, ("from", "to", found["by"], "derivative", "elasticity"), title)

    def _by_state(
        self, columns: Mapping[str, tuple[str, ...]], title: str, ranked: bool = False
    ) -> Section:
        """Leave out the states that have only zeros and, of many, those with the least."""
        values = [_at(self._report, keys) for keys in columns.values()]
        sizes = {state: sum(column.get(state, 0) for column in values) for state in values[0]}
        chosen = largest(sizes, _STATES_SHOWN)
        rows = [
            (name_of(state), *(self._cell(*keys, state) for keys in columns.values()))
            for state in (chosen if ranked else filter(chosen.__contains__, sizes))
        ]
        if more := sum(size != 0 for size in sizes.values()) - len(rows):
            rows.append((f"({more:,} more)",))
        return Section(rows, ("state", *columns), title)

    def _by_start(self) -> Iterator[Part]:
        table, asked = self._report["by_start"], self._request.outcomes
        results = list(table.values())
        outcomes = [
            name
            for name in results[0]["probabilities"]
            if asked or any(row["probabilities"][name] != 0 for row in results)
        ]
        columns = {f"mean {self._unit}": [row["mean"] for row in results]}
        headings = {n: f"P({self._words(n) if asked else name_of(n)})" for n in outcomes[:SHOWN]}
        for name, heading in headings.items():
            columns[heading] = [row["probabilities"][name] for row in results]
        for name in islice(results[0]["rewards"], SHOWN):
            columns[f"mean {self._reward(name)}"] = [row["rewards"][name] for row in results]
        cells = (map(in_brief, values) for values in columns.values())
        rows = list(zip(map(name_of, table), *cells, strict=True))
        each = "From each start" + _in_period(self._report.get("first_period"))
        yield Section(rows, ["start", *columns], f"{each}{self._condition}{self._stop}")
        if max(len(outcomes), len(results[0]["rewards"])) > SHOWN:
            yield "  (--json and --output have more columns)"
        if headings and "within" in results[0]:
            rows = [
                (name_of(state), *(in_brief(row["within"][name]) for name in headings))
                for state, row in table.items()
            ]
            title = f"{each}, within {self._span()}{self._of_all}{self._stop}"
            yield Section(rows, ["start", *headings.values()], title)

    def _reward(self, name: str) -> str:
        return name_of(name) + " (reward)" * (name == self._unit)

    def _words(self, key: str) -> str:
        return name_of(self._request.words(key))

    def _cell(self, *keys: str, show: Any = in_brief) -> str:
        text = show(_at(self._report, keys))
        if pair := _at(self._report, ("intervals", *keys)):
            text += in_brackets(*pair)
        return text


def _in_period(period: str | None) -> str:
    return "" if period is None else f" in period {name_of(period)}"


def _at(values: Any, keys: Sequence[str]) -> Any:
    for key in keys:
        values = None if values is None else values.get(key)
    return values


def _list(rows: list[Any], header: tuple[str, ...], title: str) -> Section:
    more = [(f"({len(rows) - SHOWN:,} more)",)] if len(rows) > SHOWN else []
    return Section([*rows[:SHOWN], *more], header, title)
