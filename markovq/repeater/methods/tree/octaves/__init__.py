"""Smooth laws, held by their values on one fixed grid of octaves.

A tree without cutoffs enters. Its mean, variance and link quality leave.
"""
