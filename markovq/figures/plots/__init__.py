"""Plots.

A distribution, a chain or a sweep's table enters, and Matplotlib axes leave.
"""
