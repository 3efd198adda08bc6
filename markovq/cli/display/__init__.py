"""What a command shows.

Results, warnings and progress enter. Tables or JSON leave on standard output, and messages on
standard error.
"""
