"""The page that ``solve --report`` writes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from markovq.cli.display.terminal import warnings_so_far
from markovq.cli.display.waiting_report import solution_sections
from markovq.errors import MarkovqError
from markovq.figures.diagrams.drawing import tree_svg
from markovq.figures.report_page import Picture, chain_picture, time_picture, write_page
from markovq.repeater.model.tree_rounds import rounds_by_link
from markovq.reports.sections import Part, Section
from markovq.reports.values import counted
from markovq.size_limits import limits

if TYPE_CHECKING:
    from markovq.repeater.repeater import Repeater

_MOST_SEGMENTS, _MOST_STATES = 32, 300


def write_solution(
    path: str,
    repeater: Repeater,
    flags: dict[str, str],
    timing: dict[str, Any],
    report: dict[str, Any],
) -> None:
    """Write the `flags` as they were typed, the results, the tree or chain, and the plots."""
    defaults = [row for row in (("-a", "1"), ("--scheme", "doubling")) if row[0] not in flags]
    model = Section([*flags.items(), *defaults], title="Model")
    wait, *results = solution_sections(report)
    time = repeater.waiting_time(unit="steps" if repeater.step_seconds is None else "s", **timing)
    pictures = [
        *_structure(repeater),
        time_picture("The waiting time T", time, mean=True),
        time_picture("The chance of a link by a given time", time, kind="cdf"),
    ]
    title = f"A quantum repeater of {counted(repeater.segments, 'segment')}"

    def parts() -> Iterator[Part]:
        yield from warnings_so_far()
        yield from (model, wait._replace(title="Waiting time"), *results)

    write_page(path, title, parts(), pictures)


def _structure(repeater: Repeater) -> Iterator[Picture]:
    """The swap tree, or else the lumped chain; neither if it is too large to read."""
    if repeater.segments > _MOST_SEGMENTS:
        return
    if repeater.model.tree is not None:
        rounds = rounds_by_link(repeater.model, repeater.protocol.rules)
        yield Picture("The swap tree", lambda: tree_svg(repeater.swap_tree(), rounds))
        return
    with suppress(MarkovqError):
        with limits(states=_MOST_STATES):
            picture = chain_picture(repeater.lumped_chain())
        yield picture._replace(title=f"{picture.title}, after lumping")
