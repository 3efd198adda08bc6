"""Chains with a cutoff, built and solved with the links' ages as arrays.

A `Protocol` in floats enters whose only rule that reads ages is a cutoff. Its *shapes*, the states
without their ages, are explored one by one, and everything else is done for all ages at once. The
waiting time and the delivered link's mean decay leave; or `NoShortcut`, if ages are read after all.
"""
