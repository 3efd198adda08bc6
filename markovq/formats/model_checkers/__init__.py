"""The formats of Storm and PRISM.

A DRN file, or a list of transitions with its companion files, enters and a chain leaves, or the
other way round.
"""
