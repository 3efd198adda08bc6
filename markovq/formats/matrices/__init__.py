"""Bare matrices as programs save them: Matrix Market, NumPy, SciPy, and JSON lists of rows.

A `File` enters and a chain leaves, whose states are 0, 1, 2 and so on.
"""
