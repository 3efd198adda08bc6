"""Quantum repeaters."""
