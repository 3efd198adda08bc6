"""Probabilities in floats, for a walk whose every edge takes one tick.

`tick_law` picks among stepping, squaring the matrix, and the slow modes.
"""
