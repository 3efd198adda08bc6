"""Where a chain is at a given time, and what it has earned by then.

A chain, times and a discount enter `horizons`, and probabilities or a mean leave. The chain is
first written as `stays`. `transient` follows those `by_events`, for any numbers and durations, or
in floats `by_ticks`, as `nodes` that move at each `tick`. Far ticks are reached by squaring, by
a `mode_expansion`, or by counting the `rare_moves`.
"""
