"""The methods of `Chain`, one file for each job.

Each file holds a base class of `Chain`, with the documentation of its methods. They take the user's
arguments and hand over to `build`, `reduce` and `queries`, which do the work.
"""
