"""Quantum repeaters.

A user's arguments and plugins enter, and `assembly` makes them a `Protocol`: the one definition of
a step. `methods` and `delivery` then choose among the folders that solve it: `engine`, `sure_swaps`
and `explicit`. A distribution, a chain, a link's quality or samples leave.
"""
