"""Swaps that never fail, for any number of segments.

Then segment i makes its link at an independent geometric time t_i, and the wait ends with the last
of them. A protocol enters; its waiting time and link quality leave, and no chain is built.
"""
