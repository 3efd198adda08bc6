"""Sweeps: the results of a grid of repeaters, computed in parallel and kept in a table.

The values of each parameter enter, and are combined into points. Workers solve the points that a
stored table still lacks. A `Table` leaves, with one row for each point, and so does its CSV file.
"""

from markovq.sweeps.run import sweep
from markovq.sweeps.table import Table

__all__ = ["Table", "sweep"]
