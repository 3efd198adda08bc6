"""The ways into a chain.

A graph, a list of edges, a matrix, a data frame or observed paths enter. A `Description` leaves,
which `validation` then checks.
"""
