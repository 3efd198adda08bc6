"""Data as other fields save it: XES, Parquet, R, Stata, and JSON that is not markovq's own.

A `File` enters. Its cells go to the reader of tables, which decides what they mean.
"""
