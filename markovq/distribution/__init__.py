"""The distribution of a time or a reward, as every method returns it.

A method supplies moments and probabilities. The vocabulary of `scipy.stats` leaves, with quantiles
and changes of unit.
"""
