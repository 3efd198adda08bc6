"""The explicit chain of a protocol.

A `Protocol` enters, and a `Chain` with all its states leaves.
"""
