"""The report of `Chain.analyze` and `markovq analyze`.

A chain and a `request` enter. The `findings` are plain data, which `sections` lays out for reading
and `columns` for a spreadsheet. An `Analysis` leaves, which holds them all.
"""

from markovq.chain.queries.analysis.request import Request
from markovq.chain.queries.analysis.result import Analysis

__all__ = ["Analysis", "Request"]
