"""Chains in tables: CSV, TSV, xlsx and data frames.

`cells` turns a file into a grid of text. Each module of `layouts` says how well that grid fits it,
with the help of `roles`. `deciding` chooses among them, and gives a plan: the layout and the role
of each column. `building` makes the chain from the plan alone. A table that could mean several
things is refused with its `readings`. `reader` runs all this, and `writer` goes the other way.
"""
