"""From a question to a walk that is sure to end.

A chain, a start and a condition on the outcome enter. A `Walk` leaves, with the moments and the
generating function of what adds up along it.
"""
