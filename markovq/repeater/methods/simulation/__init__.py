"""Simulation.

A protocol and a seed enter. Sampled waiting times and links leave, or an `Estimate` from them, and
no chain is built. sampling.py chooses among three samplers: arrays for a tree of independent joins,
the compiled event loop for a protocol with an outline, and plain Python for any other.
"""
