"""Chains in tables: CSV, TSV, xlsx and data frames.

`cells` turns a file into a grid of text. `deciding` works out what that grid is, as a `Plan`: its
layout and the role of each column. `building` makes the chain from the plan alone. `reader` runs
the three, and `writer` goes the other way.
"""
