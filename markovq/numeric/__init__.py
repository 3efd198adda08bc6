"""Numbers and arrays.

Floats, fractions and SymPy expressions enter. Their kind leaves, with fast rational functions for
the formulas, and array idioms for rows in groups. Text enters `decimals`, and a fraction leaves.
Nothing here knows of chains.
"""
