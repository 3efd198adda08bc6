"""The report of ``solve``, and the lines that ``simulate`` shares with it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from markovq.reports.sections import Section, result_sections
from markovq.reports.values import text_of, with_decimal

if TYPE_CHECKING:
    from markovq.repeater.repeater import Repeater

Line = list[str]


def fiber_of(repeater: Repeater) -> dict[str, Any]:
    """Return what a fibre or a route has set, or nothing."""
    if repeater.step_seconds is None:
        return {}
    model, route = repeater.model, repeater.model.route
    fiber = {"p": model.p(0), "step_seconds": repeater.step_seconds}
    if route and isinstance(route.efficiency, tuple):
        fiber["p"] = [model.p(span) for span in range(model.segments)]
    if route and isinstance(route.spans_km, tuple):
        fiber |= {"spans_km": list(route.spans_km), "rounding": route.rounding}
    return fiber


def waiting_lines(report: dict[str, Any], digits: int = 10) -> list[Line]:
    """Return the mean, the deviation, the quantiles and the rate, with seconds beside steps."""
    unit = report["unit"]
    one = unit.removesuffix("s") or unit

    def line(title: str, value: Any, seconds: float | None, digits: int = digits) -> Line:
        cells = [title, f"{with_decimal(value, digits)} {one if value == 1 else unit}"]
        return (
            cells if seconds is None or unit == "s" else [*cells, f"{text_of(seconds, digits)} s"]
        )

    lines = [line("Mean", report["mean"], report.get("mean_seconds"))]
    if report["std"] is not None:
        lines.append(line("Standard deviation", report["std"], report.get("std_seconds")))
    if "variance" in report:
        lines.append(["Variance", with_decimal(report["variance"])])
    for level, value in report["quantiles"].items():
        if value is not None:
            title = "Median" if level == 0.5 else f"{text_of(100 * level, 14)}% quantile"
            lines.append(line(title, value, report.get("quantiles_seconds", {}).get(level), 10))
    per = "second" if unit == "s" else one
    lines.append(["Rate", f"{with_decimal(report['rate'], digits)} pairs per {per}"])
    if "pairs_per_second" in report and unit != "s":
        lines[-1].append(f"{text_of(report['pairs_per_second'], digits)} pairs per second")
    if "rounding" in report:
        rounding = f"times rounded by at most {100 * report['rounding']:.2g}%"
        step = f"{text_of(report['step_seconds'])} s"
        lines.append(["Step", rounding if report["rounding"] else "no time is rounded", step])
    elif "step_seconds" in report:
        lines.append(
            ["Step", f"p = {text_of(report['p'])}", f"{text_of(report['step_seconds'])} s"]
        )
    return lines


def solution_sections(report: dict[str, Any]) -> list[Section]:
    """Lay out the waiting time, its approximations and the plugins' results."""
    error = "none" if report["error"] == 0 else f"about {report['error']:.0e} of the mean"
    sections = [Section([*waiting_lines(report), ["Method", report["method"]], ["Error", error]])]
    if approximations := report.get("approximations"):
        rows = [
            [row["name"], with_decimal(row["value"]), f"{100 * row['relative_error']:+.3g}%"]
            for row in approximations
        ]
        sections.append(Section(rows, ["Formula", "Mean", "Error"], "Approximations"))
    for name, fields in report.get("results", {}).items():
        sections += result_sections(name, fields)
    return sections
