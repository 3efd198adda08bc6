"""Diagrams of chains and swap trees.

A chain or a tree enters. It becomes a `Diagram` (what to show), then a `Scene` (where), and leaves
as a file or on Matplotlib axes.
"""
