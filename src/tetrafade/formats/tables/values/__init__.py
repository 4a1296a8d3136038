"""Parses one column as times, levels, coordinates or labels.

Start at `looks`, which says what a column seems to hold before it is parsed.
"""
