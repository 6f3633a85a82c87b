"""Which column of a table is the time, a counter, a marker or a signal.

`columns.read_columns` applies the rules, to text, workbooks, MATLAB, Parquet and DataFrames alike.
"""
