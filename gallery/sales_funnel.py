"""A sales funnel with made-up numbers, week by week. Wider edges are likelier."""

import markovq as mq

moves = {
    "visitor": {"lead": 0.2, "lost": 0.8},
    "lead": {"lead": 0.5, "trial": 0.2, "lost": 0.3},
    "trial": {"trial": 0.4, "quote": 0.35, "lead": 0.1, "lost": 0.15},
    "quote": {"customer": 0.6, "trial": 0.15, "lost": 0.25},
}
chain = mq.Chain.from_edges((u, v, chance) for u in moves for v, chance in moves[u].items())
chain.draw("sales_funnel.svg", weighted=True, highlight="customer", shade="time")
