"""The far tail.

A walk in ticks enters. Its geometric tail leaves, from the Perron roots of its strong components.
"""
