"""Results from the literature.

A repeater's parameters enter. Closed forms and approximations of its mean waiting time leave.
"""
