"""Simulation.

A protocol and a seed enter. Sampled waiting times leave, and no chain is built.
"""
