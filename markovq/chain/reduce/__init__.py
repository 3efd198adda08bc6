"""Smaller chains with the same answers.

A chain's parts enter. They leave without zero-time edges, or with like states lumped.
"""
