"""Solvers for floats.

A linear system enters. `choice` picks the solver that suits its size and shape.
"""
