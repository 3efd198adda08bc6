"""Where a chain is at a given time, and what it has earned by then.

A chain, times and a discount enter `horizons`, and probabilities or a mean leave. The chain is
first put as `stays`. `course` follows those by `events`, for any numbers and durations, or in
floats as the `nodes` of a `clock`, whose far `ticks` are reached by squaring, by `leaps`, or by the
rare moves of a `sluggish` chain.
"""
