"""Reads rows and columns (text, workbooks, Parquet, MATLAB) into a `Recording`.

Start at `reader`, which takes a table through four folders in turn: `raw` cuts bytes into columns,
`values` parses a column, `roles` decides which column is which, and `routes` picks the rows that
make one series. `converted` is tetrafade's own table, which it also writes.
"""
