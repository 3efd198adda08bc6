"""Bare matrices as programs save them: Matrix Market, NumPy and SciPy.

A `File` enters and a chain leaves, whose states are 0, 1, 2 and so on.
"""
