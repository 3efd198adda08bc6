"""What a table was found to be: all that passes from deciding to building."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from markovq.chain.row_sums import ROUNDED
from markovq.formats.files.read_options import ROLES
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid

Meaning = Literal["probability", "percent", "count", "rate", "weight"]
"""What the numbers are that weigh the edges."""

_PLURALS = {
    "probability": "probabilities",
    "percent": "percentages",
    "count": "counts",
    "rate": "rates",
    "weight": "weights",
}
_LAYOUTS = {
    "edges": "a list of edges",
    "moves": "observed moves",
    "log": "a log",
    "paths": "observed paths",
}
OTHER_LAYOUTS = (
    "If this is no matrix, head the columns `from,to,probability` for a list of edges, "
    "`id,time,state` for a log, or `step 1,step 2,...` for a path in each row."
)
ONE_REST = "Only one way out of a state can take the rest. Give the others as numbers."

_SHOWN = 6


@dataclass
class TablePlan:
    """A table in which each column has a role. A column without one is ignored."""

    layout: str
    table: Columns
    roles: dict[str, list[int]]
    continuous: bool = False
    meaning: Meaning = "count"
    is_events: bool = False
    """Whether the rows are events such as clicks, for which uneven times are no surprise."""
    is_clock_guessed: bool = False
    """Whether the rows are put in order by dates whose heading does not say that they should be."""
    countdowns: list[int] = field(default_factory=list)
    """The columns of times that fall as time passes."""
    unit: str | None = None
    """The unit of time of estimated rates, such as "day", once the times have been read."""
    censored: list[str] = field(default_factory=list)
    """The marks of censoring among the states, once those have been read."""

    def column(self, role: str) -> int | None:
        return next(iter(self.roles.get(role, ())), None)

    @property
    def takes_an_exit(self) -> bool:
        if self.layout == "edges":
            return self.meaning != "rate"
        has_paths = self.layout != "moves" or "id" in self.roles
        return has_paths and not self.roles.keys() & {"outcome", "conversions"}

    def account(self) -> str:
        """Return the plan in one line."""
        table, what = self.table, _LAYOUTS[self.layout]

        def names(columns: Sequence[int], joint: str) -> str:
            texts = [table.headings.get(at, f"column {at + 1}") for at in columns]
            for place, at in enumerate(columns):
                texts[place] += " (counting down)" * (at in self.countdowns)
            if joint != ", " and len(texts) > _SHOWN:
                return f"{texts[0]} ... {texts[-1]}"
            return joint.join(texts)

        if "period" in self.roles:
            what += " for each period"
        if self.layout == "edges" and self.meaning not in self.roles:
            what += f" with {_PLURALS[self.meaning]}"
        if self.continuous:
            what += " in continuous time"
            what += f", with times in {self.unit}s and rates per {self.unit}" * bool(self.unit)
        roles = [role for role in ROLES[self.layout] if self.roles.get(role)]
        used = {at for role in roles for at in self.roles[role]}
        parts = ", ".join(f"{role} = {names(self.roles[role], ' + ')}" for role in roles)
        parts += "".join(f"; {mark!r} marks censoring" for mark in self.censored)
        ignored = names([at for at in table.used if at not in used], ", ")
        return _line(f"Read as {what}: {parts}", ignored)


@dataclass
class MatrixFrame:
    """The rows and columns of a matrix, each with the cell that names it."""

    rows: dict[int, str]
    columns: dict[int, str]
    header: int | None = None
    name_column: int | None = None


@dataclass
class MatrixPlan:
    """A table that is a matrix, without its margins."""

    grid: Grid
    frame: MatrixFrame
    body: np.ndarray
    meaning: Meaning
    transposed: bool = False
    ignored: list[str] = field(default_factory=list)
    rewards: dict[str, np.ndarray] = field(default_factory=dict)
    """What the state of each row earns in a step or, with rates, in a unit of time."""
    takes_an_exit = True

    def account(self) -> str:
        """Return the plan in one line."""
        ways = "from each column to each row" if self.transposed else "from each row to each column"
        reading = f"Read as a matrix of {_PLURALS[self.meaning]}, {ways}"
        if self.rewards:
            reading += f": reward = {' + '.join(self.rewards)}"
        return _line(reading, ", ".join(self.ignored))


def all_near(totals: np.ndarray, whole: int, or_below: bool = False) -> bool:
    """Whether the sums that are not zero are all `whole`; or else all but fall short of it."""
    shares = totals[totals != 0] / whole
    if or_below:  # Counts or probabilities would mostly be far below 100.
        return bool(len(shares) and 0.5 < shares.max() <= 1 + ROUNDED)
    return bool(len(shares) and (np.abs(shares - 1) <= ROUNDED).all())


def _line(reading: str, ignored: str) -> str:
    return " ".join((f"{reading}; ignored: {ignored}" if ignored else reading).split())
