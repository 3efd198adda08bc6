"""Solvers of the renewal equation, for laws held as tables.

The law of one round enters. The law of the wait until a round succeeds leaves.
"""
