"""Tables as cells, before they have a meaning.

Delimited text or a workbook enters. A `Grid` of text leaves, with readers for the names and numbers
that people type.
"""
