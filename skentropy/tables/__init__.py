"""Which column of a table is the time, a counter, a marker or a signal."""
