"""Turns a file's bytes into named columns, and knows nothing of what they mean.

Start at `load`, which gives a `table.RawTable` of `column.Column`s.
"""
