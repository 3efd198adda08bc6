"""Gambler's ruin: start with 2 coins, win one with the probability p, and stop at 0 or 5."""

import sympy

import markovq as mq

p = sympy.Symbol("p")
wins = [(coins, coins + 1, p) for coins in range(1, 5)]
losses = [(coins, coins - 1, 1 - p) for coins in range(1, 5)]
chain = mq.Chain.from_edges(wins + losses, start=2)
chain.draw("gamblers_ruin.svg", positions={coins: (coins, 0) for coins in range(6)})
