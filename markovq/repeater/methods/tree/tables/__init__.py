"""Laws held as tables.

A function of the step enters. An array or polynomial panels leave, with sums and convolutions.
"""
