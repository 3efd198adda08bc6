"""Flags.

The words of a command line enter. Numbers, lists, reading options and repeaters leave.
"""
