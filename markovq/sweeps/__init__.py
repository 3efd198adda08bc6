"""Sweeps: the results of a grid of repeaters, computed in parallel and kept in a table."""

from markovq.sweeps.run import sweep
from markovq.sweeps.table import Table

__all__ = ["Table", "sweep"]
