"""The questions that can be asked of a chain.

A chain and the user's own names of states enter. Numbers, tables by state, distributions and the
report of `analyze` leave.
"""
