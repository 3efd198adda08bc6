"""The second stage of reading a table: a `TablePlan` enters, and a `Chain` leaves.

Nothing here guesses what a column is for. Faults in the cells are reported with their place.
"""
