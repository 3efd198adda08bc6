"""One module for each layout of a table.

Each has a function `fit`, which takes a `Survey` and returns a `Fit`, or None. It looks only for
the columns of states, and it neither warns nor refuses. The `Fit` that is chosen is then completed.
"""
