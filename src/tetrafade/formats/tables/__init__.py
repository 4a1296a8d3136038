"""Rows and columns in (text, workbooks, Parquet, MATLAB), a `Recording` out.

Start at `reader`. `converted` is tetrafade's own table, which it also writes.
"""
