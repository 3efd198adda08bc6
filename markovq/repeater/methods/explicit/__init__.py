"""The explicit chain of a protocol.

A `Protocol` enters. A `Chain` with all its states leaves, or just the answers that it holds: the
waiting time, the mean decay of the delivered link, and the long run. `counting` refuses a chain
that is too large before it is built. For link quality, `ancestry` says what each link is made of.
Where rules change quality within a step, `bell_chain` takes the place of the other chains.
"""
