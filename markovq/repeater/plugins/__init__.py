"""Finding, loading and guarding plugins.

Entry points and the objects in ``plugins=[...]`` enter. Their options, schemes, rules and results
leave, wrapped so that a fault names its plugin.
"""
