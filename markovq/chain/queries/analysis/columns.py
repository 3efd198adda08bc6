"""A report as one table for a spreadsheet, with a row for each state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from markovq.chain.queries.analysis.entries import texts
from markovq.chain.queries.analysis.request import Request
from markovq.chain.queries.analysis.wording import counting_rule, stopping_rule
from markovq.reports.sections import Section
from markovq.reports.values import text_of

FROM_THE_START = "(from the start)"

Column = dict[Any, Any]
"""The cells by the index of their state. That of the last row is None."""


def table_of_states(
    names: Sequence[Any],
    by_start: Mapping[Any, Mapping[str, Any]],
    report: Mapping[str, Any],
    request: Request,
) -> Section:
    """Return the results from each start, the further answers, and the intervals of both."""
    columns: dict[str, Column] = {}
    for state, results in by_start.items():
        for heading, value in _results(results, request):
            columns.setdefault(heading, {})[names.index(state)] = value
    first = "start"
    further = dict(_further(report, request, names))
    if further or "intervals" in report:
        first = "state"
        for heading, value in _from_the_start(report, request):
            columns.get(heading, {})[None] = value
        columns |= further
    if intervals := report.get("intervals"):
        pairs = {h: {None: pair} for h, pair in _from_the_start(intervals, request) if h in columns}
        pairs |= _further(intervals, request, names)
        columns = dict(_with_ends(columns, pairs))
    if by_start and (period := report.get("first_period")) is not None:
        first += (
            f" in period {period}" if first == "start" else f" (as a start, in period {period})"
        )
    rows = set().union(*columns.values())
    order = [*sorted(rows - {None}), *(rows & {None})]
    cells = [
        [FROM_THE_START if at is None else names[at], *(c.get(at) for c in columns.values())]
        for at in order
    ]
    return Section(cells, [first, *columns])


def _results(results: Mapping[str, Any], request: Request) -> Iterator[tuple[str, Any]]:
    condition = f" given {request.words('given')}" * (request.given is not None)
    yield f"mean time{condition}", results["mean"]
    for name, probability in results["probabilities"].items():
        yield f"P({request.words(name) if request.outcomes else name})", probability
    for name, mean in results["rewards"].items():
        yield f"mean {name}{condition}", mean
    for name, probability in results.get("within", {}).items():
        outcome = request.words(name) if request.outcomes else name
        yield f"P({outcome}) within {text_of(request.within, 15)}", probability


def _from_the_start(report: Mapping[str, Any], request: Request) -> Iterator[tuple[str, Any]]:
    asked = {key: report[key]["probability"] for key in request.outcomes}
    within = report.get("within", {})
    results = {
        "within": {key: within[key] for key in asked if within} or within.get("probabilities", {}),
        "mean": report.get("mean"),
        "probabilities": asked or report.get("absorption_probabilities", {}),
        "rewards": {name: total["mean"] for name, total in report.get("rewards", {}).items()},
    }
    return _results(results, request)


def _further(
    report: Mapping[str, Any], request: Request, names: Sequence[Any]
) -> Iterator[tuple[str, Column]]:
    by_state = {f"share at {t}": row for t, row in report.get("state_probabilities", {}).items()}
    by_state["long-run share"] = report.get("stationary_distribution")
    by_state["removal effect"] = report.get("removal_effects")
    by_state["attribution"] = report.get("attribution")
    if any(by_state.values()):
        index = {text: at for at, text in enumerate(map(str, names))}
        index |= {text: at for at, text in enumerate(texts(names))}
    for heading, values in by_state.items():
        if values:
            yield (
                heading + stopping_rule(request),
                {index[text]: value for text, value in values.items()},
            )
    for name, mean in report.get("mean_rewards", {}).items():
        yield f"mean {name} {counting_rule(request)}{stopping_rule(request)}", {None: mean}


def _with_ends(
    columns: Mapping[str, Column], pairs: Mapping[str, Column]
) -> Iterator[tuple[str, Column]]:
    for heading, column in columns.items():
        yield heading, column
        for end, word in enumerate(["low", "high"] if heading in pairs else []):
            yield f"{heading}, {word}", {at: pair[end] for at, pair in pairs[heading].items()}
