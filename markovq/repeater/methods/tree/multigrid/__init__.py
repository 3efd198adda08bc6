"""Laws held on nested grids, for trees whose attempts or news take several steps.

Such a tree enters. Its waiting time and link quality leave, each with an estimate of its error.
"""
