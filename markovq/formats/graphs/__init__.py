"""Chains as graphs with attributes: markovq's own JSON, and GraphML.

A `File` enters and a chain leaves, or the other way round.
"""
