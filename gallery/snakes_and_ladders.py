"""Snakes and ladders on a made-up board, where a coin moves one square or two.

A ladder or a snake takes no time.
"""

from fractions import Fraction

import markovq as mq

jumps = {3: 6, 8: 1, 11: 7}
edges = [(square, end, Fraction(1), 0) for square, end in jumps.items()]
for square in set(range(1, 12)) - set(jumps):
    edges += [(square, min(square + move, 12), Fraction(1, 2), 1) for move in (1, 2)]


def place(square: int) -> tuple[int, int]:
    row, column = divmod(square - 1, 4)
    return (3 - column if row % 2 else column), row


board = {square: place(square) for square in range(1, 13)}
mq.Chain.from_edges(edges, start=1).draw("snakes_and_ladders.svg", positions=board)
