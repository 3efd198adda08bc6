"""The explicit chain of a protocol.

A `Protocol` enters. A `Chain` with all its states leaves, or just the answers that it holds: the
waiting time and the mean decay of the delivered link. `answers` chooses between the `full_chain`
and `rescaling`. The full chain comes from `ages` where a cutoff is all that reads them, and
otherwise from the `explorer`. For link quality, `tracing` says what each link is made of.
"""
