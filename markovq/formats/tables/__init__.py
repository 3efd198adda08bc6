"""Chains in tables: CSV, TSV and xlsx, holding a matrix, a list of edges or observed paths."""
