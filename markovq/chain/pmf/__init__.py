"""Probabilities over time.

A walk enters. The probabilities of its total leave: on a grid, in continuous time, or exactly.
"""
