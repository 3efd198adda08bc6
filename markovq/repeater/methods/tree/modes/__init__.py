"""Laws held as short sums of geometric terms.

A tree without cutoffs enters. The few modes of its waiting time leave.
"""
