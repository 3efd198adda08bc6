"""A game of tennis, in which the server wins each point with the probability p.

30–30 is as good as deuce, and 40–30 as an advantage; lumping finds that by itself.
"""

import sympy

import markovq as mq

p = sympy.Symbol("p")
calls = ["0", "15", "30", "40"]


def score(won: int, lost: int) -> str:
    if max(won, lost) >= 4 and abs(won - lost) >= 2:
        return "won" if won > lost else "lost"
    if max(won, lost) >= 4:
        return {0: "40–40", 1: "A–40", -1: "40–A"}[won - lost]
    return f"{calls[won]}–{calls[lost]}"


edges = []
for won, lost in [(w, x) for w in range(4) for x in range(4)] + [(4, 3), (3, 4)]:
    edges += [
        (score(won, lost), score(won + 1, lost), p),
        (score(won, lost), score(won, lost + 1), 1 - p),
    ]
mq.Chain.from_edges(edges).lump().draw("tennis.svg")
