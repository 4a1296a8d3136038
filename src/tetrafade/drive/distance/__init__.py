"""Fixes, speeds or a distance column in; the distance and position of each reading out.

Start at `track`. `rows` does the same for movement that a table gives in its own rows.
"""
