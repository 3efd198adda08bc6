"""Warnings about ignored columns that would change the chain if they had a role."""

from __future__ import annotations

import numpy as np

from markovq.formats.tables.cells.typed_names import MISSING
from markovq.formats.tables.deciding.survey import Survey


def doubt_a_count(survey: Survey, what: str) -> None:
    """Warn of a column such as `accounts` or `volume`, where each row counts once."""
    if not survey.is_open("count"):
        return
    for at in survey.free:
        hints = survey.hints(at)
        if not hints & {"count", "amount"} or hints & {"measure", "time", "key", "conversions"}:
            continue
        if survey.is_numeric(at) and survey.is_names(at) and not survey.is_flag(at):
            survey.doubt(
                f"{survey.quoted(at)} is ignored, so each row counts once.",
                {f"it says how often each {what} was seen": {"count": [at]}},
            )
            return


def doubt_an_outcome(survey: Survey, is_events: bool) -> None:
    """Warn of a column of yes and no, with one answer for each path, if no path has an outcome."""
    if not survey.is_open("outcome", "conversions"):
        return
    ids = survey.roles.get("id", []) if "state" in survey.roles else None
    for at in survey.free:
        hints = survey.hints(at)
        is_likely = "fate" in hints or (is_events and not hints & {"trait", "id", "conversions"})
        if not (is_likely and survey.heading(at) and survey.is_flag(at)):
            continue
        if survey.distinct(at) > 1 and (
            ids is None or survey.distinct(*ids, at) == survey.distinct(*ids)
        ):
            survey.doubt(
                f"{survey.quoted(at)} is ignored, but may say how a path ended.",
                {"each path is over, and it says which converted": {"outcome": [at]}},
                "If it marks an event such as death, make that the path's last state.",
            )
            return


def doubt_a_last_state(survey: Survey) -> None:
    """Warn of a column such as `status` or `final state`, beside one that holds whole paths."""
    for at in survey.free if survey.is_open("outcome", "conversions") else ():
        hints = survey.hints(at)
        if hints & {"state", "to", "last"} and "touch" not in hints and survey.is_worded(at):
            survey.doubt(
                f"{survey.quoted(at)} is ignored.",
                {"it says how each path ended": {"outcome": [at]}},
            )
            return


def doubt_the_order(survey: Survey) -> None:
    """Warn of a column such as `visit` with words that cannot be sorted, if no other says when."""
    if not survey.is_open("time"):
        return
    ids = survey.roles.get("id", [])
    for at in survey.free:
        if not (survey.hints(at) & {"time", "term"} and survey.is_worded(at)):
            continue
        if survey.distinct(*ids, at) > survey.distinct(*ids):
            survey.doubt(
                f"The rows cannot be sorted by {survey.quoted(at)}, so they keep their order.",
                {"that is right": {"ignore": [at]}},
                "If not, write numbers or dates in that column.",
            )
            return


def doubt_a_second_state(survey: Survey) -> None:
    """Warn of a column with the state before or after each row's, if it holds moves of its own."""
    table, state = survey.table, survey.roles["state"][0]
    others = [at for at in survey.free if survey.is_names(at) and not survey.is_flag(at)]
    others = [at for at in others if survey.share_names(at, state)]
    if not others or "state" in survey.options.columns:
        return
    owner = survey.keys(*survey.roles.get("id", []))
    rows = np.argsort(owner, kind="stable")
    within = np.diff(owner[rows]) == 0

    def texts(column: int) -> np.ndarray:
        coded = table.coded(column)
        return coded.each(coded.trimmed(), object)[rows]

    own = texts(state)
    for at in others if within.any() else ():
        other = texts(at)
        is_move = (other != own) & ~np.isin(other, list(MISSING))
        for earlier, later, is_outer, reading in (
            (own, other, np.append(True, ~within), {"from": [at], "to": [state]}),
            (other, own, np.append(~within, True), {"from": [state], "to": [at]}),
        ):
            if (earlier[:-1] == later[1:])[within].all() and is_move[is_outer].any():
                survey.doubt(
                    f"{survey.quoted(at)} is ignored, so one move of each id is not counted.",
                    {"each row is a move": reading},
                )
                return


def doubt_a_step(survey: Survey, beside: list[int]) -> None:
    """Warn of a column next to a panel's steps, whose states no other column has."""
    steps = survey.roles["step"]
    for at in beside:
        survey.doubt(
            f"{survey.quoted(at)} is ignored.",
            {
                "it holds a step too": {"step": [at, *steps] if at < min(steps) else [*steps, at]},
                "that is right": {"ignore": [at]},
            },
        )
