"""Plots.

A distribution or a sweep's table enters, and Matplotlib axes leave.
"""
