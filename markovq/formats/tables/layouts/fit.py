"""How well a table fits a layout."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from markovq.formats.tables.plan import MatrixPlan, TablePlan
from markovq.formats.tables.readings import Reading
from markovq.formats.tables.roles.survey import Evidence, Survey


class Fit(NamedTuple):
    layout: str
    evidence: Evidence
    reading: Reading
    """How a user would choose this layout."""
    complete: Callable[[Survey], TablePlan | MatrixPlan]
    """Finds the other roles. The columns that are then still free are unexplained."""
    survey: Survey
