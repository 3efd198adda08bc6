"""Linear solvers that never subtract.

The moves among states that are sure to be left enter, as a `Flow`. Solutions of its linear system
leave, in the chain's own kind of number.
"""
