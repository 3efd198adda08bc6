"""Knuth and Yao's fair die, made from tosses of a fair coin."""

from fractions import Fraction

import markovq as mq

tosses = {
    "start": ("H", "T"),
    "H": ("HH", "HT"),
    "T": ("TH", "TT"),
    "HH": ("H", 1),
    "HT": (2, 3),
    "TH": (4, 5),
    "TT": (6, "T"),
}
chain = mq.Chain.from_edges((u, v, Fraction(1, 2)) for u in tosses for v in tosses[u])
chain.draw("knuths_die.svg")
