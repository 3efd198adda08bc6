"""Parts of a time in a cell: the clock, and the year with its quarter, month or week."""
