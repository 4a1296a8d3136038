"""A software radio's carriers in; a drive for each, and one for the best server, out.

Start at `scan`. `band` holds the levels.
"""
