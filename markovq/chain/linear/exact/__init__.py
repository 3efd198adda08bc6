"""Solvers for fractions and formulas.

A linear system enters, and its exact solution leaves, unless the forecast of the work refuses it.
"""
