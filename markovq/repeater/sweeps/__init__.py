"""Sweeps: the results of a grid of repeaters, computed in parallel and kept in a table."""

from markovq.repeater.sweeps.run import sweep
from markovq.repeater.sweeps.table import Table

__all__ = ["Table", "sweep"]
